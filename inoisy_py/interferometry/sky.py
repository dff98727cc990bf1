"""Where and when a movie is on the sky, and its exact Fourier transform there.

y is north and x is west, so the sky with north up looks as `inoisy plot` shows the movie. The
phase centre is the middle of the array of pixels, as in eht-imaging.
"""

from dataclasses import dataclass

import numpy as np

from inoisy_py.config.observation import ObservationConfig
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid
from inoisy_py.interferometry.observation import MICROARCSECOND, Observation

_SECONDS_PER_SOLAR_MASS = 4.925490948e-6


class Transform:
    """From frames in Jy per pixel to the visibilities of an observation's rows."""

    def __init__(self, data: Observation, grid: Grid, config: ObservationConfig) -> None:
        pixel = pixel_size(grid, config)
        self.along_x = _phases(-data.u, grid.x.points, pixel, config.pixel)
        self.along_y = _phases(
            data.v, grid.y.points, pixel * grid.y.step / grid.x.step, config.pixel
        )

    def __call__(self, frame: Array, rows: Array | slice = slice(None)) -> Array:
        return np.einsum("ry,ry->r", self.along_x[rows] @ frame, self.along_y[rows])

    def adjoint(self, values: Array) -> Array:
        return ((self.along_x.T * values.conj()) @ self.along_y).real


def pixel_size(grid: Grid, config: ObservationConfig) -> float:
    """Along x, in radians."""
    return config.field_of_view * MICROARCSECOND / grid.x.points


def _phases(frequency: Array, count: int, pixel: float, shape: str) -> Array:
    cycles = frequency[:, None] * pixel
    response = np.sinc(cycles) ** 2 if shape == "triangle" else 1
    return response * np.exp(2j * np.pi * cycles * (np.arange(count) - (count - 1) / 2))


@dataclass(frozen=True)
class Clock:
    """Frame k is seen at start + k·hours_per_frame, and a periodic movie repeats."""

    start: float
    hours_per_frame: float
    t: Axis

    @classmethod
    def of(cls, t: Axis, config: ObservationConfig) -> "Clock":
        start, end = config.hours
        if config.mass:
            return cls(start, t.step * config.mass * _SECONDS_PER_SOLAR_MASS / 3600, t)
        return cls(start, (end - start) / (t.points if t.periodic else max(t.points - 1, 1)), t)

    def frames(self, hours: Array) -> Array:
        """As fractional frame numbers."""
        position = np.round((hours - self.start) / self.hours_per_frame, 9)
        if self.t.periodic:
            return position % self.t.points
        if position.max() > self.t.points - 1 + 1e-6:
            raise InputError(
                f"at this mass the movie lasts {(self.t.points - 1) * self.hours_per_frame:.3g} "
                "hours "
                "and is not periodic; shorten observation.hours, or use a longer movie"
            )
        return np.clip(position, 0, self.t.points - 1)
