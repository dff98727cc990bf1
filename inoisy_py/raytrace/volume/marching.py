"""Stepping along rays backwards from the screen.

The radial motion is that of `geodesics`. The direction n moves on the unit sphere, as
n″ = a²n_z e_z − (η + λ² + 2a²n_z²) n, which has no trouble at the axis; the hole's drag turns it
further. The independent variable counts steps, whose length is a smooth function of the state. So
a plain sum over the steps is a trapezoid rule on an even grid, which converges very fast.
"""

import math
from typing import Any, NamedTuple

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array
from inoisy_py.raytrace.geodesics import Ray, radial_force, radial_rates

# u, u′, the drag's azimuth, q; n; n′.
State = Any
RADIUS, THETA, PHI, TIME, SPAN, OUTWARD, SOUTHWARD, ROWS = range(8)
# The azimuth and the time diverge at the horizon: a step covers this share of what is left.
_TO_THE_HORIZON = 0.4
# A ray that has gone four times round is given up. Its share of a pixel is below 1e-9.
_MOST_TURNING = 8 * math.pi


class Steps(NamedTuple):
    """The longest step in ln r, in θ, in any angle, and in M.

    Within `sheet` of the equator's cos θ, a step is `sheet_share` of that.
    """

    log_radius: float = 0.06
    theta: float = 0.06
    angle: float = 0.08
    length: float = math.inf
    sheet: float = math.inf
    sheet_share: float = 1.0


class Bounds(NamedTuple):
    """In u = 1/r: where the source is, the horizon, and where a ray is given up."""

    outer: float
    inner: float
    horizon: float
    last: float


@inline
def _step_length(y: State, steps: Steps, bounds: Bounds) -> float:
    u, du, nz, dz = y[0], y[1], y[6], y[9]
    r, turning = 1 / max(u, bounds.outer), y[7] * y[7] + y[8] * y[8] + dz * dz
    per_length = r / steps.length
    radial = r * (1 / steps.log_radius + per_length) + 1 / (_TO_THE_HORIZON * (bounds.horizon - u))
    polar = 1 / (steps.theta**2 * (y[4] * y[4] + y[5] * y[5] + 1e-30))
    sheet = 1 / (steps.sheet_share**2 * (nz * nz + steps.sheet**2))
    angular = turning * (1 / steps.angle + per_length) ** 2
    return 1 / math.sqrt((du * radial) ** 2 + dz * dz * (polar + sheet) + angular + 25)


@inline
def _change(ray: Ray, y: State, h: float) -> State:
    ddu, d, m, deficit = radial_force(ray, y[0])
    turning, ageing = radial_rates(ray, y[0], y[1], d, m, deficit, y[1] > 0)
    lift = ray.a * ray.a * y[6]
    pull = -h * (ray.b + ray.a * ray.a + 2 * lift * y[6])
    return (
        h * y[1], h * ddu, h * turning, h * (ageing + lift * y[6]),
        h * y[7], h * y[8], h * y[9],
        pull * y[4], pull * y[5], pull * y[6] + h * lift,
    )  # fmt: skip


@inline
def _plus(y: State, f: float, k: State) -> State:
    return (
        y[0] + f * k[0], y[1] + f * k[1], y[2] + f * k[2], y[3] + f * k[3], y[4] + f * k[4],
        y[5] + f * k[5], y[6] + f * k[6], y[7] + f * k[7], y[8] + f * k[8], y[9] + f * k[9],
    )  # fmt: skip


@inline
def _runge_kutta(ray: Ray, y: State, h: float, steps: Steps, bounds: Bounds) -> State:
    k = _change(ray, y, h)
    total = _plus(y, 1 / 6, k)
    for share, weight in ((0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
        trial = _plus(y, share, k)
        k = _change(ray, trial, _step_length(trial, steps, bounds))
        total = _plus(total, weight, k)
    return total


@inline
def _share_inside(u: float, change: float, bounds: Bounds) -> float:
    """Of a step. Counting whole steps would draw rings on the image."""
    per_u = 1 / (abs(change) + 1e-300)
    before = min(max((u - bounds.outer) * per_u, -0.5), 0.5)
    after = min(max((bounds.inner - u) * per_u, -0.5), 0.5)
    return before + after


@inline
def _record(y: State, span: float, bounds: Bounds, out: Array, n: int) -> None:
    u, sine = y[0], math.sqrt(y[4] * y[4] + y[5] * y[5]) + 1e-100
    out[RADIUS, n] = 1 / min(max(u, bounds.outer), bounds.inner)
    out[THETA, n] = min(math.atan2(sine, y[6]), math.pi)
    out[PHI, n] = math.atan2(y[5], y[4]) - y[2]
    out[TIME, n], out[SPAN, n] = 1 / u - 2 * math.log(u) - y[3], span
    # dr/dT and dθ/dT, forward in time.
    out[OUTWARD, n] = y[1] / (u * u)
    out[SOUTHWARD, n] = sine * y[9] - y[6] * (y[4] * y[7] + y[5] * y[8]) / sine


@kernel
def march(
    spin: float,
    charge: float,
    cubics: Array,
    inclination: float,
    alpha: Array,
    beta: Array,
    steps: Steps,
    bounds: Bounds,
    out: Array,
    ends: Array,
) -> int:
    """Samples for as many rays as `out` holds, which are counted. Ray n's end before ends[n]."""
    sin, cos, count = math.sin(inclination), math.cos(inclination), 0
    for n in range(len(alpha)):
        lam, eta = -alpha[n] * sin, (alpha[n] ** 2 - spin * spin) * cos * cos + beta[n] ** 2
        c, k, b = spin * (spin - lam), eta + (lam - spin) ** 2, eta + lam * lam - spin * spin
        ray = Ray(spin, charge, lam, c, k, b, 0.0, 0.0, cubics)
        y = (0.0, 1.0, 0.0, 0.0, 0.0, -sin, cos, alpha[n], beta[n] * cos, beta[n] * sin)
        left = _MOST_TURNING / math.sqrt(alpha[n] ** 2 + beta[n] ** 2 + 1)
        while y[0] < bounds.last and left > 0:
            h = _step_length(y, steps, bounds)
            share = _share_inside(y[0], h * y[1], bounds)
            if share > 0:
                if count == out.shape[1]:
                    return n
                _record(y, h * share, bounds, out, count)
                count += 1
            elif y[1] < 0 and y[0] < bounds.outer:
                break
            y, left = _runge_kutta(ray, y, h, steps, bounds), left - h
        ends[n] = count
    return len(alpha)
