"""What is measured on rays without an image: V(u) along a line, and the blurred ring's peak."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage

from inoisy_py.compiled.jit import kernel
from inoisy_py.grid import Array

# Bins per period of the longest baseline. A quadratic kernel then lets 3e-4 of an alias through.
_OVERSAMPLING = 16
_CELLS_PER_SIGMA, _REACH_IN_SIGMAS = 6, 4.5


class Projector:
    """The 1-D transform of the rays' light, binned by their position along each angle."""

    def __init__(self, angles: Array, step: float, count: int) -> None:
        """It gives `count` baselines from 0, `step` cycles per M apart. `angles` are in degrees."""
        self._directions = np.exp(1j * np.radians(angles))
        # The bins wrap around, which changes nothing at these baselines.
        self._bins = fft.next_fast_len(_OVERSAMPLING * count, real=True)
        self._per_length = self._bins * step
        self._response = np.sinc(np.arange(count) / self._bins) ** 3

    def __call__(self, pieces: Iterable[tuple[Array, Array]]) -> Array:
        """V = Σ light·exp(−2πi u·x), as (angle, baseline), from pairs of places and light."""
        profiles = np.zeros((len(self._directions), self._bins + 2))
        for (alpha, beta), light in pieces:
            for direction, profile in zip(
                self._per_length * self._directions, profiles, strict=True
            ):
                _project(alpha, beta, light, direction.real, direction.imag, profile)
        profiles[:, [1, -2]] += profiles[:, [-1, 0]]
        return fft.rfft(profiles[:, 1:-1])[:, : len(self._response)] / self._response


@kernel
def _project(
    alpha: Array, beta: Array, light: Array, across: float, up: float, profile: Array
) -> None:
    """`profile` has a spare bin at each end."""
    count = len(profile) - 2
    for n in range(len(light)):
        place = alpha[n] * across + beta[n] * up + 0.5
        place -= count * np.floor(place * (1 / count))
        k = min(int(place), count - 1)
        share, at = place - k, np.uint64(k)
        before, after = 0.5 * (1 - share) ** 2 * light[n], 0.5 * share**2 * light[n]
        profile[at] += before
        profile[at + np.uint64(1)] += light[n] - before - after
        profile[at + np.uint64(2)] += after


class PeakFinder:
    """Where the blurred image is brightest along a closed curve."""

    def __init__(self, curve: Array, sigma: float) -> None:
        """`curve` has the rows α and β, with its first point not repeated. `sigma` is in M."""
        self._cell = sigma / _CELLS_PER_SIGMA
        self._half = math.ceil((np.abs(curve).max() + _REACH_IN_SIGMAS * sigma) / self._cell)
        self._places = curve / self._cell + self._half
        self._offsets = [1, 1j] @ (curve - (curve.max(axis=1) + curve.min(axis=1))[:, None] / 2)

    def blank(self) -> Array:
        return np.zeros((2 * self._half + 1,) * 2)

    def add(self, places: Array, light: Array, image: Array) -> None:
        _spread(*places, light, 1 / self._cell, image)

    def angle(self, image: Array) -> float:
        """In degrees from +α towards +β, about the curve's centre; NaN if it is evenly bright."""
        blurred = ndimage.gaussian_filter(image, _CELLS_PER_SIGMA, mode="constant")
        values = ndimage.map_coordinates(blurred, self._places)
        if np.ptp(values) <= 1e-3 * values.max():
            return math.nan
        near = (values.argmax() + np.arange(-1, 2)) % len(values)
        (before, peak, after), offsets = values[near], self._offsets[near]
        vertex = (before - after) / (2 * (before - 2 * peak + after))
        return float(np.angle(offsets[1] + vertex * (offsets[2] - offsets[0]) / 2, deg=True))


@kernel
def _spread(alpha: Array, beta: Array, light: Array, per_length: float, image: Array) -> None:
    half = len(image) // 2
    for n in range(len(light)):
        x, y = alpha[n] * per_length + half, beta[n] * per_length + half
        if 0 <= x < 2 * half and 0 <= y < 2 * half:
            i, j = int(x), int(y)
            right, up = (x - i) * light[n], y - j
            left = light[n] - right
            image[i, j] += left * (1 - up)
            image[i, j + 1] += left * up
            image[i + 1, j] += right * (1 - up)
            image[i + 1, j + 1] += right * up
