"""White noise as a pure function of the seed and the node. Released seeds depend on every detail.

Philox4x32-10 (Salmon et al. 2011) is keyed by the seed's low and high words. The nodes 2n and
2n + 1 of a row (the last axis) share the counter (n, low and high word of the row's number, 0),
where rows are numbered in C order. The four output words make two 64-bit numbers, high word first;
their top 52 bits k give the uniforms (k + ½)/2⁵², and Box–Muller gives the two normals:
√(−2 ln u) cos 2πv and √(−2 ln u) sin 2πv.

On rings the counter is (the harmonic in time, m, the ring, 1), each modulo 2³², with the grid's
first ring as number 0. The two normals, over √2, are the real and the imaginary part. In a volume
the last word is 2³¹ plus the number of the cell in θ.
"""

import math

import numpy as np

from inoisy_py.compiled.elementary import cos_sin_of_turns, log
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array, Block, shape_of
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.threads import each, thread_count

_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)
_BITS_OF_ONE = np.uint64(0x3FF << 52)
Word = np.uint64


def white_noise(
    seed: int,
    shape: tuple[int, ...],
    block: Block,
    amplitude: Array | float = 1.0,
    out: Array | None = None,
) -> Array:
    """Unit normals times `amplitude`, on one block of a grid of that shape."""
    local = shape_of(block)
    out = np.empty(local) if out is None else out
    if out.size == 0:
        return out
    rows = np.zeros(1, np.uint64)
    for points, part in zip(shape[:-1], block[:-1], strict=True):
        rows = np.add.outer(rows * Word(points), np.arange(part.start, part.stop, dtype=Word))
    # The kernel cycles through the amplitude's rows, so leading axes need no copies.
    varying = np.shape(np.atleast_1d(amplitude))
    while len(varying) > 1 and varying[0] == 1:
        varying = varying[1:]
    scale = np.empty(local[-len(varying) :])
    scale[...] = np.reshape(amplitude, varying)
    rows, scale, flat = rows.reshape(-1), scale.reshape(-1, local[-1]), out.reshape(-1, local[-1])

    def fill(part: slice) -> None:
        pairs = np.empty((2, local[-1] // 2 + 2))
        _fill(Word(seed), rows[part], block[-1].start, pairs, scale, part.start, flat[part])

    threads = thread_count(out.size)
    each(fill, shares(len(rows), threads), threads)
    return out


def ring_noise(seed: int, first_ring: int, m: Array, harmonic: Array, amplitude: Array) -> Array:
    """Complex normals with a ring's `amplitude` as their rms, as (part, ring, lane).

    They are zero where harmonic[ring, lane] is NaN.
    """
    parts = np.empty((2, *harmonic.shape))
    _fill_rings(Word(seed), first_ring, m, harmonic, amplitude, *parts)
    return parts


def volume_noise(seed: int, first: tuple[int, int], m: int, harmonic: Array, scale: Array) -> Array:
    """The same on (θ, r, lane), whose first cell has the numbers `first`; `scale` is on (θ, r)."""
    (lines, rings, lanes), out = harmonic.shape, np.empty(harmonic.shape, complex)
    places = np.repeat(first[1] + np.arange(rings, dtype=float), lanes)
    rms = np.repeat(scale * math.sqrt(0.5), lanes, axis=1)
    pairs, flat = np.empty((2, len(places))), out.view(float).reshape(lines, -1)
    _fill_volume(Word(seed), first[0], m, harmonic.reshape(lines, -1), places, rms, pairs, flat)
    return out


@inline
def philox(a: Word, b: Word, c: Word, d: Word, seed: Word) -> tuple[Word, Word, Word, Word]:
    """32-bit words, each held in 64 bits so that the products fit."""
    low_key, high_key = seed & _LOW, seed >> _HALF
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * (a & _LOW), _MULTIPLIERS[1] * (c & _LOW)
        a, c = (second >> _HALF) ^ b ^ low_key, (first >> _HALF) ^ d ^ high_key
        b, d = second, first
        low_key, high_key = low_key + _KEY_STEPS[0], high_key + _KEY_STEPS[1]
    return a & _LOW, b & _LOW, c & _LOW, d & _LOW


@inline
def _uniform(high: Word, low: Word) -> float:
    from_one_to_two = Word((((high << _HALF) | low) >> Word(12)) | _BITS_OF_ONE).view(np.float64)
    return float(from_one_to_two) - (1 - 2.0**-53)


@inline
def _box_muller(u: Array, v: Array, count: int) -> None:
    for p in range(count):
        u[p] = math.sqrt(-2 * log(u[p]))
    for p in range(count):
        cosine, sine = cos_sin_of_turns(v[p])
        u[p], v[p] = u[p] * cosine, u[p] * sine


@inline
def _low_word(whole: float) -> Word:
    """Modulo 2³². Adding 1.5·2⁵² puts a whole number into the low bits, in any instruction set."""
    return np.float64(whole + 1.5 * 2.0**52).view(np.uint64) & _LOW


@kernel
def _fill_rings(
    seed: Word, first: int, m: Array, harmonic: Array, scale: Array, real: Array, imaginary: Array
) -> None:
    for j in range(len(harmonic)):
        u, v, numbers, ring = real[j], imaginary[j], harmonic[j], _low_word(first + j)
        for p in range(len(m)):
            a, b, c, d = philox(_low_word(numbers[p]), _low_word(m[p]), ring, Word(1), seed)
            u[p], v[p] = _uniform(a, b), _uniform(c, d)
        _box_muller(u, v, len(m))
        rms = scale[j] * math.sqrt(0.5)
        for p in range(len(m)):
            factor = rms if numbers[p] == numbers[p] else 0.0
            u[p], v[p] = factor * u[p], factor * v[p]


@kernel
def _fill_volume(
    seed: Word,
    first: int,
    m: int,
    harmonic: Array,
    rings: Array,
    rms: Array,
    pairs: Array,
    out: Array,
) -> None:
    u, v = pairs[0], pairs[1]
    for j in range(len(harmonic)):
        numbers, line, row, scale = harmonic[j], _low_word(2.0**31 + first + j), out[j], rms[j]
        for p in range(len(rings)):
            a, b, c, d = philox(_low_word(numbers[p]), Word(m), _low_word(rings[p]), line, seed)
            u[p], v[p] = _uniform(a, b), _uniform(c, d)
        _box_muller(u, v, len(rings))
        for p in range(len(rings)):
            factor = scale[p] if numbers[p] == numbers[p] else 0.0
            row[2 * p], row[2 * p + 1] = factor * u[p], factor * v[p]


@kernel
def _fill(
    seed: Word, rows: Array, start: int, pairs: Array, scale: Array, skipped: int, out: Array
) -> None:
    first, odd = divmod(start, 2)
    count = (odd + out.shape[1] + 1) // 2
    u, v = pairs[0], pairs[1]
    for n in range(len(rows)):
        low, high = rows[n] & _LOW, rows[n] >> _HALF
        # Separate short loops keep more independent work in flight than one long one.
        for p in range(count):
            a, b, c, d = philox(Word(first + p), low, high, Word(0), seed)
            u[p], v[p] = _uniform(a, b), _uniform(c, d)
        _box_muller(u, v, count)
        row, factor = out[n], scale[(skipped + n) % len(scale)]
        even_nodes, odd_nodes = (v, u[1:]) if odd else (u, v)
        for p in range(len(row) // 2):
            row[2 * p] = factor[2 * p] * even_nodes[p]
            row[2 * p + 1] = factor[2 * p + 1] * odd_nodes[p]
        if len(row) % 2:
            row[-1] = factor[-1] * even_nodes[len(row) // 2]
