"""Synchrotron light from the disk: its pitch angle, its path, and its electric vector.

The model is that of Narayan et al. (2021) and Gelles et al. (2021). The magnetic field is given in
the gas's frame, along the axes of the zero-angular-momentum observer (ZAMO) after one boost. The
electric vector reaches the screen through the Walker–Penrose constant, which the rotating Hayward
metric has too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inoisy_py.config.document import from_mapping
from inoisy_py.config.emission import Synchrotron
from inoisy_py.config.loading import validate
from inoisy_py.grid import Array
from inoisy_py.models.gas import Gas
from inoisy_py.models.spacetime import BlackHole, MassFunction
from inoisy_py.raytrace.rays import Crossings, chosen_gas, find_crossings, hits, seen_from_above


class Polarization(NamedTuple):
    """Each is (orders, *screen shape), with NaN where there is no such crossing.

    `evpa` is the electric vector's angle in degrees, from +β towards −α, in (−90, 90]. `sin_pitch`
    is the sine of the angle between the photon and the field, in the gas's frame; where it is 0
    nothing is emitted. `path` is the way through the disk, in units of its thickness.
    """

    evpa: Array
    sin_pitch: Array
    path: Array


def polarize_rays(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    spin: float,
    charge: float = 0.0,
    inclination: float,
    orders: int = 3,
    magnetic_field: Sequence[float],
    inner_radius: float | None = None,
    gas: dict[str, float] | None = None,
    mass_function: MassFunction | None = None,
) -> Polarization:
    """The polarization of the rays that `trace_rays` follows.

    Args:
        alpha, beta: Points on the screen, in M.
        magnetic_field: Its direction in the gas's frame, as (radial, toroidal, vertical).
        spin, charge, inclination, orders, inner_radius, gas, mass_function: As for `trace_rays`.

    Example:
        >>> rays = polarize_rays(-7, 7, spin=0, inclination=0, magnetic_field=(0, 1, 0))
        >>> round(float(rays.evpa[0]))  # Radial.
        45
    """
    field = validate(Synchrotron, from_mapping({"magnetic_field": magnetic_field})).magnetic_field
    flow = chosen_gas(BlackHole(spin, charge, mass_function), inner_radius, gas)
    alpha, beta = np.broadcast_arrays(np.asarray(alpha, float), np.asarray(beta, float))
    screen = alpha.ravel(), beta.ravel()
    crossings = find_crossings(flow.hole, inclination, *screen, orders)
    parts = polarize(crossings, flow, inclination, *screen, field)
    return Polarization(*(part.reshape(orders, *alpha.shape) for part in parts))


def polarize(
    crossings: Crossings,
    gas: Gas,
    inclination: float,
    alpha: Array,
    beta: Array,
    field: Sequence[float],
) -> Polarization:
    # From below, we see the mirror image of a disk whose field, an axial vector, is mirrored too.
    inclination, mirror = seen_from_above(inclination)
    direction = np.array([field[0], field[1], mirror * field[2]]) / math.hypot(*field)
    hit, a, tilt = hits(crossings, gas), gas.hole.spin, math.radians(inclination)
    order, ray = np.nonzero(hit)
    alpha, beta, r = alpha[ray], mirror * beta[ray], 1 / crossings.u[hit]
    eta, zamo = (alpha**2 - a * a) * math.cos(tilt) ** 2 + beta**2, _Zamo(gas, r)

    photon = zamo.photon(crossings.lam[ray], crossings.du[hit], (-1.0) ** order * np.sqrt(eta))
    in_the_gas = _boosted(photon, -zamo.gas)
    heading = in_the_gas[1:] / in_the_gas[0]
    electric = np.cross(heading, direction, axisa=0, axisc=0)
    emitted = _boosted(np.array([0 * r, *electric]), zamo.gas)
    kappa = _walker_penrose(a, r, zamo.coordinates(photon), zamo.coordinates(emitted))

    # Its real part is along β, and its imaginary part along −α.
    on_screen = kappa.conjugate() * (beta - 1j * (alpha + a * math.sin(tilt)))
    out = np.full((3, *hit.shape), np.nan)
    evpa = mirror * np.angle(on_screen, deg=True)
    out[:, hit] = 90 - (90 - evpa) % 180, np.linalg.norm(electric, axis=0), 1 / np.abs(heading[2])
    return Polarization(*out)


class _Zamo:
    """Its frame at equatorial radii. Vectors in it are rows of (t, r, φ, z)."""

    def __init__(self, gas: Gas, r: Array) -> None:
        (_, g_tp, g_pp), delta = gas.hole.metric(r), gas.hole.delta(r)
        self._r, self._dragging = r, -g_tp / g_pp
        self._lapse, self._radial, self._around = np.sqrt([delta / g_pp, r * r / delta, g_pp])
        ut, ur, omega = gas.velocity(r)
        # The space part of the gas's four-velocity.
        self.gas = np.array(
            [self._radial * ur, self._around * ut * (omega - self._dragging), 0 * r]
        )

    def photon(self, lam: Array, outwards: Array, upwards: Array) -> Array:
        """With unit energy at infinity. `outwards` is p^r, and `upwards` is −p_θ."""
        energy = (1 - self._dragging * lam) / self._lapse
        return np.array([energy, self._radial * outwards, lam / self._around, upwards / self._r])

    def coordinates(self, vector: Array) -> tuple[Array, ...]:
        """Boyer–Lindquist's (t, r, θ, φ)."""
        t = vector[0] / self._lapse
        phi = self._dragging * t + vector[2] / self._around
        return t, vector[1] / self._radial, -vector[3] / self._r, phi


def _boosted(vector: Array, velocity: Array) -> Array:
    """Out of a frame that moves with that space part of a four-velocity."""
    gamma, along = np.sqrt(1 + np.sum(velocity**2, axis=0)), np.sum(velocity * vector[1:], axis=0)
    space = vector[1:] + velocity * (along / (1 + gamma) + vector[0])
    return np.array([gamma * vector[0] + along, *space])


def _walker_penrose(a: float, r: Array, p: tuple[Array, ...], f: tuple[Array, ...]) -> Array:
    """κ₁ + iκ₂ on the equator, for the momentum p and the electric vector f."""
    t, radial, theta, phi = range(4)

    def wedge(i: int, j: int) -> Array:
        return p[i] * f[j] - p[j] * f[i]

    first = wedge(t, radial) + a * wedge(radial, phi)
    second = a * wedge(t, theta) - (r * r + a * a) * wedge(phi, theta)
    return r * (first + 1j * second)
