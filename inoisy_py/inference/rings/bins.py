"""A movie's Fourier coefficients in time, and the true frequencies that each one holds."""

import math

import numpy as np

from inoisy_py.grid import Array, Axis
from inoisy_py.inference.rings.frequencies import Frequencies

# A longer movie is cut into pieces that have this many harmonics within the band.
_MOST_HARMONICS, _HARMONICS_OF_A_PIECE = 64, 32
# The comb that stands for a continuum is this much finer than a piece's harmonics.
_FINER = 4
# In Nyquist frequencies: how far aliases are followed.
_ALIASES = 3
_SPACING_IN_BAND, _SPACING_BEYOND = 0.05, 0.12


class Bins:
    """A loop is transformed whole. Any other movie is cut into tapered pieces that overlap.

    `band` is the highest frequency of interest. `real_times` are those of the frames that an
    uneven movie's were blended from.
    """

    def __init__(
        self, t: Axis, band: float, most: int | None, real_times: Array | None, is_rough: bool
    ) -> None:
        self._t, nyquist = t, math.pi / t.step
        if real_times is not None:
            nyquist = math.pi / float(np.median(np.diff(real_times)))
        band = min(band, nyquist)
        is_long = band * t.length / (2 * math.pi) > _MOST_HARMONICS
        loops = t.periodic and not is_long and real_times is None
        frames = round(2 * math.pi * _HARMONICS_OF_A_PIECE / band / t.step) if is_long else t.points
        pieces = math.ceil(2 * (t.points - frames) / frames) + 1
        self._starts = np.linspace(0, t.points - frames, pieces).astype(int)
        step = 2 * math.pi / (frames * t.step)
        count = max(min(int(band / step), (frames - 1) // 2, most or frames), 1)
        self.omega = step * np.concatenate([np.arange(-count, 0), np.arange(1, count + 1)])

        taper = np.ones(frames) if loops else np.sin(np.pi * (np.arange(frames) + 0.5) / frames)
        waves = taper * np.exp(-1j * np.outer(self.omega, t.step * np.arange(frames)))
        self._waves = (waves - waves.mean(axis=1, keepdims=True)) / np.linalg.norm(taper)
        # Tapered bins, and pieces that overlap, are not independent.
        alone = frames * np.sum(taper**4) / np.sum(taper**2) ** 2
        self.redundancy = max(alone, pieces * frames / t.points)

        top = (count + 2) * step
        highest = _ALIASES * nyquist if top > nyquist / 4 else top
        bands = [
            (end, spacing * (1 + is_rough))
            for end, spacing in ((top, _SPACING_IN_BAND), (max(top, highest), _SPACING_BEYOND))
        ]
        self._frequencies = Frequencies.of(step if loops else step / _FINER, loops, bands)
        self.nodes = np.concatenate([-self._frequencies.nodes, self._frequencies.nodes])
        self._gains, self.white = self._responses(real_times)

    def _responses(self, real_times: Array | None) -> tuple[Array, Array]:
        """The power in each bin from each sign and frequency of the comb; and from white noise."""
        t, comb, gains, white = self._t, self._frequencies.comb, [], []
        for start in self._starts[: 1 if real_times is None else None]:
            times, weights = t.nodes[start : start + self._waves.shape[1]], self._waves
            if real_times is not None:
                before, share = np.divmod(np.interp(times, real_times, range(len(real_times))), 1)
                used = np.arange(before[0], min(before[-1] + 2, len(real_times)), dtype=int)
                blend = np.maximum(1 - np.abs((before + share)[:, None] - used), 0)
                times, weights = real_times[used], weights @ blend
            waves = np.exp(1j * np.outer(times, np.concatenate([-comb, comb])))
            gains.append(np.abs(weights @ waves).reshape(len(weights), 2, -1) ** 2)
            white.append(np.sum(np.abs(weights) ** 2, axis=1))
        return np.mean(gains, axis=0), np.mean(white, axis=0)

    def __call__(self, values: Array) -> Array:
        """From (frame, sum) to (bin, sum, piece)."""
        frames = self._waves.shape[1]
        return np.stack([self._waves @ values[k : k + frames] for k in self._starts], axis=-1)

    def weights(self, exposure: float) -> Array:
        """From a spectrum at the nodes to the bins' variances. Frames average over `exposure`."""
        response = np.sinc(self._frequencies.comb * exposure / (2 * math.pi)) ** 2
        return self._frequencies.integrated(self._gains * response).reshape(len(self.omega), -1)
