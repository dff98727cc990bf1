"""Traced images as records: the patterns in which their bright parts vary most."""

import math

import numpy as np

from inoisy_py.grid import Array, Grid
from inoisy_py.inference.sky.records import (
    Records,
    Size,
    Stretch,
    broad_guess,
    smooth_patterns,
    support,
)

_INSTANTS, _WAVES = 48, 10
# The first guess at the noise, over the weakest pattern's rms.
_NOISE = 0.3
# The mean image counts down to this many waves across it, with this error in each pixel.
_STEADY_WAVES, _STEADY_ERROR = 5, 0.15


def pixel_records(movie: Array, grid: Grid, band: float, size: Size) -> Records:
    """Frames are left out as far as frequencies up to `band` allow."""
    mean = np.maximum(movie.mean(axis=0), 0)
    stride = max(min(int(math.pi / band / grid.t.step), len(movie) // _INSTANTS), 1)
    frames = movie[::stride].reshape(-1, mean.size)
    pieces = max(round(len(frames) / _INSTANTS), 1)
    instants = len(frames) // pieces

    guess = broad_guess(mean, min(_WAVES, min(mean.shape) / 4))
    patterns, strengths, _ = np.linalg.svd(guess, full_matrices=False)
    count = max(min(size.numbers // instants, size.patterns, len(strengths)), 1)
    weights = patterns[:, :count].T / (_NOISE * strengths[count - 1])
    values = (frames[: pieces * instants] @ weights.T).reshape(pieces, -1).T
    stretch = Stretch(
        times=stride * grid.t.step * np.arange(instants),
        instant=np.repeat(np.arange(instants), count),
        values=values,
        weights=np.tile(weights.astype(np.float32), (instants, 1)),
        loadings=np.tile(weights @ guess, (instants, 1)),
        known_noise=np.zeros((len(values), len(values))),
        noises={"scatter": np.eye(len(values))},
    )
    smooth = smooth_patterns(mean.shape, min(_STEADY_WAVES, min(mean.shape) / 4))[0].T
    smooth /= np.linalg.norm(smooth, axis=1, keepdims=True) * _STEADY_ERROR * support(mean).ravel()
    period = grid.t.length if grid.t.periodic else None
    return Records(grid, mean, [stretch], period, (smooth, smooth @ mean.ravel()))
