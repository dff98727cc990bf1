"""Fields that solve (1 − ∇·Λ∇)^(α/2) f = N σ det(Λ)^¼ W (Lee & Gammie 2021, equation 5).

The whole part of α/2 is repeated solves, and the rest a sum of shifted ones.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from inoisy_py.config.schema import FieldConfig
from inoisy_py.fields.noise import white_noise
from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.grid import Array, Block, shape_of
from inoisy_py.models.tensor import PIECE_NODES, Model, Tensor
from inoisy_py.parallel.layout import pieces, within
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import log
from inoisy_py.solve.engine import Convergence, Engine, Vector
from inoisy_py.solve.rational import PartialFractions, inverse_power


def matern_norm(alpha: float, d: int) -> float:
    """N², which gives a resolved homogeneous field the variance σ²."""
    return (4 * math.pi) ** (d / 2) * math.exp(math.lgamma(alpha) - math.lgamma(alpha - d / 2))


def advection_norm(beta: float) -> float:
    """N² for the variance σ². For β ≤ 1 it diverges; at β = 1, as σ² ln(k²λ²)."""
    if beta <= 1:
        return 8 * math.pi
    return 16 * math.pi**1.5 * (beta - 1) * math.gamma(beta) / math.gamma(beta - 0.5)


def noise_amplitude(tensor: Tensor, norm: float, cell: float, spatial: bool = False) -> Array:
    """What multiplies a unit normal at each node, for field.sigma = 1."""
    return tensor.sigma * math.sqrt(norm / cell) * np.sqrt(np.sqrt(tensor.determinant(spatial)))


def _at_nodes(model: Model, place: Workplace, quantity: Callable[[Tensor], Array]) -> Array:
    """On this rank's block; for a steady model, on its first frame."""
    frames, *frame = place.block
    block = slice(frames.start, frames.start + 1) if model.steady else frames, *frame
    values = np.empty(shape_of(block))

    def fill(piece: Block) -> None:
        values[within(piece, block)] = quantity(model.on(place.grid, piece))

    each(fill, pieces(block, PIECE_NODES), thread_count(values.size))
    return values


class MaternSampler(Sampler):
    def __init__(
        self,
        place: Workplace,
        model: Model,
        field: FieldConfig,
        engine_for: Callable[[Model], Engine],
    ) -> None:
        self._place, self._engine_for = place, engine_for
        grid, d = place.grid, field.dimensions(place.grid)
        with place.team.together():
            cell = grid.cell_area if d == 2 else grid.cell_volume
            norm = matern_norm(field.alpha, d)
            self._amplitude = _at_nodes(
                model, place, lambda t: field.sigma * noise_amplitude(t, norm, cell, d == 2)
            )
        if field.equation == "separable":  # Each frame on its own.
            model = model.changed(lambda t: Tensor(0.0, 0.0, 0.0, t.xx, t.xy, t.yy))
        self._engine = engine_for(model)
        self._solves, fraction = divmod(field.alpha / 2, 1)
        self._fractions: PartialFractions | None = None
        if fraction:
            # Rounded up, so that rounding errors in the bound cannot change the approximation.
            largest = 2.0 ** math.ceil(math.log2(self._engine.operator.largest_eigenvalue_bound()))
            self._fractions = place.team.on_root(
                partial(inverse_power, fraction, largest, field.accuracy)
            )
            count = len(self._fractions.shifts) + self._solves
            log.info(
                "alpha = %g takes %d solves, for a spectrum within %g",
                field.alpha,
                count,
                field.accuracy,
            )

    def draw(self, request: Request) -> Realization:
        engine, record, steps = self._engine, Convergence(), []
        with self._place.stopwatch("allocate"):
            engine.reclaim()
            vector = engine.vector()
        request.fill(vector.values, self._place, self._amplitude)
        with self._place.stopwatch("allocate"):
            if self._fractions:
                vector = self._fractional_power(self._fractions, vector, record)
                engine.reclaim()
            for solve in range(int(self._solves)):
                steps += [vector.values] if solve and request.keep_steps else []
                is_noise = not (solve or self._fractions or request.source)
                remake = partial(self._noise, request.seed) if is_noise else None
                vector = engine.solve(vector, record, remake)
                engine.reclaim()
        return Realization(vector.values, record, tuple(steps))

    def _noise(self, seed: int, frames: slice) -> Array:
        """Of a steady model, on some of this rank's frames."""
        first, rest = self._place.block[0].start, self._place.block[1:]
        block = slice(first + frames.start, first + frames.stop), *rest
        return white_noise(seed, self._place.grid.shape, block, self._amplitude)

    def _fractional_power(
        self, fractions: PartialFractions, b: Vector, record: Convergence
    ) -> Vector:
        total, model = self._engine.vector(), self._engine.operator.model
        np.multiply(b.values, fractions.constant, out=total.values)
        for weight, shift in zip(fractions.weights, fractions.shifts, strict=True):
            # A + s is (1 + s) times the same operator with Λ/(1 + s).
            with self._place.stopwatch("setup"):
                engine = self._engine_for(
                    model.changed(partial(Tensor.scaled, factor=1 / (1 + shift)))
                )
            term = engine.solve(b, record).values
            term *= weight / (1 + shift)
            np.add(total.values, term, out=total.values)
            del term
            engine.close()
        return total

    def close(self) -> None:
        self._engine.close()
