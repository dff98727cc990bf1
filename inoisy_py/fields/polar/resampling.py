"""From the harmonics of rings to values at any points.

The rings come turned back by their twist, so that the spiral along which a frame is smoothest runs
straight outwards. Along it a cubic joins four rings. Around a ring a cubic B-spline joins angles
three to a wave, and its blur is divided out of the harmonics beforehand.
"""

from dataclasses import dataclass

import numpy as np

from inoisy_py.compiled.cubic import lagrange_weights, spline_weights
from inoisy_py.compiled.jit import kernel
from inoisy_py.fields.polar.spectrum import Entries
from inoisy_py.grid import Array

STENCIL = 4
_ANGLES_PER_WAVE, _FEWEST_ANGLES = 3, 192


def _angle_counts(top: Array) -> Array:
    """From a ladder of sizes that suit the FFT, four to the octave."""
    least = np.maximum(_ANGLES_PER_WAVE * (top + 1), _FEWEST_ANGLES)
    rung = 2 ** (np.frexp(least)[1] - 3)
    return -(-least // rung) * rung


@dataclass(frozen=True)
class _Zone:
    """The points whose rings are sampled at one number of angles."""

    rings: slice
    angles: int
    gains: Array
    targets: Array
    # Of each stencil: its first ring and angle, and the point's place from the second of each.
    corners: Array
    shares: Array


class Resampler:
    def __init__(self, top: Array, twist: Array, index: Array, azimuth: Array) -> None:
        """For points at fractional ring numbers `index` and angles in radians, both flat."""
        self._starts = starts = np.clip(np.floor(index) - 1, 0, len(top) - STENCIL).astype(int)
        self.entries = Entries(top, slice(starts.min(), starts.max() + STENCIL))
        self._radial = np.clip(index, 0, len(top) - 1) - starts - 1
        turns = sum(w * twist[starts + n] for n, w in enumerate(self._radial_weights()))
        turns = (azimuth - turns) / (2 * np.pi) % 1
        counts, self._zones = _angle_counts(self.entries.top[STENCIL - 1 :])[starts], []
        for angles in np.unique(counts).tolist():
            mine = np.flatnonzero(counts == angles)
            rings = slice(starts[mine].min(), starts[mine].max() + STENCIL)
            before, share = np.divmod(turns[mine] * angles, 1)
            corners = np.column_stack([starts[mine] - rings.start, (before - 1) % angles])
            gains = np.sinc(np.arange(angles // 2) / angles) ** -4
            shares = np.column_stack([self._radial[mine], share])
            self._zones.append(_Zone(rings, angles, gains, mine, corners.astype(np.uint32), shares))

    def _radial_weights(self) -> tuple[Array, ...]:
        return lagrange_weights.py_func(self._radial)

    def __call__(self, frames: Array, out: Array) -> None:
        """From (frame, entry) to (frame, point)."""
        for zone in self._zones:
            circles = self.entries.on_circles(frames, zone.rings, zone.angles, zone.gains)
            _interpolate(circles, zone.targets, zone.corners, zone.shares, out)

    def variance(self, covariances: Array) -> Array:
        """At the points, from the covariances [d, j] of ring j with ring j + d."""
        weights, total = self._radial_weights(), np.zeros(len(self._starts))
        for a in range(STENCIL):
            for b in range(a, STENCIL):
                pair = weights[a] * weights[b] * (2 if b > a else 1)
                total += pair * covariances[b - a, self._starts + a]
        return total


@kernel
def _interpolate(circles: Array, targets: Array, corners: Array, shares: Array, out: Array) -> None:
    angles, one = np.uint32(circles.shape[2]), np.uint32(1)
    for k in range(len(circles)):
        values, frame = circles[k], out[k]
        for n in range(len(targets)):
            ring, a = corners[n, 0], corners[n, 1]
            b = a + one if a + one < angles else a + one - angles
            c = b + one if b + one < angles else b + one - angles
            d = c + one if c + one < angles else c + one - angles
            across, around = lagrange_weights(shares[n, 0]), spline_weights(shares[n, 1])
            total = 0.0
            for step in range(STENCIL):
                row = values[ring + np.uint32(step)]
                near, far = around[0] * row[a] + around[1] * row[b], around[2] * row[c]
                total += across[step] * (near + far + around[3] * row[d])
            frame[np.uint64(targets[n])] = total
