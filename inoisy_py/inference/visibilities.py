"""Visibilities as a linear function of small changes in the image.

An array sees only a few hundred combinations of pixels, so a fit can work with those alone.
"""

import numpy as np
import scipy.linalg

from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import Clock
from inoisy_py.grid import Array, Grid
from inoisy_py.interferometry.transform import Transform

# Times closer than this share of a frame count as one.
_TIME_RESOLUTION = 0.25
# Neighbouring rows see nearly the same, so this many can stand for all in choosing a basis.
_ROWS_SAMPLED = 2000


class Visibilities:
    def __init__(
        self, data: Observation, grid: Grid, config: ObservationConfig, flux: float, floor: float
    ) -> None:
        self.grid, self.flux, self.values = grid, flux, data.visibility
        self.transform = Transform(data, grid, config)
        self.sigma = np.hypot(data.sigma, floor * flux)
        self.least_scale = float(np.mean((data.sigma / self.sigma) ** 2))
        frames = Clock.of(grid.t, config).frames(data.time)
        _, self.instant = np.unique(np.rint(frames / _TIME_RESOLUTION), return_inverse=True)
        self.frames = np.bincount(self.instant, frames) / np.bincount(self.instant)
        self.rows = [np.flatnonzero(self.instant == n) for n in range(len(self.frames))]

    def whitened(self, values: Array) -> Array:
        """Real and imaginary parts over their errors, as (2, row, ...)."""
        values = (values.T / self.sigma).T
        return np.array([values.real, values.imag])

    def _responses(self, images: Array) -> Array:
        """The whitened visibilities of each image, as (2, row, image)."""
        return self.whitened(np.array([self.transform(image) for image in images]).T)

    def seen_basis(self, weight: Array, count: int) -> tuple[Array, Array]:
        """Orthonormal patterns ψ for which the array best sees weight·ψ, and those views."""
        rows = np.random.default_rng(0).permutation(len(self.values))[:_ROWS_SAMPLED]
        x, y = self.transform.along_x[rows] / self.sigma[rows, None], self.transform.along_y[rows]
        dense = (x[:, :, None] * y[:, None, :] * weight).reshape(len(x), -1)
        dense = np.concatenate([dense.real, dense.imag]).astype(np.float32)
        size = min(count + 30, *dense.shape)
        sketch = np.random.default_rng(0).standard_normal((len(dense), size), np.float32)
        basis = scipy.linalg.qr(dense.T @ sketch, mode="economic")[0]
        basis = scipy.linalg.qr(dense.T @ (dense @ basis), mode="economic")[0]
        turn = np.linalg.svd(dense @ basis, full_matrices=False)[2][:count]
        patterns = (turn @ basis.T).astype(float).reshape(-1, *weight.shape)
        return patterns, self._responses(patterns * weight)
