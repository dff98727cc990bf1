"""Integrating rays backwards from the screen, in Mino time τ.

With u = 1/r, c = a² − aλ, K = η + (λ − a)² and D = Δu², the radial motion is u″ = U′/2 for
U = (1 + cu²)² − Ku²D. With cos θ = √u₊ s, the polar motion is s″ = −Bs − 2a²u₊s³. Neither needs
care at a turning point. Both are second order with no first derivative, so each step is
Störmer's rule, extrapolated to zero step size; azimuth and time ride along as quadratures.
"""

import math
from typing import Any, NamedTuple

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array
from inoisy_py.models.mass import hayward_mass, piece_at, spline_mass

_hayward, _spline, _piece_at = inline(hayward_mass), inline(spline_mass), inline(piece_at)
_SUBSTEPS = (1, 2, 3, 4, 5, 6)
_MOST_STEPS = 20_000


def _extrapolation_weights(counts: tuple[int, ...]) -> tuple[float, ...]:
    return tuple(math.prod(n * n / (n * n - m * m) for m in counts if m != n) for n in counts)


_WEIGHTS = _extrapolation_weights(_SUBSTEPS)
# Against the extrapolation that does without the coarsest result.
_ERROR_WEIGHTS = tuple(
    a - b for a, b in zip(_WEIGHTS, (0.0, *_extrapolation_weights(_SUBSTEPS[1:])), strict=True)
)
_EXPONENT = 1 / (2 * len(_SUBSTEPS) - 1)


class Ray(NamedTuple):
    a: float
    charge: float
    lam: float
    c: float
    k: float
    b: float
    w: float
    u_plus: float
    # Of a user's mass function, if there is one.
    cubics: Array


State = Any  # (u, u′, s, s′, azimuth gained, q)


@inline
def _mass(ray: Ray, u: float) -> tuple[float, float, float]:
    if len(ray.cubics) == 0:
        return _hayward(u, ray.charge)
    place = _piece_at(u)
    piece = int(min(place, len(ray.cubics) - 1)) if u > 0 and place > 0 else 0
    return _spline(u, place - piece, ray.cubics[piece])


@inline
def radial_force(ray: Ray, u: float) -> tuple[float, float, float, float]:
    """u″, and D, m and (1 − m)/u."""
    m, slope, deficit = _mass(ray, u)
    d = 1 + u * (ray.a * ray.a * u - 2 * m)
    half_d_prime = ray.a * ray.a * u - m - slope * u
    return u * (2 * ray.c * (1 + ray.c * u * u) - ray.k * (d + u * half_d_prime)), d, m, deficit


@inline
def radial_rates(
    ray: Ray, u: float, du: float, d: float, m: float, deficit: float, inbound: bool
) -> tuple[float, float]:
    """Of the azimuth, and of q = time − r − 2 ln r + constant, less their parts from θ."""
    a, c, aa = ray.a, ray.c, ray.a * ray.a
    p = 1 + c * u * u
    if inbound:  # The same function, arranged so that nothing cancels as u → 0.
        radial = (c * (1 + aa * u * u) - 2 * deficit + 4 * m - 2 * aa * u) / d
        radial += (1 + 2 * u) * (d * ray.k - c * (1 + p)) / (1 + du)
    else:
        radial = ((1 + aa * u * u) * p / d - du * (1 + 2 * u)) / (u * u)
    return a * p / d - a, radial - c


@inline
def _stormer(ray: Ray, start: State, h: float, count: int, full: bool) -> State:
    u, du, s, ds, phi, q = start
    h, inbound = h / count, du > 0
    for n in range(count + 1):
        ddu, d, m, deficit = radial_force(ray, u)
        dds = -s * (ray.b + 2 * ray.a * ray.a * ray.u_plus * s * s) if full else 0.0
        if n > 0:
            du, ds = du + h / 2 * ddu, ds + h / 2 * dds
        if full:
            turning, ageing = radial_rates(ray, u, du, d, m, deficit, inbound)
            # The azimuth's spike near the poles is left to the caller.
            tilt = ray.a * ray.a * s * s
            turning, ageing = turning + ray.lam * tilt / (ray.w + tilt), ageing + tilt * ray.u_plus
            weight = h if 0 < n < count else h / 2
            phi, q = phi + weight * turning, q + weight * ageing
        if n < count:
            du, ds = du + h / 2 * ddu, ds + h / 2 * dds
            u, s = u + h * du, s + h * ds
    return u, du, s, ds, phi, q


@inline
def _add(a: State, factor: float, b: State) -> State:
    first = a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]
    return (
        first[0],
        first[1],
        first[2],
        a[3] + factor * b[3],
        a[4] + factor * b[4],
        a[5] + factor * b[5],
    )


@inline
def _advance(
    ray: Ray, state: State, span: float, u_end: float, tolerance: float, full: bool
) -> State:
    """The state after `span`; or the first one beyond the horizon or infinity, if the ray ends."""
    h = 1.5 / math.sqrt(ray.k + abs(ray.c) + 1)
    for _ in range(_MOST_STEPS):
        h = min(h, span)
        best = error = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for n in range(len(_SUBSTEPS)):
            trial = _stormer(ray, state, h, _SUBSTEPS[n], full)
            best, error = _add(best, _WEIGHTS[n], trial), _add(error, _ERROR_WEIGHTS[n], trial)
        size = abs(error[0]) * math.sqrt(ray.k + 1) + abs(error[1]) + abs(error[2]) + abs(error[4])
        size += abs(error[5]) / (10 + abs(best[5]))
        if size <= tolerance:
            state, span = best, span - h
            if span <= 0 or not 0 < state[0] < u_end:
                return state
        h *= min(max(0.8 * (tolerance / size) ** _EXPONENT, 0.2), 3.0) if size < math.inf else 0.2
    return u_end, 0.0, 0.0, 0.0, 0.0, 0.0


@kernel
def integrate(
    constants: Array,
    cubics: Array,
    starts: Array,
    times: Array,
    u_end: float,
    tolerance: float,
    out: Array,
) -> None:
    """out[:, n, ray] = u, u′, azimuth and q at times[n, ray].

    Where the ray has ended by then, u is 0 or `u_end` and the rest is left alone.
    """
    for r in range(constants.shape[1]):
        v = constants[:, r]
        ray = Ray(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], cubics)
        state, now, end = (0.0, 1.0, starts[0, r], starts[1, r], 0.0, 0.0), 0.0, -1.0
        for n in range(len(times)):
            span = times[n, r] - now
            if end < 0:
                # First u alone: the quadratures diverge at both ends of a ray.
                u = _advance(ray, state, span, u_end, 100 * tolerance, False)[0]
                if 0 < u < u_end:
                    state, now = _advance(ray, state, span, u_end, tolerance, True), times[n, r]
                    u = state[0]
                if not 0 < u < u_end:
                    end = 0.0 if u <= 0 else u_end
            out[0, n, r] = state[0] if end < 0 else end
            if end < 0:
                out[1, n, r], out[2, n, r], out[3, n, r] = state[1], state[4], state[5]
