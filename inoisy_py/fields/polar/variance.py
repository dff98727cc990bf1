"""A polar field's variance, from the operator's responses and with no sampling."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc

from inoisy_py.fields.polar.equations import time_gains
from inoisy_py.grid import Array, spans
from inoisy_py.models.axisymmetric import Profile
from inoisy_py.solve.polar import kernels
from inoisy_py.solve.polar.operator import RingOperator, blocks, fractional_part, lanes_of
from inoisy_py.solve.polar.rings import Rings
from inoisy_py.solve.polar.system import RingSystem, build_system
from inoisy_py.solve.rational import PartialFractions

Fractions = PartialFractions | None
# Sources this many e-folds apart share a solve; their responses overlap by less than 1e-4.
_APART, _APART_PER_SOLVE, _MOST_FOLDS_PER_RING = 9.0, 3.0, 4.0
_SOURCES_AT_ONCE = 2
# A long, smooth sum takes its first terms one by one, and the rest at this ratio.
_FIRST_TERMS, _RATIO = 24, 1.08
# Harmonics whose mass is above this are summed as for a homogeneous field.
_LARGEST_MASS = 1e6
_RADII_REPORTED = 7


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
        products, weights = _products(operator, bands), np.where(operator.m > 0, 2.0, 1.0)
        for d, band in enumerate(products):
            total[d, operator.rings] += _in_phase(operator, band, d) @ weights
    return total


def _products(operator: RingOperator, bands: int) -> Array:
    """The mean of conj(h_j)·h_(j+d) in each lane, as the sum over a source on each ring."""
    system, amplitude = operator.system, operator.amplitude()
    decay = system.decay(operator.mass.real.min(axis=1), operator.reach)
    folds = np.cumsum(np.minimum(decay, _MOST_FOLDS_PER_RING))
    apart = _APART + _APART_PER_SOLVE * system.equation.power
    gaps = np.searchsorted(folds, folds + apart) - np.arange(len(folds))
    stride = min(gaps.max() + bands, len(folds))
    products = np.zeros((bands, *operator.shape), operator.mass.dtype)
    for group in spans(stride, _SOURCES_AT_ONCE):
        planes = np.zeros((group.stop - group.start, *operator.shape), products.dtype)
        for plane, first in zip(planes, range(group.start, group.stop), strict=True):
            plane[first::stride] = amplitude[first::stride]
        kernels.add_products(operator.solve(planes), products)
    return products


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


@dataclass(frozen=True)
class Share:
    """The rms at a radius: on this grid, and of the equation with the same period."""

    radius: float
    rms: float
    true_rms: float


def variance_shares(
    system: RingSystem, profile: Profile, accuracy: float, span: tuple[float, float]
) -> list[Share]:
    """On a few rings, evenly in the logarithm between the radii of `span`."""
    radii, fractions = system.rings.radii, fractional_part(system, accuracy)
    low, high = np.clip(span, radii[radii > 0][0], radii[-1])
    wanted = np.geomspace(low, high, _RADII_REPORTED)
    return [
        Share(
            float(radii[ring]),
            math.sqrt(_kept_variance(system, fractions, ring)),
            math.sqrt(_true_variance(system, profile, accuracy, ring)),
        )
        for ring in np.unique(np.abs(radii - wanted[:, None]).argmin(axis=1))
    ]


def _terms(low: float, high: float, centre: float = 0.0, also: Iterable[float] = ()) -> Array:
    """Whole numbers and weights for a sum from `low` to `high` that peaks at `centre`."""
    reach = max(high - centre, centre - low, _FIRST_TERMS) / _FIRST_TERMS
    far = _FIRST_TERMS * _RATIO ** np.arange(math.ceil(math.log(reach, _RATIO)) + 1)
    offsets = np.rint([*range(_FIRST_TERMS), *far])
    numbers = np.rint(
        [*(np.rint(centre) + offsets), *(np.rint(centre) - offsets), *also, low, high]
    )
    numbers = np.unique(numbers[(numbers >= low) & (numbers <= high)])
    gaps = np.diff(numbers, prepend=low - 1, append=high + 1)
    return np.array([numbers, (gaps[1:] + gaps[:-1]) / 2])


def _thinned_lanes(system: RingSystem, ring: int, top: float, band: int) -> Array:
    """m, the bin and a weight, for lanes that stand for all within `band` of the ring's ridge."""
    lanes = []
    for m, weight in _terms(0, top).T:
        ridge = -m * system.rate[system.window][ring] / system.fundamental
        low = math.ceil(ridge - band / 2) if system.t else 0
        static = system.frames * math.ceil(low / system.frames)
        numbers, weights = _terms(low, low + band - 1, ridge, static + np.arange(-1, 2))
        bins = np.where(numbers != static, numbers, np.nan) if system.t else numbers
        lanes.append([np.full(len(bins), m), bins, weights * weight * (2 if m else 1)])
    return np.concatenate(lanes, axis=1)


def _kept_variance(system: RingSystem, fractions: Fractions, ring: int) -> float:
    if system.equation.name == "separable" and system.t:
        return _moving_share(system, ring) * _kept_variance(
            replace(system, t=None), fractions, ring
        )
    m, bins, weights = _thinned_lanes(system, ring, system.rings.top[ring], system.frames)
    return float(weights @ harmonic_powers(system, fractions, ring, m, bins))


def _moving_share(system: RingSystem, ring: int) -> float:
    return float(np.sum(time_gains(system, slice(ring, ring + 1)) ** 2))


def _true_variance(system: RingSystem, profile: Profile, accuracy: float, ring: int) -> float:
    """With rings as fine, and harmonics as many, as it takes. Infinite for the β = 1 equation."""
    equation, t, j = system.equation, system.t, system.window.start + ring
    if equation.name == "advection-diffusion" and equation.power == 1:
        return math.inf
    if equation.name == "separable" and t:
        still = _true_variance(replace(system, t=None), profile, accuracy, ring)
        return _moving_share(system, ring) * still
    bend, omega, radius = system.bend[j], system.fundamental, system.radii[j]
    square, linear = system.square[j] * omega**2, abs(system.linear[j]) * omega
    largest = max(_LARGEST_MASS, 1e3 * bend, 1e3 * (square + linear) if t else 0)
    top = math.ceil(math.sqrt(largest / bend))
    band = 2 * math.ceil(largest / linear if linear else math.sqrt(largest / square)) if t else 1
    step = min(0.1 * math.sqrt(np.asarray(system.tensor.xx)[j] / largest), 1e-3 * radius)
    rings = Rings(radius + max(step, 1e-12 * radius) * np.arange(-1, 2), np.full(3, top))
    fine = build_system(profile, rings, t and replace(t, points=band), equation)
    # No harmonic is to be another's alias.
    unaliased = replace(fine, t=t and replace(t, points=2**60))
    m, bins, weights = _thinned_lanes(unaliased, 1, top, band)
    powers = weights * harmonic_powers(unaliased, fractional_part(fine, accuracy), 1, m, bins)
    if linear:  # Its spectrum is steep enough to leave no tail.
        return float(powers.sum())
    detuning = bins + m * system.rate[j] / omega
    inside = bend * m * m + square * detuning**2 < largest
    return float(powers[inside].sum()) + _tail(system, j, largest)


def _tail(system: RingSystem, j: int, largest: float) -> float:
    """A Matérn field's variance in the harmonics whose mass exceeds 1 + `largest`."""
    d, alpha = 3 if system.t else 2, 2 * system.equation.power
    nu = alpha - d / 2
    unit_norm = (4 * math.pi) ** (d / 2) * math.exp(math.lgamma(alpha) - math.lgamma(nu))
    variance = np.asarray(system.tensor.sigma)[j] ** 2 * system.equation.norm / unit_norm
    return float(variance * betainc(nu, (d - 1) / 2, 1 / (1 + largest)))
