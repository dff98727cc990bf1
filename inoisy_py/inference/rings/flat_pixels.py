"""The likelihood of a flat movie's annuli. Each bin in time and harmonic in φ is on its own."""

import math
from dataclasses import dataclass

import numpy as np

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
    Tolerance,
    crossed,
)
from inoisy_py.inference.pixels import Pixels
from inoisy_py.inference.rings.annuli import Annuli
from inoisy_py.inference.rings.bins import Bins
from inoisy_py.inference.rings.model import (
    BAND_NUISANCE,
    STENCIL_NUISANCES,
    TILT_NUISANCE,
    RingModel,
    Scheme,
    profile_of,
    turning_rates,
)

_NUISANCES = (
    # The logarithm of the pixels' own variance over the signal's.
    Nuisance("noise", -4, -14, 8, 1.5),
    FLOOR_NUISANCE,
    # Squares, in pixels and frames: a Gaussian's σ, and the time that a frame averages over.
    Nuisance("blur", 0.1, 0, 9, 0.3),
    Nuisance("exposure", 0, 0, 2, 0.5),
    *STENCIL_NUISANCES,
    BAND_NUISANCE,
    TILT_NUISANCE,
)
# In radians, with the annuli of 64 pixels. With fewer it is larger in proportion.
_LEAST_ERROR, _USUAL_ANNULI = 0.007, 13


@dataclass(frozen=True)
class _Size:
    harmonics: int
    coarseness: float
    rings_per_width: float


_ROUGH, _FINE = _Size(4, 1.4, 1.2), _Size(8, 1.0, 1.8)


@dataclass(frozen=True)
class _Harmonic:
    """The data of one m, as (bin, annulus, piece), and the covariance of their noise."""

    m: int
    bins: slice
    data: Array
    noise: Array


class FlatPixels(Objective):
    nuisances = _NUISANCES

    def __init__(self, data: Pixels, config: Config, harmonics: int | None, is_rough: bool) -> None:
        size, self._grid = _ROUGH if is_rough else _FINE, data.grid
        self._annuli = annuli = Annuli(data.grid, data.weights > 0, size.coarseness)
        if len(annuli) < 2:
            self._annuli = annuli = Annuli(data.grid, data.weights > 0)
        self._radii = annuli.model_radii(size.rings_per_width)
        top, tensor = (
            np.minimum(annuli.top, size.harmonics),
            profile_of(config, data.grid).at(annuli.centres),
        )
        ridges = top * turning_rates(tensor, annuli.centres) + (2 + top) / tensor.time
        self._bins = bins = Bins(
            data.grid.t, np.quantile(ridges, 0.85), harmonics, data.real_times, is_rough
        )

        variances = np.divide(1, data.weights, np.zeros(len(data.weights)), where=data.weights > 0)
        self._harmonics = []
        for m in range(top.max() + 1):
            weights = annuli.on_pixels(m)
            # At m = 0 the negative frequencies repeat the positive ones.
            own = slice(0 if m else len(bins.omega) // 2, None)
            sums = data.values @ weights.real + 1j * (data.values @ weights.imag)
            noise = ((weights.T * variances) @ weights.conj()).real
            self._harmonics.append(_Harmonic(m, own, bins(sums)[own], noise))
        self._noise_power = sum(np.trace(h.noise) for h in self._harmonics)
        self._models, self._spectra = Memo[RingModel](), Memo[list[Array]]()
        error = _LEAST_ERROR * max(_USUAL_ANNULI / len(annuli), 1)
        self.tolerance = Tolerance(error, error)
        self.groupings = self._groupings()

    def _groupings(self) -> Groupings:
        """By m, by octave and sign of the frequency, and by radius."""
        octaves = np.log2(np.abs(self._bins.omega) / np.abs(self._bins.omega).min()).astype(int)
        bands, labels = 2 * octaves + (self._bins.omega > 0), []
        for h in self._harmonics:
            annuli = np.arange(len(self._annuli))[self._annuli.holding(h.m)]
            places = np.broadcast_arrays(
                h.m, bands[h.bins, None, None], annuli[:, None] // 2, h.data
            )
            labels.append(np.reshape(places[:3], (3, -1)))
        rows = list(np.hstack(labels))
        return Groupings(rows, crossed(rows), self._bins.redundancy)

    def _cross_spectra(self, config: Config, levels: Levels) -> list[Array]:
        model = self._models(config, lambda: RingModel(config, self._grid, self._radii))
        pixel, radii, spectra = self._annuli.pixel, self._radii, []
        scheme = Scheme.of(levels, pixel, self._grid.t.step)
        for h in self._harmonics:
            real = self._annuli.on_rings(radii, h.m, levels["blur"] * pixel**2)
            views = real[None, None] + 0j
            spectra.append(model.cross_spectra(views, self._bins.nodes, np.array([h.m]), scheme))
        return spectra

    def __call__(self, config: Config, levels: Levels) -> Score:
        key = config, *(levels[name] for name in ("time_step", "step", "band", "blur", "tilt"))
        spectra = self._spectra(key, lambda: self._cross_spectra(config, levels))
        weights = self._bins.weights(math.sqrt(levels["exposure"]) * self._grid.t.step)
        signals = [
            (weights @ s.reshape(len(s), -1).view(float)).view(complex).reshape(-1, *s.shape[1:])
            for s in spectra
        ]
        means = [signal.mean(axis=0) for signal in signals]
        noise = math.exp(levels["noise"]) * sum(np.trace(m).real for m in means) / self._noise_power
        white = self._bins.white[:, None, None]
        return self._score(
            [
                signal + white * (math.exp(levels["floor"]) * mean + noise * h.noise)
                for signal, mean, h in zip(signals, means, self._harmonics, strict=True)
            ]
        )

    def loss_without_signal(self, config: Config, levels: Levels) -> float:
        return self._score(
            [self._bins.white[:, None, None] * h.noise for h in self._harmonics]
        ).loss

    def _score(self, covariances: list[Array]) -> Score:
        """Their common factor is fitted."""
        squares, logarithms = [], []
        for covariance, h in zip(covariances, self._harmonics, strict=True):
            factor = np.linalg.cholesky(covariance[h.bins])
            white = h.data.astype(complex)
            for j in range(white.shape[1]):
                white[:, j] /= factor[:, j, j, None]
                white[:, j + 1 :] -= factor[:, j + 1 :, j, None] * white[:, j, None]
            squares.append(np.abs(white.ravel()) ** 2)
            logarithms.append(np.repeat(np.log(np.einsum("kjj->kj", factor).real), white.shape[2]))
        scale = (square := np.concatenate(squares)).mean()
        terms = square / scale + math.log(scale) + 2 * np.concatenate(logarithms)
        terms *= 2 / self._bins.redundancy
        return Score(terms.sum(), math.sqrt(scale), terms, square / scale)
