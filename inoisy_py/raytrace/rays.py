"""Where, when and with what redshift a ray from the screen crosses the disk.

The observer is at infinity and azimuth −π/2. For the screen point (α, β) and inclination i,
λ = −α sin i and η = (α² − a²) cos²i + β². The crossings' Mino times are elliptic integrals.
The view from below, at 180° − i, is that from above with β reversed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ellipk, ellipkinc

from inoisy_py.config.black_hole import GasConfig
from inoisy_py.config.document import from_mapping
from inoisy_py.config.loading import validate
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.gas import Gas
from inoisy_py.models.spacetime import BlackHole, MassFunction
from inoisy_py.raytrace.geodesics import integrate

# Without a horizon a ray turns round long before this.
_DEEPEST = 1e3
# In the disk's own plane the first crossing would be the observer, so 90° is taken as a limit.
_NEARLY_EDGE_ON = 89.999


class Rays(NamedTuple):
    """Each is (orders, *screen shape), with NaN where there is no such crossing.

    `azimuth` is in radians and not wrapped. `time` is t_source − t_observer + r_o + 2 ln r_o.
    """

    radius: Array
    azimuth: Array
    time: Array
    redshift: Array


class Crossings(NamedTuple):
    """`u` = 1/r is continuous over the screen: 0 for a ray that has escaped, 1/r₊ if it fell in."""

    u: Array
    du: Array
    azimuth: Array
    time: Array
    lam: Array


def trace_rays(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    spin: float,
    charge: float = 0.0,
    inclination: float,
    orders: int = 3,
    inner_radius: float | None = None,
    gas: dict[str, float] | None = None,
    mass_function: MassFunction | None = None,
) -> Rays:
    """Where, when and with what redshift rays cross a thin disk.

    Args:
        alpha, beta: Points on the screen, in M. They broadcast.
        spin, charge, mass_function: As for `BlackHole`.
        inclination: From 0 to 180 degrees.
        orders: How many crossings.
        inner_radius: Where the disk ends, in M; by default at the horizon.
        gas: The keys of the config's section; by default the flow is Keplerian.

    Example:
        >>> trace_rays(6.0, 0.0, spin=0, inclination=0, orders=1).radius.round(2)
        array([5.08])
    """
    flow = chosen_gas(BlackHole(spin, charge, mass_function), inner_radius, gas)
    alpha, beta = np.broadcast_arrays(np.asarray(alpha, float), np.asarray(beta, float))
    rays = on_disk(
        find_crossings(flow.hole, inclination, alpha.ravel(), beta.ravel(), orders), flow
    )
    return Rays(*(part.reshape(orders, *alpha.shape) for part in rays))


def chosen_gas(hole: BlackHole, inner_radius: float | None, keys: dict[str, float] | None) -> Gas:
    return Gas(hole, validate(GasConfig, from_mapping(keys or {})), inner_radius)


def seen_from_above(inclination: float) -> tuple[float, int]:
    """The inclination below 90° that has the same rays, and the factor on β."""
    return min(inclination, 180 - inclination, _NEARLY_EDGE_ON), -1 if inclination > 90 else 1


def find_crossings(
    hole: BlackHole,
    inclination: float,
    alpha: Array,
    beta: Array,
    orders: int,
    tolerance: float = 1e-11,
) -> Crossings:
    if not 0 <= inclination <= 180 or orders < 1:
        raise InputError("the inclination must be from 0 to 180 degrees, and orders at least 1")
    inclination, mirror = seen_from_above(inclination)
    beta = mirror * beta
    a, sin, cos = (
        hole.spin,
        math.sin(math.radians(inclination)),
        math.cos(math.radians(inclination)),
    )
    u_end = _DEEPEST if math.isnan(hole.horizon) else 1 / hole.horizon
    out, all_lam = np.full((4, orders, len(alpha)), np.nan), -alpha * sin
    out[0] = u_end
    eta = (alpha**2 - a * a) * cos**2 + beta**2
    crosses = (eta > 0) & np.isfinite(eta)
    alpha, beta, lam, eta = alpha[crosses], beta[crosses], all_lam[crosses], eta[crosses]

    b = eta + lam**2 - a * a
    larger = (np.abs(b) + np.sqrt(b * b + 4 * a * a * eta)) / 2
    w = np.where(b > 0, larger, a * a * eta / larger)
    u_plus, rate = eta / w, np.sqrt(w + (a * cos) ** 2)
    psi, k = np.arctan2(cos * rate, np.abs(beta) * sin), -a * a * u_plus / w
    # A ray with β ≥ 0 passes its highest point before it first reaches the equator.
    sign, turns = np.where(beta >= 0, 1.0, -1.0), np.arange(orders)[:, None] + (beta >= 0)
    times = (2 * turns * ellipk(k) - sign * ellipkinc(psi, k)) / np.sqrt(w)

    constants = np.broadcast_arrays(
        a, hole.charge, lam, a * a - a * lam, eta + (lam - a) ** 2, b, w, u_plus
    )
    starts = np.array([np.sin(psi), sign * np.cos(psi) * rate])
    found = np.full((4, orders, len(alpha)), np.nan)
    integrate(np.array(constants, float), hole.cubics, starts, times, u_end, tolerance, found)
    # The part of ∫ λ/sin²θ dτ that spikes near the poles is elementary, and regular face-on.
    found[2] += np.where(alpha >= 0, -1, 1) * (
        np.pi * turns - sign * np.arctan2(np.abs(alpha) * cos, np.abs(beta))
    )
    out[:, :, crosses] = found
    u, du, gained, q = out
    with np.errstate(divide="ignore", invalid="ignore"):
        return Crossings(u, du, -np.pi / 2 - gained, 1 / u - 2 * np.log(u) - q, all_lam)


def hits(crossings: Crossings, gas: Gas) -> Array:
    return np.isfinite(crossings.du) & (crossings.u * gas.edge < 1)


def on_disk(crossings: Crossings, gas: Gas) -> Rays:
    hit = hits(crossings, gas)
    r, lam = 1 / crossings.u[hit], np.broadcast_to(crossings.lam, hit.shape)[hit]
    ut, ur, omega = gas.velocity(r)
    redshift = 1 / (ut * (1 - lam * omega) - ur * crossings.du[hit] * r * r / gas.hole.delta(r))
    out = np.full((4, *hit.shape), np.nan)
    out[:, hit] = r, crossings.azimuth[hit], crossings.time[hit], redshift
    return Rays(*out)
