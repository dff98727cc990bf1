"""Spatial spectra and covariances of movies, accumulated without holding a movie in memory."""

import math
from collections.abc import Iterable

import numpy as np
import scipy.fft

from inoisy_py.analysis.light_curves import hann
from inoisy_py.analysis.power import BinnedSpectrum, PowerSpectrum, binned, power_spectrum
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import with_grid
from inoisy_py.grid import Array, Axis, Grid, RingGrid, spans
from inoisy_py.progress import log

_BLOCK_NODES = 1 << 21


def spatial_spectrum(movies: Iterable[Frames], bins: int) -> BinnedSpectrum:
    """The mean over all frames, with a Hann window along each axis that is not periodic."""
    total, count = np.zeros(()), 0
    for frames in map(_inside_the_rings, movies):
        axes = [frames.grid.axes[a] for a in frames.grid.present if a] or [frames.grid.x]
        window = math.prod(
            np.ix_(*(np.ones(a.points) if a.periodic else hann(a.points) for a in axes))
        )
        if isinstance(frames.stored_grid, RingGrid) and not count:
            _warn_if_empty(np.average(~frames.dataset.covered, weights=np.square(window)))
        for k in range(len(frames)):
            frame = frames.dataset[k].reshape(np.shape(window))
            frame = frame - np.average(frame, weights=window)
            spectrum = power_spectrum(frame * window, [axis.length for axis in axes])
            total, count = total + spectrum.power, count + 1
    mean = binned(PowerSpectrum(spectrum.k, total / count), bins)
    return mean._replace(modes=mean.modes * count)


def _inside_the_rings(frames: Frames) -> Frames:
    """Unless the user has chosen a grid: the largest square that they cover."""
    rings = frames.stored_grid
    if isinstance(rings, RingGrid) and frames.grid.axes[1:] == rings.cartesian().axes[1:]:
        square = rings.cartesian(rings.r.nodes[-1] / math.sqrt(2))
        return Frames(with_grid(frames.movie, square), frames.quantity)
    return frames


def _warn_if_empty(share: float) -> None:
    if share > 0.05:
        log.warning(
            "%.0f%% of the window is off the rings, and counts as zero; choose a box on them with "
            "--set grid.x.range=... grid.y.range=...",
            100 * share,
        )


def covariances(movies: Iterable[Frames]) -> dict[str, tuple[Array, Array]]:
    """Per axis, lags up to half its length, and the covariance about each movie's mean."""
    found: dict[str, list[Array]] = {}
    for frames in movies:
        grid, data = frames.stored_grid, frames.stored
        mean = np.mean([data[k].mean(dtype=float) for k in range(len(frames))])
        for a in grid.present:
            # Blocks that hold whole lines along this axis.
            cut = 0 if a else 1
            size = _BLOCK_NODES * grid.shape[cut] // grid.size
            blocks = (
                data[(slice(None),) * cut + (part,)] - mean for part in spans(grid.shape[cut], size)
            )
            sums = sum(_lag_sums(block, a, grid.axes[a]) for block in blocks)
            found.setdefault(_label(grid, a), []).append(
                np.asarray(sums) * grid.shape[a] / grid.size
            )
    steps = {_label(grid, a): axis.step for a, axis in enumerate(grid.axes)}
    return {
        name: (np.arange(len(c[0])) * steps[name], np.mean(c, axis=0)) for name, c in found.items()
    }


def _label(grid: Grid, a: int) -> str:
    return "ln r" if a == 1 and isinstance(grid, RingGrid) and grid.r.is_log else grid.names[a]


def _lag_sums(block: Array, a: int, axis: Axis) -> Array:
    """The mean product at each lag along a line, summed over the block's lines."""
    n, lags = axis.points, np.arange(axis.points // 2 + 1)
    size = n if axis.periodic else 2 * n
    power = np.abs(scipy.fft.rfft(np.moveaxis(block, a, -1).reshape(-1, n), size)) ** 2
    return scipy.fft.irfft(power.sum(axis=0), size)[lags] / (n if axis.periodic else n - lags)
