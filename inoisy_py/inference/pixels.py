"""Turning a movie into what the model describes: a field plus noise of known relative size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from scipy import ndimage

from inoisy_py.grid import Array, Axis, Grid

# A pixel whose mean is not this many times its noise has no trustworthy logarithm.
_BRIGHT_ENOUGH = 5.0
# A pixel this much rougher than its surroundings is a defect.
_OUTLIER = 25.0
_MOST_LEVELS, _LEVELS_SPANNED = 1 << 16, 2.0


@dataclass(frozen=True)
class Pixels:
    """`values` is (frame, node), with no mean. `weights` is 1/noise variance; 0 if unseen.

    `real_times` are those of the frames that an uneven movie's were blended from.
    """

    grid: Grid
    values: Array
    weights: Array
    envelope: Array | None
    real_times: Array | None = None

    @property
    def is_static(self) -> bool:
        return not (self.values * self.weights).any()

    @cached_property
    def harmonics(self) -> Array:
        """Of the movie taken as a loop: (harmonic, node), orthonormal."""
        return scipy.fft.rfft(_end_matched(self.values), axis=0, norm="ortho")


def prepare(movie: Array, grid: Grid, is_brightness: bool, most_pixels: int) -> Pixels:
    level = _step_between_levels(movie)
    movie, grid = binned(movie, grid, most_pixels)
    envelope, seen = None, np.ones(grid.shape[1:], bool)
    if level:  # Where a pixel hardly changes its level, the rounding is no white noise.
        spread = movie.std(axis=0)
        seen = spread >= min(_LEVELS_SPANNED * level, 0.5 * spread.max())
    if is_brightness:
        movie, envelope, is_lit = _logarithm(movie)
        seen &= is_lit
    scale = np.abs(movie).max()
    movie = movie - movie.mean(axis=0)
    rough = _roughness(movie)
    # Rounding errors of a static source must not pass for a signal.
    seen &= movie.std(axis=0) > 1e-6 * scale
    seen &= rough <= _OUTLIER * ndimage.median_filter(rough, 7, mode="nearest")
    variance = _smoothed(rough * seen) / np.maximum(_smoothed(1.0 * seen), 0.01)
    weights = seen / np.maximum(variance, 1e-12 * max(movie.var(), 1e-200))
    return Pixels(grid, (movie * seen).reshape(len(movie), -1), weights.ravel(), envelope)


def _step_between_levels(movie: Array) -> float:
    """If its values were rounded to few levels, as a picture's are; else 0."""
    levels = np.unique(movie[:: -(-len(movie) // 4)])
    if not 2 < len(levels) < _MOST_LEVELS:
        return 0.0
    steps = np.diff(levels) / np.diff(levels).min()
    return float(np.diff(levels).min()) if np.allclose(steps, np.rint(steps), atol=1e-3) else 0.0


def fluctuations(movie: Array, is_brightness: bool) -> Array:
    """A field as it is; of a brightness, the logarithm less its mean over time."""
    if not is_brightness:
        return movie
    values = _logarithm(movie)[0]
    return values - values.mean(axis=0)


def binned(movie: Array, grid: Grid, most_pixels: int) -> tuple[Array, Grid]:
    factors = [-(-points // most_pixels) for points in grid.shape[1:]]
    if max(factors) == 1:
        return movie, grid
    (a, b), (nt, nx, ny) = factors, movie.shape
    blocks = movie[:, : nx // a * a, : ny // b * b].reshape(nt, nx // a, a, ny // b, b)
    return blocks.mean(axis=(2, 4)), _coarsened(grid, factors)


def _coarsened(grid: Grid, factors: list[int]) -> Grid:
    """With one node at the centre of each block of nodes; a remainder is cut off."""
    axes = []
    for axis, factor in zip(grid.axes[1:], factors, strict=True):
        start, points = axis.start + (factor - 1) * axis.step / 2, axis.points // factor
        axes.append(Axis(points, start, start + points * factor * axis.step, axis.boundary))
    return Grid.of(grid.t, *axes)


def _smoothed(values: Array) -> Array:
    """Summed directly: a running sum's rounding would leave black areas below zero."""
    return ndimage.correlate(values, np.full((3, 3), 1 / 9))


def _roughness(movie: Array) -> Array:
    """The variance of white noise that would give these second differences along all three axes."""
    for axis in range(3):
        movie = np.diff(movie, 2, axis)
    return np.pad(np.mean(movie**2, axis=0) / 6**3, 1, mode="edge")


def _logarithm(movie: Array) -> tuple[Array, Array, Array]:
    """log I up to a constant per pixel, the envelope, and where there is any light."""
    mean = movie.mean(axis=0)
    seen = (mean > 0) & (mean > 1e-250 * mean.max())
    ratio = np.where(seen, movie / np.where(seen, mean, 1), 1)
    positive = (ratio > 0).all(axis=0)
    if positive.all(where=seen):
        values = np.log(ratio)
    else:
        # With additive noise the logarithm has wild tails, so it goes straight below the noise.
        noise = np.sqrt(_smoothed(_roughness(movie)))
        knee = np.clip(_BRIGHT_ENOUGH * noise / np.where(seen, mean, 1) / 2, 1e-3, 1)
        values = np.where(
            ratio > knee, np.log(np.maximum(ratio, knee)), np.log(knee) + ratio / knee - 1
        )
        seen &= mean > 3 * noise / np.sqrt(len(movie))
    return values, np.where(seen, mean * np.exp(np.minimum(values.mean(axis=0), 0)), 0), seen


def _end_matched(movie: Array) -> Array:
    """If the movie does not loop, remove the ramp whose jump would leak into every harmonic."""
    jump = movie[-1] - movie[0]
    usual = np.mean(np.diff(movie, axis=0) ** 2, axis=0)
    if np.mean(jump**2 / np.maximum(usual, 1e-300)) < 1.8:
        return movie
    return movie - jump * np.linspace(-0.5, 0.5, len(movie))[:, None]
