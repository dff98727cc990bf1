"""Where and when a movie is on the sky.

At a position angle of 0, y is north and x is west, so the sky with north up looks as the movie's
own axes do. The angle turns y towards the east.
"""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.config.observation import DEFAULT_FIELD_OF_VIEW, ObservationConfig
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid

MICROARCSECOND = math.radians(1e-6 / 3600)
SPEED_OF_LIGHT = 299792458.0
_SECONDS_PER_SOLAR_MASS = 4.925490948e-6
METRES_PER_PARSEC = 3.0856775814913673e16
# UVFITS rounds a time by less than this, in hours.
ROUNDING_OF_TIMES = 2e-6


def gravitational_hours(mass: float) -> float:
    """GM/c³, for a mass in solar masses."""
    return mass * _SECONDS_PER_SOLAR_MASS / 3600


def gravitational_angle(mass: float, distance: float) -> float:
    """GM/(c²D) in µas, for solar masses and parsecs."""
    metres = mass * _SECONDS_PER_SOLAR_MASS * SPEED_OF_LIGHT
    return metres / (distance * METRES_PER_PARSEC) / MICROARCSECOND


def field_of_view(grid: Grid, config: ObservationConfig) -> float:
    """Along x, in µas."""
    if config.mass and config.distance:
        return grid.x.length * gravitational_angle(config.mass, config.distance)
    return config.field_of_view or DEFAULT_FIELD_OF_VIEW


def pixel_size(grid: Grid, config: ObservationConfig) -> float:
    """Along x, in radians."""
    return field_of_view(grid, config) * MICROARCSECOND / grid.x.points


def along_the_axes(east: Array, north: Array, config: ObservationConfig) -> tuple[Array, Array]:
    """A vector on the sky, along the movie's x and y."""
    angle = math.radians(config.position_angle)
    cos, sin = math.cos(angle), math.sin(angle)
    return north * sin - east * cos, north * cos + east * sin


def east_and_north(x: Array, y: Array, config: ObservationConfig) -> tuple[Array, Array]:
    """The other way round. A mirror is its own inverse."""
    return along_the_axes(x, y, config)


def sidereal_hours(mjd: int, hours: Array | float) -> Array:
    """Greenwich mean sidereal time, with UT1 taken as UTC so that no table is needed."""
    return np.asarray(18.697374558 + 24.06570982441908 * (mjd - 51544.5 + hours / 24)) % 24


@dataclass(frozen=True)
class Clock:
    """Frame k is seen at start + k·hours_per_frame, and a periodic movie repeats.

    Hours count from the beginning of the day `mjd`.
    """

    mjd: int
    start: float
    hours_per_frame: float
    t: Axis

    @classmethod
    def of(cls, t: Axis, config: ObservationConfig) -> "Clock":
        (start, end), mjd = config.hours, config.days[0]
        if config.mass:
            step = t.step * gravitational_hours(config.mass)
        elif config.duration:
            step = config.duration / t.points
        else:  # Stretched from the start of the first night to the end of the last.
            end += 24 * (config.days[-1] - mjd)
            step = (end - start) / (t.points if t.periodic else max(t.points - 1, 1))
        return cls(mjd, start if config.epoch is None else 24 * (config.epoch - mjd), step, t)

    @property
    def hours(self) -> Array:
        """Of each frame."""
        return self.start + self.hours_per_frame * np.arange(self.t.points)

    def frames(self, hours: Array) -> Array:
        """As fractional frame numbers."""
        position = np.round((hours - self.start) / self.hours_per_frame, 9)
        if self.t.periodic:
            return position % self.t.points
        slack = 1e-6 + 2 * ROUNDING_OF_TIMES / self.hours_per_frame
        if position.min() < -slack or position.max() > self.t.points - 1 + slack:
            first, last, start, end = (
                self.mjd + np.array([*self.hours[[0, -1]], hours.min(), hours.max()]) / 24
            )
            raise InputError(
                f"the movie lasts {24 * (last - first):.3g} hours, from MJD {first:.4f} to "
                f"{last:.4f}, and is not periodic, but it is observed from {start:.4f} to "
                f"{end:.4f}; change observation.hours, .nights or .epoch, or use a longer movie"
            )
        return np.clip(position, 0, self.t.points - 1)
