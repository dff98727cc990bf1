"""log, exp, sine and cosine as polynomials, good to a few units in the last place.

Calls to the C library keep a loop from vectorising; these do not.
"""

import math

import numpy as np

from inoisy_py.compiled.jit import inline

_ATANH = tuple(2 / (2 * n + 1) for n in reversed(range(11)))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(11)))
_EXP = tuple(1 / math.factorial(n) for n in reversed(range(14)))
_LN2_HIGH, _LN2_LOW = 0.693145751953125, 1.4286068203094173e-06
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD
# Adding this leaves a number's nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_BITS_OF_ROUNDER = int(np.float64(_ROUNDER).view(np.int64))


@inline
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inline
def log(x: float) -> float:
    """For normal, positive x."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_SQRT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    power = np.int64(_BITS_OF_ROUNDER + exponent).view(np.float64) - _ROUNDER
    return power * math.log(2) + s * _polynomial(s * s, _ATANH)


@inline
def exp(x: float) -> float:
    """For x up to 709. Below −708 the result stays at exp(−708)."""
    x = x if x > -708.0 else -708.0
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    scale = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return scale * _polynomial(x - power * _LN2_HIGH - power * _LN2_LOW, _EXP)


@inline
def cos_sin_of_turns(turns: float) -> tuple[float, float]:
    """Of 2π·turns, for turns from 0 to 1."""
    half = math.pi * (turns - 0.5)
    sine, cosine = half * _polynomial(half * half, _SINE), _polynomial(half * half, _COSINE)
    return sine * sine - cosine * cosine, -2 * sine * cosine
