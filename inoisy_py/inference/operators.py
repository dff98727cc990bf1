"""The field, harmonic by harmonic: f̂ = A(θ)⁻¹ B ŵ, with ŵ white and B diagonal."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.fields.matern import matern_norm, noise_amplitude
from inoisy_py.grid import Array, Grid
from inoisy_py.models import build_model
from inoisy_py.models.tensor import Model
from inoisy_py.solve.planes import nine_point_matrix
from inoisy_py.solve.stencil import build_stencil, split_by_frequency


def checked_model(config: Config, grid: Grid) -> Model:
    model = build_model(config, grid)
    if not model.steady or config.field.alpha != 2 or config.field.equation != "matern":
        raise InputError(
            "modes and inference need a model that does not depend on t, with field.alpha: 2 "
            "and field.equation: matern; choose these with --set"
        )
    return model


class Operators:
    """Time is taken as periodic, whatever the grid says."""

    def __init__(self, config: Config, grid: Grid) -> None:
        self.grid = grid = grid.with_periodic_time()
        model = checked_model(config, grid)
        self._parts = split_by_frequency(
            build_stencil(model, grid, (slice(0, 1), *grid.whole[1:])).weights[0]
        )
        norm = matern_norm(2, grid.dimensions)
        amplitude = noise_amplitude(model.on(grid, grid.whole), norm, grid.cell_volume, grid.still)
        self.noise = config.field.sigma * np.broadcast_to(amplitude, (1, *grid.shape[1:])).ravel()

    def is_real(self, harmonic: float) -> bool:
        return 2 * harmonic % self.grid.t.points == 0

    def matrix(self, harmonic: float) -> Any:
        theta, (s, t, b) = 2 * np.pi * harmonic / self.grid.t.points, self._parts
        real = s + 4 * np.sin(theta / 2) ** 2 * t
        return nine_point_matrix(real if self.is_real(harmonic) else real + 1j * np.sin(theta) * b)

    def factors(self, harmonic: float) -> Any:
        # A is Hermitian positive definite, so it needs no pivoting.
        options = {"SymmetricMode": True}
        return splu(self.matrix(harmonic), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def waves(harmonics: Array, frames: Array, count: int) -> Array:
    """Unit vectors in time, as (frame, harmonic). A mode is Re(wave × pattern)."""
    weight = np.where(2 * harmonics % count == 0, 1.0, 2.0)
    return np.sqrt(weight / count) * np.exp(2j * np.pi * np.outer(frames, harmonics) / count)
