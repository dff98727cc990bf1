"""Curves on the screen: the critical curve, and the direct images of circles in the disk."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.config.schema import Config
from inoisy_py.config.values import suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.gas import hole_of
from inoisy_py.models.spacetime import BlackHole, MassFunction
from inoisy_py.raytrace.rays import find_crossings


def _boundary(inside: Callable[[Array, Array], Array], points: int) -> Array:
    """(α, β) all round a region that is star-shaped about the screen's centre."""
    angle = np.linspace(0, 2 * np.pi, points)
    direction, low, high = (
        np.array([np.cos(angle), np.sin(angle)]),
        np.zeros(points),
        np.full(points, 30.0),
    )
    for _ in range(40):
        middle = (low + high) / 2
        within = inside(*(middle * direction))
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    return low * direction


def _horizon(hole: BlackHole) -> float:
    if math.isnan(hole.horizon):
        raise InputError(
            f"spin {hole.spin:g} and charge {hole.charge:g} give no horizon, and so no shadow"
        )
    return hole.horizon


def critical_curve(
    *,
    spin: float,
    charge: float = 0.0,
    inclination: float,
    points: int = 361,
    mass_function: MassFunction | None = None,
) -> Array:
    """The shadow's edge, as the rows α and β of a closed curve, in M.

    Args:
        spin, charge, mass_function: As for `BlackHole`.
        inclination: From 0 to 180 degrees.
        points: How many, evenly in angle about the screen's centre.

    Example:
        >>> critical_curve(spin=0, inclination=30, points=3)[0].round(3)
        array([ 5.196, -5.196,  5.196])
    """
    return shadow_edge(BlackHole(spin, charge, mass_function), inclination, points)


def shadow_edge(hole: BlackHole, inclination: float, points: int = 361) -> Array:
    spin, i = hole.spin, math.radians(inclination)
    horizon, rays = _horizon(hole), np.arange(points)

    def captured(alpha: Array, beta: Array) -> Array:
        """Whether the radial potential stays positive down to the horizon."""
        lam = -alpha * math.sin(i)
        k = (alpha**2 - spin**2) * math.cos(i) ** 2 + beta**2 + (lam - spin) ** 2
        low, high = np.full(points, horizon), np.full(points, 6.0)
        for _ in range(4):
            r = np.linspace(low, high, 40)
            # R/Δ, which has one minimum, at the ray's spherical orbit.
            margin = (r * r + spin * (spin - lam)) ** 2 / np.maximum(hole.delta(r), 1e-300) - k
            best = margin.argmin(axis=0)
            low, high = r[np.maximum(best - 1, 0), rays], r[np.minimum(best + 1, 39), rays]
        return margin.min(axis=0) > 0

    return _boundary(captured, points)


def _direct_image(hole: BlackHole, inclination: float, radius: float, points: int = 361) -> Array:
    def inside(alpha: Array, beta: Array) -> Array:
        return find_crossings(hole, inclination, alpha, beta, 1, 1e-8).u[0] * radius > 1 - 1e-7

    return _boundary(inside, points)


def inner_shadow(
    *,
    spin: float,
    charge: float = 0.0,
    inclination: float,
    points: int = 361,
    mass_function: MassFunction | None = None,
) -> Array:
    """The direct image of the horizon's equator, as the rows α and β of a closed curve, in M.

    Args:
        spin, charge, inclination, points, mass_function: As for `critical_curve`.

    Example:
        >>> inner_shadow(spin=0, inclination=0, points=3)[0].round(2)
        array([ 2.85, -2.85,  2.85])
    """
    hole = BlackHole(spin, charge, mass_function)
    return _direct_image(hole, inclination, _horizon(hole), points)


def overlays(names: Iterable[str], config: Config, on_screen: bool) -> list[tuple[str, Array]]:
    """Named curves for a picture: circles on a field, and their direct images on a screen."""
    if config.black_hole is None and not on_screen:
        raise InputError("--overlay needs a black hole; add --set black_hole.spin=...")
    hole, inclination, curves = hole_of(config), (config.camera or CameraConfig()).inclination, []
    circles = {
        "horizon": {"horizon": hole.horizon},
        "inner-shadow": {"inner shadow": hole.horizon},
        "isco": {"ISCO": hole.isco},
        "photon-orbits": dict(
            zip(("prograde photons", "retrograde photons"), hole.photon_orbits, strict=True)
        ),
    }
    for name in names:
        if name not in (known := [*circles, "critical-curve"]):
            raise InputError(f"there is no overlay {name!r}; {suggestion(name, known)}")
        if name in ("critical-curve", "inner-shadow") and not on_screen:
            raise InputError(
                f"the {name} is on the screen; draw it over a file from `inoisy trace`"
            )
        if name == "critical-curve":
            curves.append(("critical curve", shadow_edge(hole, inclination)))
        for label, radius in circles.get(name, {}).items():
            if math.isnan(radius):
                raise InputError(f"spin {hole.spin:g} and charge {hole.charge:g} give no {label}")
            circle = _boundary(lambda x, y, r=radius: np.hypot(x, y) < r, 361)  # type: ignore[misc]
            curves.append(
                (label, _direct_image(hole, inclination, radius) if on_screen else circle)
            )
    return curves
