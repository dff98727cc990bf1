"""A frame's exact Fourier transform on the sky. The phase centre is the middle of its pixels."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import along_the_axes, pixel_size
from inoisy_py.grid import Array, Grid

# Of a frame and some rows: their visibilities.
Measure = Callable[[Array, Array], Array]


class SkyTransform(Protocol):
    def __call__(self, frame: Array, rows: Array) -> Array: ...

    def on_lattice(self, frame: Array, along_x: Array, along_y: Array) -> Array:
        """V at all pairs of these baselines, which are along the movie's axes."""


class Transform:
    """From frames in Jy per pixel to the visibilities of an observation's rows."""

    def __init__(self, data: Observation, grid: Grid, config: ObservationConfig) -> None:
        self._grid, self._config = grid, config
        self.along_x, self.along_y = self._factors(*along_the_axes(data.u, data.v, config))

    def _factors(self, along_x: Array, along_y: Array) -> tuple[Array, Array]:
        (x, y), shape = self._grid.axes[1:], self._config.pixel
        width = pixel_size(self._grid, self._config)
        height = width * y.step / x.step
        return _phases(along_x, x.points, width, shape), _phases(along_y, y.points, height, shape)

    def __call__(self, frame: Array, rows: Array | slice = slice(None)) -> Array:
        return np.einsum("ry,ry->r", self.along_x[rows] @ frame, self.along_y[rows])

    def on_lattice(self, frame: Array, along_x: Array, along_y: Array) -> Array:
        x, y = self._factors(along_x, along_y)
        return x @ (frame @ y.T)

    def adjoint(self, values: Array) -> Array:
        return ((self.along_x.T * values.conj()) @ self.along_y).real


def _phases(frequency: Array, count: int, pixel: float, shape: str) -> Array:
    cycles = frequency[:, None] * pixel
    response = np.sinc(cycles) ** 2 if shape == "triangle" else 1
    return response * np.exp(2j * np.pi * cycles * (np.arange(count) - (count - 1) / 2))
