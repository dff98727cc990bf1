"""Images of a steady source that is given by formulas."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.spacetime import BlackHole, MassFunction
from inoisy_py.models.user_code import finite_values
from inoisy_py.progress import log
from inoisy_py.raytrace.volume.paths import Marcher, Paths
from inoisy_py.raytrace.volume.probing import steps_for
from inoisy_py.raytrace.volume.transfer import add_up

Profile = Callable[[Array, Array], Any]
_TOLERATED_SHARE = 1e-3


def trace_volume(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    spin: float,
    charge: float = 0.0,
    inclination: float,
    emissivity: Profile,
    absorptivity: Profile | None = None,
    angular_momentum: Profile,
    spectral_index: float,
    outer_radius: float,
    inner_radius: float | None = None,
    mass_function: MassFunction | None = None,
) -> Array:
    """The intensity of a steady, axisymmetric source, in the emissivity's unit times M.

    The three functions take arrays r (in M) and θ (in radians). Steps follow their finest detail.

    Args:
        alpha, beta: Points on the screen, in M. They broadcast.
        spin, charge, mass_function: As for `BlackHole`.
        inclination: From 0 to 180 degrees.
        emissivity: J, in the gas's frame, at the observed frequency.
        absorptivity: K, likewise, per M. By default the source is transparent.
        angular_momentum: ℓ in M, of gas with u_μ ∝ (−1, 0, 0, ℓ).
        spectral_index: s, from −3 to 10. J goes as ν^−s, and K as ν^−(s + 2.5).
        outer_radius, inner_radius: Where the source ends, in M. By default, at the horizon.

    Example:
        >>> ball = dict(emissivity=lambda r, theta: np.exp(-r * r / 50), outer_radius=30)
        >>> gas = dict(angular_momentum=lambda r, theta: 0, spectral_index=0)
        >>> trace_volume([0, 10], 0, spin=0.9, inclination=60, **ball, **gas).round(1)
        array([2.4, 2.5])
    """
    hole = BlackHole(spin, charge, mass_function)
    edge = hole.edge(inner_radius)
    alpha, beta = np.broadcast_arrays(np.asarray(alpha, float), np.asarray(beta, float))
    if not (
        0 <= inclination <= 180
        and -3 <= spectral_index <= 10
        and 0 < edge < outer_radius < math.inf
    ):
        raise InputError(
            "the inclination must be from 0 to 180 degrees, the spectral index from -3 to 10, and "
            f"the outer radius finite and beyond the inner one, {edge:.3g}"
        )
    if not np.isfinite(alpha + beta).all():
        raise InputError("the points on the screen must be finite")
    gives = partial(_coefficient, emissivity, "emissivity")
    takes = partial(_coefficient, absorptivity or (lambda r, theta: 0.0), "absorptivity")
    steps = steps_for([gives, takes], edge, outer_radius)
    marcher = Marcher(hole, inclination, edge, outer_radius, steps, spectral_index)
    image, lost, whole = np.zeros(alpha.size), 0.0, 0.0
    for paths in marcher.paths(alpha.flatten(), beta.flatten()):
        momentum, exists = _circling(paths, angular_momentum)
        emission, depth = paths.factors(momentum, spectral_index)
        emission *= gives(paths.r, paths.theta)
        depth *= takes(paths.r, paths.theta)
        lost, whole = lost + emission[~exists].sum(), whole + emission.sum()
        add_up(paths.ends, emission * exists, depth * exists, image[paths.rays])
    if lost > _TOLERATED_SHARE * whole:
        log.warning(
            "where about %.2g%% of the light is, no gas can have that angular_momentum, so that "
            "part is dark; lower it near the hole and the axis",
            100 * lost / whole,
        )
    return image.reshape(alpha.shape)


def _coefficient(function: Profile, name: str, r: Array, theta: Array) -> Array:
    points = {"r": r, "theta": theta}
    values = finite_values(lambda r, theta: function(r, theta), name, points)
    if values.min(initial=0) < 0:
        raise InputError(f"{name} gives {values.min():g}; it must be from 0 up")
    return values


def _circling(paths: Paths, angular_momentum: Profile) -> tuple[Array, Array]:
    """Γv, and where that is slower than light."""
    frame, momentum = paths.frame, np.zeros((3, len(paths.r)))
    with np.errstate(all="ignore"):
        ell = np.asarray(angular_momentum(paths.r.copy(), paths.theta.copy()), float)
        speed = ell * frame.lapse / (frame.girth * (1 - frame.drag * ell))
        exists = np.abs(speed) < 1
        momentum[2] = np.where(exists, speed / np.sqrt(1 - speed * speed), 0)
    return momentum, exists
