"""CG on (θ, r) for a few harmonics side by side. Each value is a vector of (re, im) pairs.

The matrix is L + T + Lᴴ, where T is real and tridiagonal along the lines in r, which hold the
strongest links. The preconditioner is a Gauss–Seidel sweep over those lines and one back. In
Eisenstat's form, these two sweeps give the product with the matrix too.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.compiled.lanes import lane, load, real_parts, store, swap_pairs, width, zero
from inoisy_py.grid import Array
from inoisy_py.solve.polar.kernels import nearest_alias

Vector = Any
_TINY = 1e-300


class Matrix(NamedTuple):
    """Node (j, i) is element j·row + i. The ghosts of the rim stay zero in every vector."""

    row: int
    # As in `VolumeSystem`.
    volume: Array
    inward: Array
    southward: Array
    mixed: Array
    # By lane: the phase of the link to the south, and 1 for the link inwards; 0 if they are cut.
    phase: Array
    linked: Array
    diagonal: Array
    inverse_pivot: Array
    # (−1, 1) in each pair, and room for two lines.
    signs: Array
    line: Array
    spread: Array


@kernel
def choose_aliases(
    m: float, bins: Array, frames: float, ridge: Array, volume: Array, out: Array
) -> None:
    """By node and lane, the alias of the bin that is nearest to the ridge; NaN for a ghost."""
    for k in range(len(out)):
        for n in range(len(bins)):
            out[k, n] = nearest_alias(bins[n], ridge[k] * m, frames) if volume[k] > 0 else math.nan


@kernel
def fill_phases(m: float, harmonic: Array, turns: Array, work: Array, out: Array) -> None:
    """out = exp(2πi·(n·turns[0] + m·turns[1])), as flat pairs."""
    lanes = harmonic.shape[1]
    for k in range(len(harmonic)):
        for n in range(lanes):
            number = harmonic[k, n] if harmonic[k, n] == harmonic[k, n] else 0.0
            work[k * lanes + n] = number * turns[0, k] + m * turns[1, k]
    for n in range(len(work)):
        out[2 * n], out[2 * n + 1] = cos_sin_of_turns(work[n] - np.floor(work[n]))


@kernel
def fill_rows(
    a: Matrix, m: float, harmonic: Array, own: Array, square: Array, ridge: Array
) -> None:
    """Cut the links between nodes of different aliases, and add the harmonics' mass to `own`."""
    for k in range(a.row, len(harmonic) - a.row):
        phase, linked, diagonal = a.phase[k].lanes, a.linked[k].lanes, a.diagonal[k].lanes
        for n in range(harmonic.shape[1]):
            number = harmonic[k, n]
            detuning = number - ridge[k] * m if number == number else 0.0
            diagonal[2 * n] = diagonal[2 * n + 1] = own[k] + square[k] * detuning * detuning
            linked[2 * n] = linked[2 * n + 1] = 1.0 if number == harmonic[k - 1, n] else 0.0
            if number != harmonic[k + a.row, n]:
                phase[2 * n] = phase[2 * n + 1] = 0.0


@kernel
def weigh(volume: Array, source: Array, out: Array) -> None:
    for k in range(len(out)):
        store(out, k, volume[k] * load(source, k))


@inline
def _lines(a: Matrix) -> int:
    return len(a.volume) // a.row - 2


@inline
def _link(a: Matrix, k: int) -> Vector:
    return a.inward[k] * load(a.linked, k)


@inline
def _diagonal(a: Matrix, shift: float, k: int) -> Vector:
    return load(a.diagonal, k) + shift * a.volume[k]


@inline
def _factorize(a: Matrix, shift: float) -> None:
    # Across the lines, so that no division waits for the last.
    for i in range(1, a.row - 1):
        for k in range(a.row + i, len(a.volume) - a.row, a.row):
            link = _link(a, k)
            pivot = _diagonal(a, shift, k) - link * link * load(a.inverse_pivot, k - 1)
            store(a.inverse_pivot, k, 1.0 / pivot)


@inline
def _along(a: Matrix, shift: float, x: Array, k: int) -> Vector:
    """One node of T x."""
    neighbours = _link(a, k) * load(x, k - 1) + _link(a, k + 1) * load(x, k + 1)
    return _diagonal(a, shift, k) * load(x, k) - neighbours


@inline
def _across(a: Matrix, x: Array, start: int, step: int) -> None:
    """a.line gets what the line `step` further south adds to that from `start`, in A x."""
    signs, side = float(step) * load(a.signs, 0), float(step)
    for i in range(1, a.row - 1):
        k = start + i
        other = k + step * a.row
        between = min(k, other)
        phase = load(a.phase, between)
        cosine, sine = real_parts(phase), signs * real_parts(swap_pairs(phase))
        value = load(x, other)
        slope = load(a.linked, other + 1) * load(x, other + 1)
        slope = slope - load(a.linked, other) * load(x, other - 1)
        pull = -a.southward[between] * value - side * a.mixed[other] * slope
        store(a.line, i, cosine * pull + sine * swap_pairs(pull))
        store(a.spread, i, side * a.mixed[k] * (cosine * value + sine * swap_pairs(value)))
    for i in range(1, a.row - 1):
        k = start + i
        slope = load(a.linked, k + 1) * load(a.spread, i + 1) - load(a.linked, k) * load(
            a.spread, i - 1
        )
        store(a.line, i, load(a.line, i) - slope)


@inline
def _solve_line(a: Matrix, b: Array, start: int, x: Array) -> None:
    """x = T⁻¹(b − a.line), on one line. x may be b."""
    last = zero(x)
    for i in range(1, a.row - 1):
        k = start + i
        inverse = load(a.inverse_pivot, k)
        last = inverse * (load(b, k) - load(a.line, i)) + inverse * _link(a, k) * last
        store(x, k, last)
    last = zero(x)
    for k in range(start + a.row - 2, start, -1):
        last = load(x, k) + load(a.inverse_pivot, k) * _link(a, k + 1) * last
        store(x, k, last)


@inline
def _sweep_south(a: Matrix, b: Array, x: Array) -> None:
    """x = (T + L)⁻¹ b."""
    for j in range(1, _lines(a) + 1):
        _across(a, x, j * a.row, -1)
        _solve_line(a, b, j * a.row, x)


@inline
def _sweep_north(a: Matrix, b: Array, x: Array, rest: Array) -> None:
    """x = (T + Lᴴ)⁻¹ b, and rest = Lᴴ x."""
    for j in range(_lines(a), 0, -1):
        _across(a, x, j * a.row, 1)
        for i in range(1, a.row - 1):
            store(rest, j * a.row + i, load(a.line, i))
        _solve_line(a, b, j * a.row, x)


@inline
def _total(a: Matrix, value: Vector) -> float:
    store(a.line, 0, value)
    total = 0.0
    for n in range(width(a.line)):
        total += lane(a.line, 0, n)
    return total


@inline
def _residual(a: Matrix, shift: float, b: Array, x: Array, work: Array) -> float:
    error = size = zero(x)
    for j in range(1, _lines(a) + 1):
        start = j * a.row
        _across(a, x, start, -1)
        for i in range(1, a.row - 1):
            store(work, start + i, load(a.line, i))
        _across(a, x, start, 1)
        for i in range(1, a.row - 1):
            k = start + i
            left = load(b, k) - _along(a, shift, x, k) - load(a.line, i) - load(work, k)
            per_volume = 1.0 / a.volume[k]
            error, size = (
                error + per_volume * left * left,
                size + per_volume * load(b, k) * load(b, k),
            )
    return math.sqrt(_total(a, error) / (_total(a, size) + _TINY))


@kernel
def residual(a: Matrix, shift: float, b: Array, x: Array, work: Array) -> float:
    """‖b − A x‖/‖b‖ over all lanes, in the norm in which the noise is white."""
    return _residual(a, shift, b, x, work)


@inline
def _ratio(top: Vector, bottom: Vector) -> Vector:
    """Of the sums over each pair."""
    return (top + swap_pairs(top)) / (bottom + swap_pairs(bottom) + _TINY)


@inline
def _precondition(a: Matrix, shift: float, r: Array, z: Array) -> Vector:
    total = zero(r)
    for k in range(a.row, len(r) - a.row):
        value = _along(a, shift, r, k)
        store(z, k, value)
        total = total + value * load(r, k)
    return total


@kernel
def conjugate_gradients(
    a: Matrix, shift: float, b: Array, x: Array, work: tuple[Array, ...], rtol: float, limit: int
) -> tuple[int, float]:
    """Solve (A + shift·volume) x = b. Returns the iterations, and the true residual."""
    r, p, t, w = work
    inner = range(a.row, len(b) - a.row)
    _factorize(a, shift)
    _sweep_south(a, b, r)
    alignment = _precondition(a, shift, r, p)
    goal = rtol * rtol * _total(a, alignment)
    for k in inner:
        store(x, k, 0.0)
    for iteration in range(1, limit + 1):
        _sweep_north(a, p, t, w)
        _sweep_south(a, w, w)
        curvature = zero(x)
        for k in inner:
            curvature = curvature + load(p, k) * (load(t, k) + load(w, k))
        step = _ratio(alignment, curvature)
        for k in inner:
            store(x, k, load(x, k) + step * load(t, k))
            store(r, k, load(r, k) - step * (load(t, k) + load(w, k)))
        before, alignment = alignment, _precondition(a, shift, r, w)
        if _total(a, alignment) <= goal:
            found = _residual(a, shift, b, x, t)
            if found <= rtol:
                return iteration, found
            goal = _total(a, alignment) * 0.5 * (rtol / found) ** 2
        factor = _ratio(alignment, before)
        for k in inner:
            store(p, k, load(w, k) + factor * load(p, k))
    return limit, math.inf
