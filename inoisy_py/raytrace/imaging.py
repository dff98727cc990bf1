"""Images from a ray map and a movie of the disk: I = Σ ζ · redshift³ · I_s(t + delay, x, y)."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.analysis.following import Follower
from inoisy_py.analysis.frames import Frames
from inoisy_py.compiled.jit import kernel
from inoisy_py.grid import Array, Axis, Grid, shape_of
from inoisy_py.raytrace.screen import Samples


@dataclass(frozen=True)
class Footprint:
    """The samples that fall on the field's grid, with delays in frames.

    `i` and `j` are in grid steps; for a polar field they are a `Follower`'s ring and angle.
    """

    pixel: Array
    weight: Array
    i: Array
    j: Array
    delay: Array


def on_grid(samples: Samples, grid: Grid, follower: Follower | None) -> Footprint:
    if follower:
        inside, points = follower.locate(samples.x, samples.y)
        weight, delay = (
            samples.weight[inside] * points.envelope,
            samples.delay[inside] / grid.t.step,
        )
        return Footprint(samples.pixel[inside], weight, points.ring, points.angle, delay)
    i, j = (samples.x - grid.x.start) / grid.x.step, (samples.y - grid.y.start) / grid.y.step
    inside = (i >= 0) & (i < grid.x.points - 1) & (j >= 0) & (j < grid.y.points - 1)
    parts = samples.pixel, samples.weight, i, j, samples.delay / grid.t.step
    return Footprint(*(part[inside] for part in parts))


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
        self._follower = follower
        self._footprints, self._light, t = footprints, light, frames.grid.t
        self._t, (early, late) = t, delay_range(footprints, light)
        ends = (times[[0, -1]] - t.start) / t.step
        self._first = math.floor(ends[0] + early)
        count = min(math.floor(ends[1] + late) + 2 - self._first, t.points if t.periodic else 2**62)
        self._dataset, self._numbers = (
            frames.stored,
            _frame_numbers(self._first + np.arange(count), t),
        )
        if follower:
            self._box = follower.box(np.concatenate([f.i for f in footprints]))
        else:
            self._box = _span([f.i for f in footprints]), _span([f.j for f in footprints])
        self.bytes_needed = 8 * count * math.prod(shape_of(self._box))

    def read(self) -> None:
        self._field = np.empty((len(self._numbers), *shape_of(self._box)))
        for frame, number in zip(self._field, self._numbers, strict=True):
            frame[...] = self._dataset[(number, *self._box)]
            if self._follower:
                frame[...] = self._follower.moving_part(frame, self._box)

    def render(self, time: float, out: Array) -> None:
        """Fill out[order, α, β]."""
        now, images = (time - self._t.start) / self._t.step - self._first, out.reshape(len(out), -1)
        images[...] = 0
        passes = {
            "slow": [(1.0, 1.0)],
            "fast": [(0.0, 1.0)],
            "difference": [(1.0, 1.0), (0.0, -1.0)],
        }
        for n, f in enumerate(self._footprints):
            for lag, sign in passes[self._light]:
                rays, image = (f.pixel, f.weight, f.i, f.j, f.delay), images[n % len(images)]
                if self._follower:
                    self._follower.accumulate(self._field, self._box, rays, now, lag, sign, image)
                else:
                    corner = self._box[0].start, self._box[1].start
                    _accumulate(self._field, corner, *rays, now, lag, sign, image)


def _frame_numbers(numbers: Array, t: Axis) -> Array:
    return numbers % t.points if t.periodic else np.clip(numbers, 0, t.points - 1)


def _span(positions: list[Array]) -> slice:
    used = [p for p in positions if p.size]
    return slice(int(min(p.min() for p in used)), int(max(p.max() for p in used)) + 2)


@kernel
def _accumulate(
    field: Array,
    corner: tuple[int, int],
    pixel: Array,
    weight: Array,
    xs: Array,
    ys: Array,
    delay: Array,
    now: float,
    lag: float,
    sign: float,
    image: Array,
) -> None:
    count, per_period = len(field), 1 / len(field)
    for n in range(len(pixel)):
        t = now + lag * delay[n]
        t -= count * math.floor(t * per_period)  # Wraps only if a whole period is held.
        k, i, j = min(int(t), count - 1), int(xs[n]), int(ys[n])
        dt, dx, dy = t - k, xs[n] - i, ys[n] - j
        i, j, value = i - corner[0], j - corner[1], 0.0
        for frame, share in ((field[k], 1 - dt), (field[k + 1 if k + 1 < count else 0], dt)):
            near = frame[i, j] + dy * (frame[i, j + 1] - frame[i, j])
            far = frame[i + 1, j] + dy * (frame[i + 1, j + 1] - frame[i + 1, j])
            value += share * (near + dx * (far - near))
        image[pixel[n]] += sign * weight[n] * value
