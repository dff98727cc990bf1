"""A frame's exact Fourier transform on the sky. The phase centre is the middle of its pixels."""

import numpy as np

from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import along_the_axes, pixel_size
from inoisy_py.grid import Array, Grid


class Transform:
    """From frames in Jy per pixel to the visibilities of an observation's rows."""

    def __init__(self, data: Observation, grid: Grid, config: ObservationConfig) -> None:
        pixel, (along_x, along_y) = pixel_size(grid, config), along_the_axes(data.u, data.v, config)
        self.along_x = _phases(along_x, grid.x.points, pixel, config.pixel)
        self.along_y = _phases(
            along_y, grid.y.points, pixel * grid.y.step / grid.x.step, config.pixel
        )

    def __call__(self, frame: Array, rows: Array | slice = slice(None)) -> Array:
        return np.einsum("ry,ry->r", self.along_x[rows] @ frame, self.along_y[rows])

    def adjoint(self, values: Array) -> Array:
        return ((self.along_x.T * values.conj()) @ self.along_y).real


def _phases(frequency: Array, count: int, pixel: float, shape: str) -> Array:
    cycles = frequency[:, None] * pixel
    response = np.sinc(cycles) ** 2 if shape == "triangle" else 1
    return response * np.exp(2j * np.pi * cycles * (np.arange(count) - (count - 1) / 2))
