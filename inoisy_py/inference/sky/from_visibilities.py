"""Visibilities as records: at each instant, the combinations that show the fluctuations best.

A small gain multiplies V by 1 + a₁ + a₂ + i(φ₁ − φ₂), so it is noise along V and along iV.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from inoisy_py.grid import Array
from inoisy_py.inference.objective import Levels
from inoisy_py.inference.sky.records import Records, Size, Stretch, broad_guess
from inoisy_py.inference.visibilities import Visibilities

_MOST_INSTANTS = 96
# A number whose signal has less than this share of its noise's variance is of no use.
_FAINTEST = 0.1
GAINS = ("gain_amplitude", "gain_phase")


@dataclass(frozen=True)
class _Instant:
    """`filters` give its numbers from the real and then the imaginary parts of its rows."""

    rows: Array
    filters: Array
    loadings: Array
    # The numbers' response to each gain, for each kind of gain; and which station and scan it is.
    gains: Array
    which: Array


def visibility_records(data: Visibilities, mean: Array, levels: Levels, size: Size) -> Records:
    """`levels` are guesses at the scatter and the gains."""
    guess = broad_guess(mean, 1.2 * data.cycles.max() + 1).astype(np.float32)
    # The data's own values would be nearer, but gains could then explain anything.
    steady = data.transform(mean)
    instants = [
        _compressed(data, rows, steady[rows], guess, levels, size.patterns) for rows in data.rows
    ]
    parts = np.array_split(np.arange(len(instants)), math.ceil(len(instants) / _MOST_INSTANTS))
    stretches = [_stretch(data, [instants[n] for n in part], size.numbers) for part in parts]
    spreads = np.concatenate([np.sqrt(1 + np.sum(s.loadings**2, axis=1)) for s in stretches])
    weights = np.vstack([s.weights for s in stretches]) / spreads[:, None]
    values = np.concatenate([s.values[:, 0] for s in stretches]) / spreads
    return Records(data.grid, mean, stretches, data.period, (weights, values))


def _parts(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


def _pixel_weights(data: Visibilities, rows: Array) -> Array:
    x, y = (a[rows].astype(np.complex64) for a in (data.transform.along_x, data.transform.along_y))
    return _parts((x[:, :, None] * y[:, None, :]).reshape(len(rows), -1))


def _compressed(
    data: Visibilities, rows: Array, steady: Array, guess: Array, levels: Levels, most: int
) -> _Instant:
    which, ends = np.unique(data.gain_numbers[:, rows], return_inverse=True)
    first, second = np.eye(len(which))[ends.reshape(2, -1)] * steady[:, None]
    gains = np.array([_parts(first + second), _parts(1j * (first - second))])

    sigma = np.tile(
        np.sqrt(data.thermal[rows] ** 2 + math.exp(levels["scatter"]) * data.flux**2), 2
    )
    spreads = [math.exp(levels[name] / 2) * kind for name, kind in zip(GAINS, gains, strict=True)]
    along, sizes, _ = np.linalg.svd(np.hstack(spreads) / sigma[:, None], full_matrices=False)

    def whitened(columns: Array) -> Array:
        return columns + along * (1 / np.hypot(1, sizes) - 1) @ (along.T @ columns)

    seen = whitened(_pixel_weights(data, rows) @ guess / sigma[:, None])
    left, strengths, right = np.linalg.svd(seen, full_matrices=False)
    filters = whitened(left[:, :most]).T / sigma
    return _Instant(rows, filters, (strengths[:, None] * right)[:most], filters @ gains, which)


def _stretch(data: Visibilities, instants: list[_Instant], most: int) -> Stretch:
    powers = [np.sum(instant.loadings**2, axis=1) for instant in instants]
    ranked = np.sort(np.concatenate(powers))[::-1]
    least = max(ranked[min(most, len(ranked)) - 1], _FAINTEST)
    counts = [max(int(np.sum(power >= least)), 1) for power in powers]
    filters = [instant.filters[:n] for instant, n in zip(instants, counts, strict=True)]
    pairs = list(zip(filters, (instant.rows for instant in instants), strict=True))

    which = np.unique(np.concatenate([instant.which for instant in instants]))
    gains, first = np.zeros((len(GAINS), sum(counts), len(which))), 0
    for instant, n in zip(instants, counts, strict=True):
        gains[:, first : first + n, np.searchsorted(which, instant.which)] = instant.gains[:, :n]
        first += n
    noises = {name: kind @ kind.T for name, kind in zip(GAINS, gains, strict=True)}
    noises["scatter"] = scipy.linalg.block_diag(*(data.flux**2 * f @ f.T for f in filters))
    thermal = (f * np.tile(data.thermal[rows] ** 2, 2) @ f.T for f, rows in pairs)
    return Stretch(
        times=np.array([data.times[rows].mean() for _, rows in pairs]),
        instant=np.repeat(np.arange(len(counts)), counts),
        values=np.concatenate([f @ _parts(data.values[rows]) for f, rows in pairs])[:, None],
        weights=np.vstack([f.astype(np.float32) @ _pixel_weights(data, rows) for f, rows in pairs]),
        loadings=np.vstack([i.loadings[:n] for i, n in zip(instants, counts, strict=True)]),
        known_noise=scipy.linalg.block_diag(*thermal),
        noises=noises,
    )
