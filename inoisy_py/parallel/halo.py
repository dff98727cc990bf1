"""The layer of neighbours around a rank's block."""

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team


class Halo:
    """Holds only the faces, so that no padded copy of the whole block is ever made.

    Every axis wraps around; a stencil gives zero weight to what lies beyond a real edge.
    """

    def __init__(self, team: Team, layout: Layout, values: Array, in_time: bool = True) -> None:
        """Without `in_time`, the frames around the block stay as the buffer has them."""
        self._team, self._layout, self._values = team, layout, values
        nt, nx, ny = values.shape
        # Each exchange includes the faces that came before it, which fills in the edges.
        self._y = self._exchange(2, values[:, :, 0], values[:, :, -1])
        rows = (
            np.column_stack([self._y[0][:, i], values[:, i], self._y[1][:, i]]) for i in (0, -1)
        )
        self._x = self._exchange(1, *rows)
        self._t: Array | None = None
        if in_time:
            ends = np.empty((2, nx + 2, ny + 2), values.dtype)
            self._fill(ends, slice(0, nt, max(nt - 1, 1)))
            self._t = self._exchange(0, *ends)

    def _exchange(self, axis: int, first: Array, last: Array) -> Array:
        team, faces = self._team, np.empty((2, *first.shape), first.dtype)
        lower, upper = (self._layout.neighbour(team.rank, axis, step) for step in (-1, 1))
        team.swap(last, upper, faces[0], lower)
        team.swap(first, lower, faces[1], upper)
        return faces

    def _fill(self, out: Array, frames: slice) -> None:
        out[:, 1:-1, 1:-1] = self._values[frames]
        out[:, 1:-1, 0], out[:, 1:-1, -1] = self._y[:, frames]
        out[:, 0], out[:, -1] = self._x[:, frames]

    def padded(self, frames: slice, buffer: Array) -> Array:
        """These frames with one more node on every side, at the start of the buffer."""
        out = buffer[: frames.stop - frames.start + 2]
        at_start, at_end = frames.start == 0, frames.stop == len(self._values)
        inner = slice(frames.start - 1 + at_start, frames.stop + 1 - at_end)
        self._fill(out[int(at_start) : len(out) - at_end], inner)
        if at_start and self._t is not None:
            out[0] = self._t[0]
        if at_end and self._t is not None:
            out[-1] = self._t[1]
        return out
