"""A frame as the harmonics of its rings, and its values on those rings."""

import numpy as np
import scipy.fft

from inoisy_py.compiled.jit import kernel
from inoisy_py.grid import Array

_TILE = 4


class Entries:
    """The order of a frame's harmonics on some rings: by m, then by ring.

    Harmonic m is on the rings from first[m] on, and that of ring j is entry base[m] + j.
    """

    def __init__(self, top: Array, rings: slice) -> None:
        self.top, self.rings = top.astype(int), rings
        self.first = np.clip(np.searchsorted(top, np.arange(top[-1] + 1)), rings.start, rings.stop)
        self._offsets = np.cumsum([0, *(rings.stop - self.first)])
        self.base, self.size = self._offsets[:-1] - self.first, int(self._offsets[-1])

    def of(self, ms: range) -> slice:
        return slice(self._offsets[ms.start], self._offsets[ms.stop])

    def pack(self, lines: Array, first_ring: int, ms: range, frames: slice, out: Array) -> None:
        """From lines[ring − first_ring, m − ms.start, frame] to out[frame, entry of these m]."""
        for n, m in enumerate(ms):
            rings = slice(self.first[m] - first_ring, max(self.rings.stop - first_ring, 0))
            start = self._offsets[m] - self._offsets[ms.start]
            if self.first[m] < self.rings.stop:
                _transpose(lines[rings, n, frames], out[:, start:])

    def on_circles(self, frames: Array, rings: slice, angles: int, gains: Array) -> Array:
        """Values as (frame, ring, angle), from (frame, entry), with m scaled by gains[m]."""
        count = self.top[rings.stop - 1] + 1
        table = np.zeros((len(frames), rings.stop - rings.start, angles // 2 + 1), complex)
        _gather(frames, self.base[:count], self.first, gains, rings.start, table)
        return scipy.fft.irfft(table, angles, norm="forward", overwrite_x=True)


@kernel
def _transpose(source: Array, target: Array) -> None:
    rows, columns = source.shape
    for start in range(0, columns, _TILE):
        for row in range(rows):
            for column in range(start, min(start + _TILE, columns)):
                target[column, row] = source[row, column]


@kernel
def _gather(frames: Array, base: Array, first: Array, gains: Array, ring: int, out: Array) -> None:
    for k in range(len(frames)):
        entries, table = frames[k], out[k]
        for m in range(len(base)):
            start, gain = base[m] + ring, gains[m]
            for j in range(max(first[m] - ring, 0), len(table)):
                value = entries[start + j]
                table[j, m] = complex(gain * value.real, gain * value.imag)
