"""A polar field's variance, from the operator's responses and with no sampling."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from inoisy_py.fields.polar.equations import time_gains
from inoisy_py.grid import Array
from inoisy_py.solve.polar.operator import RingOperator, blocks, lanes_of
from inoisy_py.solve.polar.system import RingSystem
from inoisy_py.solve.rational import PartialFractions

Fractions = PartialFractions | None


def covariances(system: RingSystem, fractions: Fractions, ms: Iterable[int], bands: int) -> Array:
    """What ±m for these m add to the covariance of ring j with ring j + d, as [d, j].

    The two points lie on one spiral of `system.twist`.
    """
    count = len(system.rings.radii)
    if system.equation.name == "separable" and system.t:
        gains = np.pad(time_gains(system), [(0, bands), (0, 0)])
        overlaps = [np.sum(gains[:count] * gains[d : d + count], axis=1) for d in range(bands)]
        return np.array(overlaps) * covariances(replace(system, t=None), fractions, ms, bands)
    total = np.zeros((bands, count))
    m, bins = lanes_of(system, ms)
    for lanes in blocks(system, m) if m.size else []:
        operator = RingOperator(system, fractions, m[lanes], bins[lanes])
        products, weights = operator.products(bands), np.where(operator.m > 0, 2.0, 1.0)
        for d, band in enumerate(products):
            total[d, operator.rings] += _in_phase(operator, band, d) @ weights
    return total


def _in_phase(operator: RingOperator, products: Array, d: int) -> Array:
    """Their real part on the grid's rings, with the phase from ring j to ring j + d."""
    system = operator.system
    delay, turn = (
        np.roll(values, -d)[system.window] - values[system.window]
        for values in (system.delay, system.turn - system.twist)
    )
    if not delay.any():  # Only a radial flow leaves a phase along the spiral.
        return products[operator.rows].real
    out = np.empty(products[operator.rows].shape, complex)
    operator.rotate(np.array([products.real, products.imag]), delay, turn, out)
    return out.real


def harmonic_powers(
    system: RingSystem, fractions: Fractions, ring: int, m: Array, bins: Array
) -> Array:
    """The mean of |h|² on one of the grid's rings, for each lane."""
    powers = np.zeros(len(m))
    for lanes in blocks(system, m):
        operator = RingOperator(system, fractions, m[lanes], bins[lanes])
        probe = np.zeros((1, *operator.shape), operator.mass.dtype)
        probe[0, system.window.start + ring - operator.reach.start] = 1
        response = operator.solve(probe, transposed=True)[0] * operator.amplitude()
        powers[lanes] = np.sum(np.abs(response) ** 2, axis=0)
    return powers
