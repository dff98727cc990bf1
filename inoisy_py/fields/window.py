"""`grid.t.boundary: open`: a movie that does not loop, as a window on a longer one that does."""

import math
from dataclasses import replace

import numpy as np

from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.grid import Array, Axis, shape_of
from inoisy_py.parallel.layout import redistribute

# The default padding, over the movie's length. So few choices keep the period, and with it a seed's
# features, the same when the frames are doubled or the model is changed a little.
_SHARES = (0.25, 0.5, 1.0, 2.0, 3.0)


def default_padding(t: Axis, memories: Array | None, has_static_part: bool) -> float:
    """From the times over which the field forgets, at sample points; None if they are unknown.

    With a padding of the movie's length, no two frames are nearer around the loop than directly.
    Only a movie that is short beside those times needs more. A loop with no static part never gets
    less, since what it lacks falls with its length.
    """
    if memories is None:
        return t.length
    longest = 4 * memories.max() if has_static_part else t.length
    needed = max(min(longest, t.length), 2 * np.median(memories))
    return t.length * next((s for s in _SHARES if s * t.length >= needed * (1 - 1e-9)), _SHARES[-1])


def loop_around(t: Axis, padding: float, centred: bool) -> Axis:
    """The periodic axis with the same step. Unless `centred`, it has the same start."""
    extra = max(math.ceil(padding / t.step - 1e-6), 1)
    before = extra // 2 if centred else 0
    start, end = t.start - before * t.step, t.end + (extra - before) * t.step
    return Axis(t.points + extra, start, end, "periodic")


class WindowSampler(Sampler):
    def __init__(self, place: Workplace, loop: Workplace, sampler: Sampler) -> None:
        self._place, self._sampler = place, sampler
        before = round((place.grid.t.start - loop.grid.t.start) / place.grid.t.step)
        self._held = [
            (slice(frames.start - before, frames.stop - before), *rest)
            for frames, *rest in loop.layout.blocks
        ]

    def draw(self, request: Request) -> Realization:
        place, loop = self._place, self._sampler.draw(request)
        values = np.empty(shape_of(place.block))
        with place.stopwatch("exchange"):
            redistribute(place.team, loop.values, self._held, values, place.layout.blocks)
        return replace(loop, values=values)

    def close(self) -> None:
        self._sampler.close()
