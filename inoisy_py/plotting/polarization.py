"""Ticks along the electric vector, and the loop that the net polarization draws."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import grid_of
from inoisy_py.data.stokes import polarized_names, q_and_u
from inoisy_py.grid import Array
from inoisy_py.plotting.canvas import colour_bar
from inoisy_py.plotting.display import Display

_TICKS_ACROSS, _SHORTEST = 24, 0.08


class Ticks:
    """Each is the mean over a block of pixels. Its length goes as √|P|, up to the block's width."""

    def __init__(self, display: Display, frames: Frames, pictures: Iterable[Sequence[int]]) -> None:
        """The frames of each of the `pictures` are averaged. They all share one scale."""
        self._planes, (x, y) = q_and_u(frames.movie, frames.quantity), frames.grid.axes[1:3]
        # A turned frame has more pixels than the picture shows.
        self._size = max(math.ceil(max(grid_of(display.original).shape[1:3]) / _TICKS_ACROSS), 1)
        self._length = self._size * min(x.step, y.step)
        self._centres = self._blocks(x.nodes[:, None] + 1j * y.nodes)
        self._peak = max(np.abs(self._polarization(numbers)).max() for numbers in pictures)

    def _blocks(self, frame: Array) -> Array:
        sizes = [min(self._size, points) for points in frame.shape]
        (nx, left), (ny, below) = map(divmod, frame.shape, sizes)
        inner = frame[left // 2 :, below // 2 :][: nx * sizes[0], : ny * sizes[1]]
        return inner.reshape(nx, sizes[0], ny, sizes[1]).mean(axis=(1, 3)).ravel()

    def _polarization(self, numbers: Sequence[int]) -> Array:
        q, u = self._planes
        return sum((self._blocks(q[k] + 1j * u[k]) for k in numbers), np.zeros(())) / len(numbers)

    def segments(self, numbers: Sequence[int]) -> Array:
        """As (tick, end, x or y)."""
        # The root halves the angle, which is from +y.
        half = 0.5j * np.sqrt(self._polarization(numbers) / (self._peak or 1))
        ends = self._centres[:, None] + self._length * np.outer(half, [-1, 1])
        return np.stack([ends.real, ends.imag], axis=-1)[np.abs(half) > _SHORTEST]

    def draw(self, axes: Any, numbers: Sequence[int]) -> None:
        outline = [withStroke(linewidth=1.8, foreground="#00000080")]
        lines = list(self.segments(numbers))
        ticks = LineCollection(lines, colors="white", linewidths=0.9, path_effects=outline)
        axes.add_collection(ticks, autolim=False)


def draw_loop(axes: Any, display: Display, quantity: str) -> None:
    q_and_u(display.original, quantity)
    (q, u), t = map(display.light_curve, polarized_names(quantity)), display.movie.t
    unit = " (Jy)" * bool(display.scales.janskys)
    axes.plot(q, u, color="0.7", linewidth=0.6)
    dots = axes.scatter(q, u, c=t, s=np.clip(1500 / len(t), 3, 20), linewidths=0, zorder=3)
    colour_bar(axes, dots, display.time_label)
    axes.set(xlabel=f"Q{unit}", ylabel=f"U{unit}", title="net polarization")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=5)
