"""One quantity of an open file, read a frame at a time."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, RingGrid
from inoisy_py.storage.reader import Movie, contents_of, flow_of, grid_of, stored_grid

_DATASETS = {"brightness": "data_env", "field": "data_raw"}


def quantities(movie: Movie) -> list[str]:
    data = contents_of(movie)["data"]
    own = [name for name, dataset in _DATASETS.items() if dataset in data]
    return own + [name for name in data if name.startswith(("order_", "step_"))]


def evenly(numbers: range, count: int) -> list[int]:
    """At most `count` of them."""
    return [numbers[k] for k in sorted({n * len(numbers) // count for n in range(count)})]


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
            raise InputError(f"{movie.path} has no {self.quantity}; {others}")
        self.movie, self.grid, self.stored_grid = movie, grid_of(movie), stored_grid(movie)
        self.stored = contents_of(movie)["data"][_DATASETS.get(self.quantity, self.quantity)]
        self._plane = (slice(None), slice(None), *(axis.points // 2 for axis in self.grid.axes[3:]))

    @cached_property
    def dataset(self) -> Any:
        if not isinstance(rings := self.stored_grid, RingGrid):
            return self.stored
        from inoisy_py.analysis.ring_view import RingView

        if (flow := flow_of(self.movie)) is None:
            raise InputError(
                f"{self.movie.path} is on rings but has no /flow; run its config again"
            )
        return RingView(self.stored, rings, flow, self.grid, self.quantity == "brightness")

    @property
    def is_image(self) -> bool:
        return self.movie.meta.get("kind") == "images"

    def __len__(self) -> int:
        return self.grid.t.points

    def __getitem__(self, k: int) -> Array:
        return np.asarray(self.dataset[(k, *self._plane)], float)

    def __iter__(self) -> Iterator[Array]:
        return (self[k] for k in range(len(self)))

    def mean(self) -> Array:
        return sum(self, np.zeros(self.grid.shape[1:3])) / len(self)


def light_curve(movie: Movie, quantity: str | None = None) -> Array:
    name = {None: "lc_env", "brightness": "lc_env", "field": "lc_raw"}.get(quantity)
    if name and name in (data := contents_of(movie)["data"]):
        return data[name][()]
    frames = Frames(movie, quantity)
    return (
        np.array([frames.dataset[k].sum(dtype=float) for k in range(len(frames))])
        * frames.grid.cell_area
    )
