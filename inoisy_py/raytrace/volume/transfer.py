"""The sums along rays. Over one step the source function is constant, so any depth is exact."""

import math
from typing import NamedTuple

import numpy as np

from inoisy_py.compiled.elementary import exp
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array


class Samples(NamedTuple):
    """Per unit of the movie's value. `place` is in cells, and `drift` in cells per frame."""

    ends: Array
    emission: Array
    depth: Array
    place: Array
    drift: Array
    # In frames.
    delay: Array


@inline
def _through(depth: float) -> tuple[float, float]:
    """The share of the light from behind a step that gets through, and that of its own."""
    passed = exp(-depth)
    return passed, (1 - passed) / depth if depth > 1e-5 else 1 - depth / 2


@kernel
def add_up(ends: Array, emission: Array, depth: Array, out: Array) -> None:
    start = 0
    for ray, end in enumerate(ends):
        light, clear = 0.0, 1.0
        for n in range(start, end):
            passed, own = _through(depth[n])
            light, clear = light + emission[n] * own * clear, clear * passed
        out[ray], start = light, end


@inline
def between(index: float, points: int, wraps: bool) -> tuple[int, int, float]:
    if wraps:
        index -= points * math.floor(index / points)
    index = max(index, 0.0)
    low = min(int(index), points - 1)
    return low, low + 1 if low + 1 < points else 0 if wraps else low, min(index - low, 1.0)


@inline
def _add_frames(
    movie: Array, wraps: bool, s: Samples, n: int, age: float, frame: int, share: float, out: Array
) -> None:
    """From `frame` on, round the loop, at where the pattern of sample n was `age` frames before."""
    i0, i1, a = between(s.place[0, n] - age * s.drift[0, n], movie.shape[0], False)
    j0, j1, b = between(s.place[1, n] - age * s.drift[1, n], movie.shape[1], False)
    k0, k1, c = between(s.place[2, n] - age * s.drift[2, n], movie.shape[2], wraps)
    near, far, done = np.float32(1 - c), np.float32(c), 0
    while done < len(out):
        count = min(len(out) - done, movie.shape[3] - frame)
        target = out[done : done + count]
        for i, weight in ((i0, share * (1 - a)), (i1, share * a)):
            north, south = np.float32(weight * (1 - b)), np.float32(weight * b)
            p, q = movie[i, j0, k0, frame:], movie[i, j0, k1, frame:]
            r, t = movie[i, j1, k0, frame:], movie[i, j1, k1, frame:]
            for m in range(count):
                target[m] += north * (near * p[m] + far * q[m]) + south * (near * r[m] + far * t[m])
        done, frame = done + count, 0


@kernel
def render(
    movie: Array,
    wraps: bool,
    loops: bool,
    s: Samples,
    starts: Array,
    values: Array,
    clear: Array,
    out: Array,
) -> None:
    """out[ray, run, m] is the light at the frame number starts[run] + m.

    Time is the movie's last axis. All frames of a run have the same weights, and so share SIMD.
    """
    first, held, count = 0, movie.shape[3], len(values)
    for ray, end in enumerate(s.ends):
        for run, start in enumerate(starts):
            light = out[ray, run]
            light[:], clear[:] = 0, 1
            for n in range(first, end):
                emission, depth, now = s.emission[n], s.depth[n], start + s.delay[n]
                if emission == 0:
                    continue
                before = math.floor(now)
                values[:] = 0
                for later in range(2):
                    age, frame = now - before - later, before + later
                    # What lies beyond the ends of a movie that does not loop takes their frames.
                    low = 0 if loops else min(max(-frame, 0), count)
                    high = count if loops else min(max(held - frame, low), count)
                    share = 1 - abs(age)
                    _add_frames(
                        movie, wraps, s, n, age, (frame + low) % held, share, values[low:high]
                    )
                    for m in range(low):
                        _add_frames(movie, wraps, s, n, age, 0, share, values[m : m + 1])
                    for m in range(high, count):
                        _add_frames(movie, wraps, s, n, age, held - 1, share, values[m : m + 1])
                if depth == 0:
                    for m in range(count):
                        light[m] += emission * values[m]
                    continue
                for m in range(count):
                    passed, own = _through(depth * max(values[m], 0))
                    light[m] += emission * values[m] * own * clear[m]
                    clear[m] *= passed
        first = end
