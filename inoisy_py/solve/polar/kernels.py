"""The tridiagonal solves. Arrays are (ring, lane), and each lane is one harmonic."""

import math

import numpy as np

from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array

# Not quite a half, so that rounding never chooses between two aliases that are equally near.
_HALF = 0.4987654


@inline
def nearest_alias(number: float, ridge: float, frames: float) -> float:
    return number + frames * np.floor((ridge - number) * (1 / frames) + _HALF)


@kernel
def choose_aliases(
    m: Array, bins: Array, frames: float, ridge: Array, top: Array, harmonic: Array, link: Array
) -> None:
    """The alias of each lane's bin that is nearest to m·ridge; NaN where a ring lacks the lane.

    link[j] is 1 where rings j − 1 and j have the same alias, and otherwise 0.
    """
    for j in range(len(harmonic)):
        row, centre, highest = harmonic[j], ridge[j], top[j]
        for n in range(len(m)):
            alias = nearest_alias(bins[n], centre * m[n], frames)
            row[n] = alias if m[n] <= highest else math.nan
        before, linked = harmonic[max(j - 1, 0)], link[j]
        for n in range(len(m)):
            linked[n] = 1.0 if j > 0 and row[n] == before[n] else 0.0


@kernel
def fill_mass(
    m: Array, harmonic: Array, ridge: Array, bend: Array, square: Array, linear: Array, mass: Array
) -> None:
    """`square` and `linear` are per harmonic number."""
    for j in range(len(mass)):
        row, numbers = mass[j], harmonic[j]
        centre, b, a, c = ridge[j], bend[j], square[j], linear[j]
        for n in range(len(m)):
            detuning = numbers[n] - centre * m[n]
            detuning = detuning if detuning == detuning else 0.0
            row[n] = 1 + b * m[n] * m[n] + detuning * (a * detuning + c)


@kernel
def factorize(
    mass: Array, shift: float, link: Array, lower: Array, upper: Array, kept: Array, inverse: Array
) -> None:
    """The inverse pivots. Only sums enter, so links far stronger than the mass cost no digits."""
    for n in range(len(kept)):
        kept[n] = 1
    for j in range(len(mass)):
        row, linked, out, below, above = mass[j], link[j], inverse[j], lower[j], upper[j]
        for n in range(len(kept)):
            excess = row[n] + shift + below * (linked[n] * kept[n] + (1 - linked[n]))
            out[n] = 1 / (excess + above)
            kept[n] = excess * out[n]


@kernel
def sweep(inverse: Array, link: Array, lower: Array, upper: Array, planes: Array) -> None:
    """Solve in place for each of the planes."""
    rings, lanes = inverse.shape
    for x in planes:
        for n in range(lanes):
            x[0, n] *= inverse[0, n]
        for j in range(1, rings):
            row, before, pivot, linked, below = x[j], x[j - 1], inverse[j], link[j], lower[j]
            for n in range(lanes):
                row[n] = (row[n] + below * linked[n] * before[n]) * pivot[n]
        for j in range(rings - 2, -1, -1):
            row, after, pivot, linked, above = x[j], x[j + 1], inverse[j], link[j + 1], upper[j]
            for n in range(lanes):
                row[n] += above * linked[n] * pivot[n] * after[n]


@kernel
def rotate(
    real: Array,
    imaginary: Array,
    m: Array,
    harmonic: Array,
    per_harmonic: Array,
    per_m: Array,
    out: Array,
    first: int,
) -> None:
    """Multiply by exp(−2πi·turns), into the complex `out`, as pairs of floats from lane `first`."""
    for j in range(len(real)):
        a, b, re, im, numbers = per_harmonic[j], per_m[j], real[j], imaginary[j], harmonic[j]
        row = out[j, 2 * first :]
        for n in range(len(m)):
            turns = a * (numbers[n] if numbers[n] == numbers[n] else 0.0) + b * m[n]
            cosine, sine = cos_sin_of_turns(turns - np.floor(turns))
            row[2 * n] = re[n] * cosine + im[n] * sine
            row[2 * n + 1] = im[n] * cosine - re[n] * sine


@kernel
def add_products(planes: Array, products: Array) -> None:
    """products[d, j] += conj(x[j])·x[j + d], for each of the planes x."""
    for x in planes:
        for j in range(len(x)):
            for d in range(min(len(products), len(x) - j)):
                row, here, there = products[d, j], x[j], x[j + d]
                for n in range(len(row)):
                    row[n] += here[n].conjugate() * there[n]


@kernel
def single_solve_products(
    inverse: Array, link: Array, lower: Array, upper: Array, source: Array, work: Array, out: Array
) -> None:
    """out[d, j] = the mean of conj(x[j])·x[j + d], after a `sweep` of noise of the rms `source`.

    The sweep is y[j] = … + μ[j]·y[j − 1], then x[j] = y[j] + λ[j]·x[j + 1]. With V the variance of
    y, the mean of conj(y[j])·x[j + d] is V[j]·μ[j + 1]…μ[j + d]·c[j + d], where
    c[j] = 1 + λ[j]·μ[j + 1]·c[j + 1]. All of `work` and `out` start at zero.
    """
    (rings, lanes), variance, mu, c, chain = inverse.shape, work[0], work[1], work[2], work[3, 0]
    for j in range(rings):
        pivot, linked, before, below = inverse[j], link[j], variance[max(j - 1, 0)], lower[j]
        for n in range(lanes):
            mu[j, n], fresh = below * linked[n] * pivot[n], source[j, n] * pivot[n]
            variance[j, n] = fresh.conjugate() * fresh + mu[j, n].conjugate() * mu[j, n] * before[n]
    for n in range(lanes):
        c[rings - 1, n], out[0, rings - 1, n] = 1, variance[rings - 1, n]
    for j in range(rings - 2, -1, -1):
        pivot, linked, above = inverse[j], link[j + 1], upper[j]
        for n in range(lanes):
            back = above * linked[n] * pivot[n]
            c[j, n], chain[n] = 1 + back * mu[j + 1, n] * c[j + 1, n], variance[j, n]
            own = variance[j, n] * (2 * c[j, n].real - 1)
            out[0, j, n] = own + back.conjugate() * back * out[0, j + 1, n]
        for d in range(1, min(len(out), rings - j)):
            for n in range(lanes):
                chain[n] *= mu[j + d, n]
                back = above * linked[n] * pivot[n].conjugate()
                out[d, j, n] = chain[n] * c[j + d, n] + back * out[d - 1, j + 1, n]
