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
def inverse_power(
    power: float, largest: float, accuracy: float, is_complex: bool = False
) -> PartialFractions:
    """x^−power on [1, largest], for 0 < power < 1; its square is within `accuracy`, relatively.

    If `is_complex`, that holds for all x of such sizes with a real part from 1 up.
    """
    span = math.log(max(largest, 2))
    x = np.exp(np.linspace(0, span, 4000))
    if is_complex:  # The error is largest on the region's rim.
        x = np.append(_on_the_edge(x), x[-1] * np.exp(1j * np.linspace(0, np.arccos(1 / x[-1]))))
    # A complex fit is slower, and never does with fewer poles than about this.
    fewest = int(span * math.log(1 / accuracy) / 8) if is_complex else 0
    for poles in range(fewest, _MOST_POLES):
        fit = _fit(power, span, poles, is_complex)
        if np.abs((fit(x) * x**power) ** 2 - 1).max() <= accuracy:
            return fit
    raise InputError(f"field.accuracy: {accuracy:g} is out of reach on this grid; raise it")


def _on_the_edge(sizes: Array) -> Array:
    return 1 + 1j * np.sqrt(np.maximum(sizes * sizes - 1, 0))


def _fit(power: float, span: float, count: int, is_complex: bool) -> PartialFractions:
    """Least squares for log(C Π (x + zero)/(x + pole)), in the logarithms of all of these."""
    from scipy.optimize import least_squares

    # Chebyshev points in log x make the least-squares error nearly uniform.
    u = span * np.sin(np.linspace(0, np.pi / 2, 400))[:, None] ** 2
    u = np.log(_on_the_edge(np.exp(u))) if is_complex else u
    signs = np.repeat([1.0, -1.0], count)

    def log_sums(p: Array) -> Array:
        modulus = np.logaddexp(u.real, p)
        if not is_complex:
            return modulus
        return modulus + np.log(np.exp(u - modulus) + np.exp(p - modulus))

    def parts(values: Array) -> Array:
        return np.concatenate([values.real, values.imag]) if is_complex else values

    def error(p: Array) -> Array:
        return parts(p[0] + log_sums(p[1:]) @ signs + power * u[:, 0])

    def jacobian(p: Array) -> Array:
        return parts(np.hstack([np.ones_like(u), signs * np.exp(p[1:] - log_sums(p[1:]))]))

    # Evenly spaced pairs, each falling for the fraction `power` of its interval, start it well.
    step = (span + 4) / max(count, 1)
    middles = -2 + step * (np.arange(count) + 0.5)
    start = np.concatenate([[0.0], middles + power * step / 2, middles - power * step / 2])
    start[0] = -error(start)[: len(u)].mean()
    p = least_squares(error, start, jacobian, method="lm", xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    constant, zeros, poles = math.exp(p[0]), np.exp(p[1 : count + 1]), np.exp(p[count + 1 :])
    gaps = poles - poles[:, None] + np.eye(count)
    return PartialFractions(
        constant, constant * ((zeros - poles[:, None]) / gaps).prod(axis=1), poles
    )
