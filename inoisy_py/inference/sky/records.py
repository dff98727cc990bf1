"""Data cut down to a few thousand numbers, each a weighted sum over the sky at one instant."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inoisy_py.grid import Array, Grid

# Of the broad guess at the fluctuations: their rms over the mean image, the slope of their
# amplitude in wavenumber, and the waves across the frame where that slope begins.
_RMS, _SLOPE, _KNEE = 0.3, 1.2, 2.0
# Of the mean image's peak: light that may be anywhere, whatever that image says.
_HALO = 0.02


@dataclass(frozen=True)
class Size:
    """Of a likelihood: the numbers of one stretch, the patterns that they are sums of, the highest
    harmonic in φ, and the steps in ln r and ln ω.
    """

    numbers: int
    patterns: int
    harmonics: int
    ring_step: float
    frequency_step: float


ROUGH, FINE = Size(700, 32, 5, 0.11, 0.16), Size(1700, 80, 10, 0.07, 0.08)


@dataclass(frozen=True)
class Stretch:
    """Numbers in order of time, in units of a first guess at their noise.

    Stretches are taken as independent, and so are the columns of `values`, which are stretches
    that differ in nothing else.
    """

    times: Array
    instant: Array
    values: Array
    # The weights of each sum, as (number, pixel).
    weights: Array
    # Its response to the unit normals of the broad guess.
    loadings: Array
    # The covariance that is known; and those that each nuisance's exponential multiplies.
    known_noise: Array
    noises: dict[str, Array]

    @property
    def rank(self) -> Array:
        """Of each number within its instant. The first is the best measured."""
        return np.arange(len(self.instant)) - np.searchsorted(self.instant, self.instant)

    @property
    def is_simultaneous(self) -> Array:
        return np.equal.outer(self.instant, self.instant)


@dataclass(frozen=True)
class Records:
    """`mean` is roughly the mean image on the `grid`. Time repeats after `period`, if it does.

    `steady` has sums that show the mean image: their weights and their values, over their errors.
    """

    grid: Grid
    mean: Array
    stretches: list[Stretch]
    period: float | None
    steady: tuple[Array, Array]


def support(mean: Array) -> Array:
    """Where there may be light, in the units of the mean image."""
    blurred = ndimage.gaussian_filter(mean, len(mean) / 48)
    return blurred + _HALO * blurred.max()


def smooth_patterns(shape: tuple[int, ...], waves: float) -> tuple[Array, Array]:
    """Cosines as (pixel, pattern), with up to that many waves across the frame; and their waves."""
    sides = [np.arange(min(int(2 * waves) + 1, n)) for n in shape]
    x, y = (
        np.cos(np.pi * np.outer(np.arange(n) + 0.5, side) / n)
        for n, side in zip(shape, sides, strict=True)
    )
    i, j = np.nonzero((k := np.hypot.outer(*sides) / 2) <= waves)
    return (x[:, None, i] * y[None, :, j]).reshape(-1, len(i)), k[i, j]


def broad_guess(mean: Array, waves: float) -> Array:
    """Fluctuations of no model in particular, as (pixel, unit normal)."""
    modes, k = smooth_patterns(mean.shape, waves)
    modes *= np.hypot(1, k / _KNEE) ** -_SLOPE
    return modes * _RMS / np.sqrt(np.mean(np.sum(modes**2, axis=1))) * support(mean).reshape(-1, 1)


def radii_holding(grid: Grid, image: Array, shares: list[float]) -> Array:
    """Within which these shares of the image's light lie."""
    r = np.hypot(*grid.frame_points()).ravel()
    order = np.argsort(r)
    return np.interp(shares, np.cumsum(image.ravel()[order]) / image.sum(), r[order])
