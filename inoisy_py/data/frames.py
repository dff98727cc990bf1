"""One quantity of a movie, read a frame at a time."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from inoisy_py.data.movie import (
    Movie,
    contents_of,
    flow_of,
    grid_of,
    is_traced,
    name_of,
    stored_grid,
)
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, RingGrid, VolumeGrid

DATASETS = {"brightness": "data_env", "field": "data_raw"}


def quantities(movie: Movie) -> list[str]:
    data = contents_of(movie).arrays
    own = [name for name, dataset in DATASETS.items() if dataset in data]
    return own + [name for name in data if name.startswith(("stokes_", "order_", "step_"))]


def evenly(numbers: range, count: int) -> list[int]:
    """At most `count` of them."""
    return [numbers[k] for k in sorted({n * len(numbers) // count for n in range(count)})]


def chosen_frames(choice: str | slice, total: int) -> range:
    """By a slice, or its text."""
    try:
        part = (
            choice
            if isinstance(choice, slice)
            else slice(*(int(n) if n else None for n in choice.split(":")))
        )
        numbers = range(total)[part]
    except (ValueError, TypeError, AttributeError):
        numbers = range(0)
    if not numbers:
        raise InputError(f"--frames {choice} is not a slice of the {total} frames, such as 0:100:2")
    return numbers


def frames_between(first: float, last: float, t: Axis, margin: int) -> range:
    """Those around two fractional frame numbers; of a loop, at most one period, unwrapped."""
    start, stop = math.floor(first) - margin, math.floor(last) + 2 + margin
    if t.periodic:
        return range(start, min(stop, start + t.points))
    return range(max(start, 0), min(stop, t.points))


class Frames:
    """Always on (x, y): rings are resampled, and a z axis is seen in its middle plane."""

    def __init__(self, movie: Movie, quantity: str | None = None) -> None:
        offered = quantities(movie)
        self.quantity = quantity or next(iter(offered), "brightness")
        if self.quantity not in offered:
            others = f"it has only {', '.join(offered)}" if offered else "it has light curves only"
            raise InputError(f"{name_of(movie)} has no {self.quantity}; {others}")
        if isinstance(stored_grid(movie), VolumeGrid):
            raise InputError(f"{name_of(movie)} is a volume; `inoisy trace` makes images of it")
        self.movie, self.grid, self.stored_grid = movie, grid_of(movie), stored_grid(movie)
        self.stored = contents_of(movie).arrays[DATASETS.get(self.quantity, self.quantity)]
        self._plane = (slice(None), slice(None), *(axis.points // 2 for axis in self.grid.axes[3:]))

    @cached_property
    def dataset(self) -> Any:
        if not isinstance(rings := self.stored_grid, RingGrid):
            return self.stored
        from inoisy_py.data.ring_view import RingView

        if (flow := flow_of(self.movie)) is None:
            raise InputError(
                f"{name_of(self.movie)} is on rings but has no /flow; run its config again"
            )
        return RingView(self.stored, rings, flow, self.grid, self.quantity == "brightness")

    @property
    def planar(self) -> Stack:
        return Stack(self.grid.shape[:3], float, self.__getitem__)

    @property
    def is_image(self) -> bool:
        return is_traced(self.movie)

    def __len__(self) -> int:
        return self.grid.t.points

    def __getitem__(self, k: int) -> Array:
        return np.asarray(self.dataset[(k, *self._plane)], float)

    def __iter__(self) -> Iterator[Array]:
        return (self[k] for k in range(len(self)))

    def mean(self) -> Array:
        return sum(self, np.zeros(self.grid.shape[1:3])) / len(self)


def light_curve(movie: Movie, quantity: str | None = None) -> Array:
    """Its sum over space, times the cell area."""
    name = {None: "lc_env", "brightness": "lc_env", "field": "lc_raw"}.get(quantity)
    if name and name in (data := contents_of(movie).arrays):
        return np.array(data[name])
    frames = Frames(movie, quantity)
    return (
        np.array([frames.dataset[k].sum(dtype=float) for k in range(len(frames))])
        * frames.grid.cell_area
    )


def summed(movie: Movie) -> str:
    """The quantity of its light curve, unless another is asked for."""
    return "brightness" if contents_of(movie).arrays.keys() & {"lc_env", "data_env"} else "field"
