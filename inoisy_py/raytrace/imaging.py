"""Images from a ray map and a movie of the disk: I = Σ weight · I_s(t + delay, x, y)."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.analysis.following import MARGIN, Follower, Points
from inoisy_py.compiled.jit import kernel
from inoisy_py.data.frames import Frames, frames_between
from inoisy_py.grid import Array, Grid, shape_of
from inoisy_py.raytrace.optics import Samples

# For each kind of light: the factors on the delay, and on the image.
PASSES = {"slow": [(1.0, 1.0)], "fast": [(0.0, 1.0)], "difference": [(1.0, 1.0), (0.0, -1.0)]}


@dataclass(frozen=True)
class Footprint:
    """The samples that fall on the field's grid, with delays in frames.

    `places` are in grid steps; for a polar field they are a `Follower`'s points.
    """

    pixel: Array
    weight: Array
    places: tuple[Array, ...]
    delay: Array
    polarization: Array


def on_grid(samples: Samples, grid: Grid, follower: Follower | None, factor: float) -> Footprint:
    """`factor` is on the disk's brightness."""
    places: tuple[Array, ...]
    if follower:
        inside, places, envelope = follower.locate(samples.x, samples.y)
    else:
        i, j = (samples.x - grid.x.start) / grid.x.step, (samples.y - grid.y.start) / grid.y.step
        inside = (i >= 0) & (i < grid.x.points - 1) & (j >= 0) & (j < grid.y.points - 1)
        places, envelope = (i[inside], j[inside]), np.ones(1)
    weight, delay = samples.weight[inside] * envelope, samples.delay[inside] / grid.t.step
    polarization = np.compress(inside, samples.polarization, axis=1)
    return Footprint(samples.pixel[inside], factor * weight, places, delay, polarization)


def delay_range(footprints: list[Footprint], light: str) -> tuple[float, float]:
    """In frames."""
    delays = [f.delay for f in footprints if f.delay.size and light != "fast"]
    ends = [end for d in delays for end in (d.min(), d.max())] + [0.0] * (light != "slow")
    return min(ends, default=0.0), max(ends, default=0.0)


class Imager:
    """Reads just the frames and the rectangle of the field that its times and rays need."""

    def __init__(
        self,
        frames: Frames,
        follower: Follower | None,
        footprints: list[Footprint],
        light: str,
        times: Array,
    ) -> None:
        self._dataset, self._follower = frames.stored, follower
        self._footprints, self._light, self._t = footprints, light, frames.grid.t
        ends = (times[[0, -1]] - self._t.start) / self._t.step + delay_range(footprints, light)
        self._held = frames_between(ends[0], ends[1], self._t, MARGIN if follower else 0)
        places = [
            np.concatenate(part) for part in zip(*(f.places for f in footprints), strict=True)
        ]
        self._box = follower.box(places[0]) if follower else tuple(map(_span, places))
        self.ray_count = len(places[0])
        self.bytes_needed = 8 * len(self._held) * math.prod(shape_of(self._box))

    def read(self) -> None:
        self._field = np.empty((len(self._held), *shape_of(self._box)))
        for frame, number in zip(self._field, self._held, strict=True):
            frame[...] = self._dataset[(number % self._t.points, *self._box)]
            if self._follower:
                frame[...] = self._follower.moving_part(frame, self._box)

    def add(self, order: int, time: float, image: Array) -> None:
        """Onto image[Stokes parameter, pixel]."""
        f, now = self._footprints[order], (time - self._t.start) / self._t.step - self._held.start
        for lag, sign in PASSES[self._light]:
            deposit(f.pixel, f.weight, f.polarization, self._values(f, now, lag), sign, image)

    def _values(self, f: Footprint, now: float, lag: float) -> Array:
        if self._follower is None:
            corner, values = (self._box[0].start, self._box[1].start), np.empty(len(f.pixel))
            _interpolate(self._field, corner, *f.places, f.delay, now, lag, values)
            return values
        loops = self._t.periodic and len(self._held) == self._t.points
        points, times = Points(*f.places), now + lag * f.delay
        return self._follower.sample(self._field, self._box, loops, points, times)


def _span(positions: Array) -> slice:
    return slice(int(positions.min()), int(positions.max()) + 2)


@kernel
def deposit(
    pixel: Array, weight: Array, polarization: Array, values: Array, sign: float, image: Array
) -> None:
    for n in range(len(pixel)):
        light = sign * weight[n] * values[n]
        image[0, pixel[n]] += light
        for stokes in range(len(polarization)):
            image[stokes + 1, pixel[n]] += light * polarization[stokes, n]


@kernel
def _interpolate(
    field: Array,
    corner: tuple[int, int],
    xs: Array,
    ys: Array,
    delay: Array,
    now: float,
    lag: float,
    out: Array,
) -> None:
    count, per_period = len(field), 1 / len(field)
    for n in range(len(out)):
        t = now + lag * delay[n]
        t -= count * math.floor(t * per_period)  # Wraps only if a whole period is held.
        k, i, j = min(int(t), count - 1), int(xs[n]), int(ys[n])
        dt, dx, dy = t - k, xs[n] - i, ys[n] - j
        i, j, value = i - corner[0], j - corner[1], 0.0
        for frame, share in ((field[k], 1 - dt), (field[k + 1 if k + 1 < count else 0], dt)):
            near = frame[i, j] + dy * (frame[i, j + 1] - frame[i, j])
            far = frame[i + 1, j] + dy * (frame[i + 1, j + 1] - frame[i + 1, j])
            value += share * (near + dx * (far - near))
        out[n] = value
