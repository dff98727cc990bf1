"""Gaussian spots that move with the gas, evaluated on the rays and not on the field's grid."""

import math

import numpy as np

from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import kernel
from inoisy_py.config.emission import HotSpot
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.gas import Gas
from inoisy_py.raytrace.imaging import PASSES, deposit
from inoisy_py.raytrace.optics import Samples

# In σ. A Gaussian is down to 2e-11 here.
_REACH = 7.0
# The table of a path has this step in M, unless it would get too long.
_STEP, _MOST_STEPS = 0.02, 1 << 21
# A spot that is this close to the disk's edge, in M, has gone.
_GONE = 1e-4


def check_spot(name: str, spot: HotSpot, gas: Gas) -> None:
    if spot.radius <= gas.edge + _GONE:
        raise InputError(
            f"hot_spots.{name}.radius: {spot.radius:g} is inside the disk's inner edge, at "
            f"{gas.edge:.3g}; move it outwards"
        )


def path_of(spot: HotSpot, gas: Gas, times: Array) -> tuple[Array, Array]:
    """The radius and the azimuth, in radians, of the gas that carries it, at rising times."""
    from scipy.integrate import solve_ivp

    def rates(_: float, state: Array) -> list[float]:
        ut, ur, omega = gas.velocity(np.array([max(state[0], gas.edge + _GONE / 2)]))
        return [ur[0] / ut[0], omega[0]]

    def has_gone(_: float, state: Array) -> float:
        return state[0] - gas.edge - _GONE

    has_gone.terminal = True  # type: ignore[attr-defined]
    start, path = [spot.radius, math.radians(spot.azimuth)], np.zeros((2, len(times)))
    path[0], elapsed = gas.edge, times - spot.time
    path[:, elapsed == 0] = np.array(start)[:, None]
    for side in (np.flatnonzero(elapsed > 0), np.flatnonzero(elapsed < 0)[::-1]):
        if side.size:
            span, options = (0, elapsed[side[-1]]), {"rtol": 1e-9, "atol": 1e-10}
            found = solve_ivp(rates, span, start, t_eval=elapsed[side], events=has_gone, **options)
            path[:, side[: len(found.t)]] = np.reshape(found.y, (2, -1))
    return path[0], path[1]


class Spot:
    """One spot as the rays see it, over the frames at `times`."""

    def __init__(
        self, spot: HotSpot, gas: Gas, samples: list[Samples], light: str, times: Array
    ) -> None:
        delays = np.concatenate([[0.0], *(order.delay for order in samples)])
        self._start, end = times[0] + delays.min(), times[-1] + delays.max() + _STEP
        count = min(math.ceil((end - self._start) / _STEP), _MOST_STEPS)
        table, self._step = np.linspace(self._start, end, count + 1, retstep=True)
        radius, azimuth = path_of(spot, gas, table)
        # It shrinks as it falls in, or its rim would shine on from outside the horizon for ever.
        room = min(spot.radius - gas.edge, 2 * spot.width)
        width = spot.width * np.clip((radius - gas.edge) / room, 1e-9, 1)
        peak = spot.brightness * (radius > gas.edge)
        if spot.duration:
            peak = peak * np.exp(-0.5 * ((table - spot.time) / spot.duration) ** 2)
        self._table = np.column_stack([radius, azimuth / (2 * np.pi), width, peak])
        low, high = radius.min() - _REACH * spot.width, radius.max() + _REACH * spot.width
        self._rays, self._light = [_between(order, low, high) for order in samples], light

    def add(self, order: int, time: float, image: Array) -> None:
        """Onto image[Stokes parameter, pixel]."""
        rays = self._rays[order]
        for lag, sign in PASSES[self._light]:
            rows = (time + lag * rays.delay - self._start) / self._step
            _shine(self._table, rows, rays.x, rays.y, values := np.empty(len(rows)))
            deposit(rays.pixel, rays.weight, rays.polarization, values, sign, image)


def _between(rays: Samples, low: float, high: float) -> Samples:
    radius = np.hypot(rays.x, rays.y)
    near = (radius > low) & (radius < high)
    return Samples(*(np.compress(near, array, axis=-1) for array in vars(rays).values()))


@kernel
def _shine(table: Array, rows: Array, x: Array, y: Array, out: Array) -> None:
    for n in range(len(out)):
        k = min(int(rows[n]), len(table) - 2)
        before, after, share = table[k], table[k + 1], rows[n] - k
        radius = before[0] + share * (after[0] - before[0])
        turns = before[1] + share * (after[1] - before[1])
        width = before[2] + share * (after[2] - before[2])
        cosine, sine = cos_sin_of_turns(turns - np.floor(turns))
        sigmas = ((x[n] - radius * cosine) ** 2 + (y[n] - radius * sine) ** 2) / (width * width)
        peak = before[3] + share * (after[3] - before[3])
        out[n] = peak * math.exp(-0.5 * sigmas) if sigmas < _REACH * _REACH else 0.0
