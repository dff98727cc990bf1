"""The real FFT along t, packed so that n frames become n planes, in the same array if need be.

The planes are: the Nyquist harmonic (for even n), harmonic 0, then the real and imaginary parts of
harmonics 1, 2 and so on. The transform is orthogonal, so it keeps a residual's norm.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from inoisy_py.grid import Array, spans
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.threads import each, thread_count

# Time lines are strided, so they pass through a buffer that fits in cache.
_BLOCK_NODES = 1 << 16


def frequencies(n: int) -> Array:
    """θ = 2πm/n for each plane."""
    pairs = np.repeat(np.arange(1, (n + 1) // 2), 2)
    return np.concatenate([[np.pi] * (1 - n % 2), [0.0], 2 * np.pi * pairs / n])


def _for_all_lines(transform: Callable[[slice], None], values: Array) -> None:
    blocks, threads = (
        spans(values[0].size, max(_BLOCK_NODES // len(values), 16)),
        thread_count(values.size),
    )
    # Threads on neighbouring lines would fight over pages and cache lines.
    runs = [blocks[part] for part in shares(len(blocks), threads)]
    each(lambda run: list(map(transform, run)), runs, threads)


def to_harmonics(values: Array, out: Array) -> None:
    n = len(values)
    real, last = 2 - n % 2, (n + 1) // 2
    source, target = values.reshape(n, values[0].size), out.reshape(n, out[0].size)

    def transform(lines: slice) -> None:
        spectrum = scipy.fft.rfft(np.ascontiguousarray(source[:, lines]), axis=0, norm="ortho")
        target[0, lines] = spectrum[-1].real
        target[real - 1, lines] = spectrum[0].real
        np.multiply(spectrum[1:last].real, math.sqrt(2), out=target[real::2, lines])
        np.multiply(spectrum[1:last].imag, math.sqrt(2), out=target[real + 1 :: 2, lines])

    _for_all_lines(transform, values)


def to_frames(values: Array) -> None:
    n = len(values)
    real, last = 2 - n % 2, (n + 1) // 2
    planes = values.reshape(n, values[0].size)

    def transform(lines: slice) -> None:
        spectrum = np.empty((n // 2 + 1, lines.stop - lines.start), complex)
        spectrum[-1] = planes[0, lines]
        spectrum[0] = planes[real - 1, lines]
        np.multiply(planes[real::2, lines], math.sqrt(0.5), out=spectrum[1:last].real)
        np.multiply(planes[real + 1 :: 2, lines], math.sqrt(0.5), out=spectrum[1:last].imag)
        planes[:, lines] = scipy.fft.irfft(spectrum, n, axis=0, norm="ortho")

    _for_all_lines(transform, values)
