"""Fields that solve (1 − ∇·Λ∇)^(α/2) f = N σ det(Λ)^¼ W (Lee & Gammie 2021, equation 5)."""

import math
from collections.abc import Callable

import numpy as np

from inoisy_py.config.schema import FieldConfig
from inoisy_py.fields.noise import white_noise
from inoisy_py.grid import Array, Block, Grid
from inoisy_py.models.tensor import Model
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.engine import Convergence, Engine


def noise_amplitude(model: Model, grid: Grid, field: FieldConfig, block: Block) -> Array:
    """What multiplies a unit normal at each node, so that a resolved field has variance σ²."""
    d, alpha = grid.dimensions, field.alpha
    n_squared = (4 * math.pi) ** (d / 2) * math.exp(math.lgamma(alpha) - math.lgamma(alpha - d / 2))
    t, x, y = grid.coordinates(block)
    determinant = model.tensor(t[:1] if model.steady else t, x, y).determinant(grid.still)
    return field.sigma * math.sqrt(n_squared / grid.cell_volume) * np.sqrt(np.sqrt(determinant))


class MaternSampler:
    """Holds all that does not depend on the seed."""

    def __init__(self, engine: Engine, field: FieldConfig, stopwatch: Stopwatch) -> None:
        self._engine, self._stopwatch = engine, stopwatch
        operator = engine.operator
        self._grid, self._block = operator.grid, operator.block
        self._amplitude = noise_amplitude(operator.model, self._grid, field, self._block)

    def draw(
        self, seed: int, source: Callable[[Array], None] | None = None
    ) -> tuple[Array, Convergence]:
        """This rank's block of one field. `source` fills the right-hand side in place of noise."""
        self._engine.reclaim()
        with self._stopwatch("noise"):
            b = self._engine.vector()
            if source:
                source(b.values)
            else:
                white_noise(seed, self._grid.shape, self._block, self._amplitude, b.values)
        record = Convergence()
        with self._stopwatch("solve"):
            x = self._engine.solve(b, record)
            del b
            self._engine.reclaim()
        return x.values, record

    def close(self) -> None:
        self._engine.close()
