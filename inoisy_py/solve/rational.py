"""A fractional power of an operator as a short sum of shifted inverses."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array

_MOST_POLES = 60


@dataclass(frozen=True)
class PartialFractions:
    """constant + Σ weights/(x + shifts). All are positive, so the sum loses no digits."""

    constant: float
    weights: Array
    shifts: Array

    def __call__(self, x: Array) -> Array:
        return self.constant + (self.weights / (x[..., None] + self.shifts)).sum(axis=-1)


@functools.cache
def inverse_power(power: float, largest: float, accuracy: float) -> PartialFractions:
    """x^−power on [1, largest], for 0 < power < 1; its square is within `accuracy`, relatively."""
    span = math.log(max(largest, 2))
    x = np.exp(np.linspace(0, span, 4000))
    for poles in range(_MOST_POLES):
        fit = _fit(power, span, poles)
        if np.abs((fit(x) * x**power) ** 2 - 1).max() <= accuracy:
            return fit
    raise InputError(f"field.accuracy: {accuracy:g} is out of reach on this grid; raise it")


def _fit(power: float, span: float, count: int) -> PartialFractions:
    """Least squares for log(C Π (x + zero)/(x + pole)), in the logarithms of all of these."""
    from scipy.optimize import least_squares

    # Chebyshev points in log x make the least-squares error nearly uniform.
    u = span * np.sin(np.linspace(0, np.pi / 2, 400))[:, None] ** 2
    signs = np.repeat([1.0, -1.0], count)

    def error(p: Array) -> Array:
        return p[0] + np.logaddexp(u, p[1:]) @ signs + power * u[:, 0]

    def jacobian(p: Array) -> Array:
        return np.hstack([np.ones_like(u), signs * np.exp(p[1:] - np.logaddexp(u, p[1:]))])

    # Evenly spaced pairs, each falling for the fraction `power` of its interval, start it well.
    step = (span + 4) / max(count, 1)
    middles = -2 + step * (np.arange(count) + 0.5)
    start = np.concatenate([[0.0], middles + power * step / 2, middles - power * step / 2])
    start[0] = -error(start).mean()
    p = least_squares(error, start, jacobian, method="lm", xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    constant, zeros, poles = math.exp(p[0]), np.exp(p[1 : count + 1]), np.exp(p[count + 1 :])
    gaps = poles - poles[:, None] + np.eye(count)
    return PartialFractions(
        constant, constant * ((zeros - poles[:, None]) / gaps).prod(axis=1), poles
    )
