"""How much of the equation's variance a grid keeps, by radius."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc

from inoisy_py.fields.matern import advection_norm, matern_norm
from inoisy_py.fields.polar.equations import time_gains
from inoisy_py.fields.polar.variance import Fractions, harmonic_powers
from inoisy_py.grid import Array
from inoisy_py.models.axisymmetric import Profile
from inoisy_py.solve.polar.operator import fractional_part
from inoisy_py.solve.polar.rings import Rings
from inoisy_py.solve.polar.system import RingSystem, build_system

# A long, smooth sum takes its first terms one by one, and the rest at this ratio.
_FIRST_TERMS, _RATIO = 24, 1.08
# Harmonics whose mass is above this are summed as for a homogeneous field.
_LARGEST_MASS = 1e6
_RADII_REPORTED = 7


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
        moving = float(np.sum(time_gains(system, slice(ring, ring + 1)) ** 2))
        return moving * _kept_variance(replace(system, t=None), fractions, ring)
    m, bins, weights = _thinned_lanes(system, ring, system.rings.top[ring], system.frames)
    return float(weights @ harmonic_powers(system, fractions, ring, m, bins))


def _true_variance(system: RingSystem, profile: Profile, accuracy: float, ring: int) -> float:
    """With rings as fine, and harmonics as many, as it takes. Infinite for β ≤ 1."""
    equation, t, j = system.equation, system.t, system.window.start + ring
    if equation.name == "advection-diffusion" and equation.power <= 1:
        return math.inf
    if equation.name == "separable" and t:
        half = t.length / (2 * np.asarray(system.tensor.time)[j])
        still = _true_variance(replace(system, t=None), profile, accuracy, ring)
        return (1 - math.tanh(half) / half) * still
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
    if linear:  # The tail is that of a homogeneous field beyond the highest frequency.
        variance = equation.norm / advection_norm(equation.power)
        tail = np.asarray(system.tensor.sigma)[j] ** 2 * largest ** (2 - 2 * equation.power)
        return float(powers.sum() + variance * tail)
    detuning = bins + m * system.rate[j] / omega
    inside = bend * m * m + square * detuning**2 < largest
    return float(powers[inside].sum()) + _tail(system, j, largest)


def _tail(system: RingSystem, j: int, largest: float) -> float:
    """A Matérn field's variance in the harmonics whose mass exceeds 1 + `largest`."""
    d, alpha = 3 if system.t else 2, 2 * system.equation.power
    variance = (
        np.asarray(system.tensor.sigma)[j] ** 2 * system.equation.norm / matern_norm(alpha, d)
    )
    return float(variance * betainc(alpha - d / 2, (d - 1) / 2, 1 / (1 + largest)))
