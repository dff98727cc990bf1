"""The Gaussian likelihood of records, for a brightness of envelope × (1 + a·field).

The numbers at any instant are nearly combinations of a few patterns of the sky. Those are a
stationary process, whose covariance at any lag follows from the disk's cross spectra. So uneven
times, gaps, aliases and movies that do not loop need no special care.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.optimize import minimize_scalar

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array
from inoisy_py.inference.memo import Memo
from inoisy_py.inference.objective import (
    FLOOR_NUISANCE,
    Groupings,
    Levels,
    Nuisance,
    Objective,
    Score,
)
from inoisy_py.inference.rings.frequencies import Frequencies
from inoisy_py.inference.rings.model import Scheme
from inoisy_py.inference.sky.disks import Disk, Mean
from inoisy_py.inference.sky.records import Records, Size, Stretch, support

# The logarithm of the signal's variance over the broad guess's.
_OWN_NUISANCES = Nuisance("signal", 0, -14, 6, 1, tries=(-6, -4, -2, -1, 0, 1)), FLOOR_NUISANCE
# Times are rounded to this many radians of the highest frequency, so that lags recur.
_RESOLUTION = 0.7
_SPANS_IN_TIME = 8

DiskOf = Callable[[Records, Array, Array, Size], Disk]


@dataclass(frozen=True)
class Band:
    """The highest frequency that matters, and the finest detail in frequency."""

    top: float
    finest: float
    # Up to here there is still a little power.
    tail: float
    # The step between the frames of the simulation that may have made the data.
    frame: float


def _on_a_lattice(times: Array, finest: float) -> tuple[Array, float]:
    """As multiples of a step, and that step. Even times are on it as they are."""
    gap = float(np.median(np.diff(times))) if len(times) > 1 else finest
    step = gap / math.ceil(gap / finest)
    return np.rint((times - times[0]) / step), step


class _Layout:
    """How a stretch's covariance is put together from that of the patterns."""

    def __init__(
        self, stretch: Stretch, shares: Array, frequencies: Frequencies, static: Array
    ) -> None:
        self.stretch, self._shares = stretch, shares
        self._edges = np.searchsorted(stretch.instant, np.arange(len(stretch.times) + 1))
        ticks, tick = _on_a_lattice(stretch.times, _RESOLUTION / frequencies.nodes[-1])
        lags, which = np.unique(np.maximum(np.subtract.outer(ticks, ticks), 0), return_inverse=True)
        self._which = which.reshape(len(ticks), -1)
        waves = 2 * frequencies.integrated(np.exp(1j * tick * np.outer(lags, frequencies.comb)))
        self._waves = np.hstack([waves.real, -waves.imag])
        self._padded = np.zeros((len(stretch.times), np.diff(self._edges).max(), shares.shape[1]))
        self._padded[stretch.instant, stretch.rank] = shares
        self._kept = stretch.instant * self._padded.shape[1] + stretch.rank
        self.simultaneous = np.nonzero(np.tril(stretch.is_simultaneous))
        unseen = stretch.weights * static
        self.static = unseen @ unseen.T

    def signal(self, spectra: Array) -> Array:
        """Its lower triangle."""
        count, edges = spectra.shape[1], self._edges
        parts = np.concatenate([spectra.real, spectra.imag]).reshape(-1, count * count)
        by_lag = (self._waves @ parts).reshape(-1, count, count)
        out = np.zeros((edges[-1], edges[-1]))
        for k in range(len(edges) - 1):
            earlier = self._padded[: k + 1] @ by_lag[self._which[k, : k + 1]].transpose(0, 2, 1)
            earlier = earlier.reshape(-1, count)[self._kept[: edges[k + 1]]]
            out[edges[k] : edges[k + 1], : edges[k + 1]] = (
                self._shares[edges[k] : edges[k + 1]] @ earlier.T
            )
        return out


class SkyLikelihood(Objective):
    """`others` are the nuisances of the records' noises; `static`, which is the mean image's error;
    and perhaps those of a stencil.
    """

    affordable_nodes = 500

    def __init__(
        self, records: Records, disk: DiskOf, band: Band, size: Size, others: tuple[Nuisance, ...]
    ) -> None:
        self.nuisances, stretches = (*_OWN_NUISANCES, *others), records.stretches
        loadings = np.vstack([s.loadings for s in stretches])
        shares, strengths, _ = np.linalg.svd(loadings, full_matrices=False)
        shares = shares[:, : min(size.patterns, np.sum(strengths > 1e-6 * strengths[0]))]
        cuts = np.cumsum([len(s.instant) for s in stretches])[:-1]
        own_shares = np.split(shares, cuts)
        patterns = sum(s.weights.T @ own for s, own in zip(stretches, own_shares, strict=True))

        # Beyond the longest lag and the longest memory, a loop is as good as no loop.
        longest = max(np.ptp(s.times) for s in stretches) + 2 * math.pi / band.finest
        step, bands = 2 * math.pi / (records.period or longest), [(band.top, size.frequency_step)]
        bands.append((band.tail, 3 * size.frequency_step))
        frequencies = Frequencies.of(step, bool(records.period), bands, band.finest)
        self.disk = disk(records, np.asarray(patterns), frequencies.nodes, size)
        static = support(records.mean).ravel()
        self._layouts = [
            _Layout(s, own, frequencies, static)
            for s, own in zip(stretches, own_shares, strict=True)
        ]
        missed = np.split(loadings - shares @ (shares.T @ loadings), cuts)
        self._missed = [
            (part @ part.T)[own.simultaneous]
            for part, own in zip(missed, self._layouts, strict=True)
        ]
        self._steps = records.grid.x.length / 64, band.frame
        self._power = float(np.sum(loadings**2))
        self._signals, self._backgrounds = Memo[list[Array]](), Memo[list[Array]](1)
        self.groupings = _groupings(stretches)

    def __call__(self, config: Config, levels: Levels) -> Score:
        scheme = Scheme.of(levels, *self._steps)
        signals = self._signals((config, scheme), lambda: self._signal_covariances(config, scheme))
        strength = math.exp(levels["signal"])
        factor = strength * self._power / max(sum(np.trace(signal) for signal in signals), 1e-300)
        covariances = []
        for signal, layout, missed in zip(signals, self._layouts, self._missed, strict=True):
            covariances.append(covariance := factor * signal)
            covariance[layout.simultaneous] *= 1 + math.exp(levels["floor"])
            covariance[layout.simultaneous] += strength * missed
        return self._score(config, levels, covariances, math.sqrt(factor))

    def _signal_covariances(self, config: Config, scheme: Scheme) -> list[Array]:
        spectra = self.disk.cross_spectra(config, scheme)
        return [layout.signal(spectra) for layout in self._layouts]

    def _background(self, mean: Mean, levels: Levels) -> list[Array]:
        """The covariance of all but the field."""
        totals = []
        for layout, errors in zip(self._layouts, mean.errors, strict=True):
            total = errors @ errors.T + layout.stretch.known_noise
            for name, part in (layout.stretch.noises | {"static": layout.static}).items():
                scipy.linalg.blas.daxpy(part.ravel(), total.ravel(), a=math.exp(levels[name]))
            totals.append(total)
        return totals

    def _score(
        self, config: Config, levels: Levels, covariances: list[Array], amplitude: float
    ) -> Score:
        mean, terms, squares = self.disk.mean(config), [], []
        key = mean.misfit, [levels[name] for name in (*self._layouts[0].stretch.noises, "static")]
        backgrounds = self._backgrounds(key, lambda: self._background(mean, levels))
        for n, (covariance, layout) in enumerate(zip(covariances, self._layouts, strict=True)):
            covariance += backgrounds[n]
            covariance.flat[:: len(covariance) + 1] *= 1 + 1e-9  # Against rounding.
            upper = scipy.linalg.cholesky(covariance.T, overwrite_a=True, check_finite=False)
            residual = layout.stretch.values - mean.numbers[n][:, None]
            white = scipy.linalg.solve_triangular(upper, residual, "T", check_finite=False)
            squares.append(white.ravel() ** 2)
            terms.append((white**2 + 2 * np.log(np.diag(upper))[:, None]).ravel())
        term = np.concatenate(terms)
        return Score(term.sum(), amplitude, term, np.concatenate(squares))

    def loss_without_signal(self, config: Config, levels: Levels) -> float:
        """With fluctuations that have no memory and no shape in particular."""
        stretches = [layout.stretch for layout in self._layouts]
        guesses = [s.loadings @ s.loadings.T * s.is_simultaneous for s in stretches]

        def loss(level: float) -> float:
            return self._score(config, levels, [math.exp(level) * g for g in guesses], 0).loss

        return float(minimize_scalar(loss, bounds=(-16, 4), options={"xatol": 0.2}).fun)


class MeanImageMisfit(Objective):
    """How well a view of the disk fits the mean image. It says where to start."""

    is_likelihood = False

    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def __call__(self, config: Config, levels: Levels) -> Score:
        return Score(self._disk.mean(config).misfit)

    def loss_without_signal(self, config: Config, levels: Levels) -> float:
        return self(config, levels).loss


def _groupings(stretches: list[Stretch]) -> Groupings:
    """By time, and by how well a number is measured."""
    times, ranks, before = [], [], 0
    for stretch in stretches:
        count, repeats = stretch.values.shape
        times.append((before + np.arange(count)[:, None] + count * np.arange(repeats)).ravel())
        ranks.append(np.repeat(np.sqrt(2 * stretch.rank).astype(int), repeats))
        before += stretch.values.size
    # The power of a lognormal source comes and goes, so only its mean is held to the model.
    rank = np.concatenate(ranks)
    return Groupings([np.concatenate(times) * _SPANS_IN_TIME // before, rank], [rank], 2)
