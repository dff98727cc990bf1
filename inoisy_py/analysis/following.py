"""The brightness of a polar field between its frames, and between its nodes.

A pattern that turns by half a wave from one frame to the next would be doubled by straight
interpolation. So each nearby frame is sampled at φ − Ω(r)·(t − t_frame). In that turning frame the
field has no frequency beyond Nyquist, and a cubic through four frames comes close to it. Only the
contrast turns: the envelope stays where it is.
"""

import math
from typing import NamedTuple

import numpy as np

from inoisy_py.compiled.cubic import lagrange_weights
from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array, Block, Grid, RingGrid
from inoisy_py.storage.flow import Flow, contrast

# A cubic reaches this many nodes, or frames, beyond the two around its point, even at an edge.
MARGIN = 2


class Points(NamedTuple):
    """Angles are in turns, and `rate` is per frame.

    On rings, `radius` is the fractional ring number, and `angle` is from that ring's spiral.
    """

    radius: Array
    angle: Array
    rate: Array


class _Plane(NamedTuple):
    """The first node that is held, and the nodes per unit length; for rings, `x` is a ring."""

    is_rings: bool
    x: float
    y: float
    per_x: float
    per_y: float


class Follower:
    def __init__(self, grid: Grid, flow: Flow) -> None:
        self._grid, self._flow, self._twist = grid, flow, flow.twist / (2 * np.pi)

    def locate(self, x: Array, y: Array) -> tuple[Array, Points, Array]:
        """Which of the points lie on the grid; and for those, where they are and the envelope."""
        grid, r, azimuth = self._grid, np.hypot(x, y), np.arctan2(y, x)
        rate = np.interp(r, self._flow.r, self._flow.pattern_speed) * grid.t.step / (2 * np.pi)
        radius, angle = r, azimuth / (2 * np.pi)
        if isinstance(grid, RingGrid):
            inside = grid.r.covers(index := grid.r.index(r))
            i = radius = np.clip(index, 0, grid.r.points - 1)
            j = azimuth / grid.phi.step
            angle = angle - np.interp(radius, np.arange(grid.r.points), self._twist)
        else:
            i, j = (x - grid.x.start) / grid.x.step, (y - grid.y.start) / grid.y.step
            last_i, last_j = (n - 1 + 1e-9 for n in grid.shape[1:])
            inside = (i > -1e-9) & (i < last_i) & (j > -1e-9) & (j < last_j)
        envelope = np.empty(np.count_nonzero(inside))
        _resample(self._flow.envelope, isinstance(grid, RingGrid), i[inside], j[inside], envelope)
        return inside, Points(radius[inside], angle[inside], rate[inside]), envelope

    def box(self, radii: Array) -> Block:
        """The part of a frame that points with these values of `radius` turn through."""
        if isinstance(self._grid, RingGrid):
            return _span(radii.min(), radii.max(), self._grid.r.points), self._grid.whole[2]
        return tuple(
            _span((-radii.max() - a.start) / a.step, (radii.max() - a.start) / a.step, a.points)
            for a in self._grid.axes[1:]
        )

    def moving_part(self, brightness: Array, box: Block) -> Array:
        return contrast(brightness, self._flow.envelope[box])

    def sample(self, field: Array, box: Block, loops: bool, points: Points, times: Array) -> Array:
        """The contrast at each point and time.

        `field` has the contrast in the `box` of some frames, which `times` count, and which are
        a whole period if it `loops`.
        """
        grid, values = self._grid, np.empty(len(times))
        if isinstance(grid, RingGrid):
            plane = _Plane(True, float(box[0].start), 0.0, 1.0, 1.0)
        else:
            x, y = (float(a.nodes[part.start]) for a, part in zip(grid.axes[1:], box, strict=True))
            plane = _Plane(False, x, y, 1 / grid.x.step, 1 / grid.y.step)
        _sample(field, loops, plane, self._twist, *points, times, values)
        return values


def _span(low: float, high: float, count: int) -> slice:
    return slice(max(math.floor(low) - MARGIN, 0), min(math.floor(high) + 2 + MARGIN, count))


@inline
def _stencil(position: float, count: int, wraps: bool) -> tuple[int, tuple[float, ...]]:
    """The first of four nodes, and their weights. It turns one-sided at an edge."""
    if wraps:
        position -= count * np.floor(position * (1 / count))
        first = int(position) - 1
    elif count >= 4:
        first = min(max(int(position) - 1, 0), count - 4)
    else:  # Too few for a cubic.
        first = max(min(int(position), count - 2), 0)
        return first, (1 - (position - first), position - first, 0.0, 0.0)
    return first, lagrange_weights(position - first - 1)


@inline
def _along(row: Array, first: int, weights: tuple[float, ...]) -> float:
    if 0 <= first < len(row) - 3:
        at = np.uint64(first)
        near = weights[0] * row[at] + weights[1] * row[at + np.uint64(1)]
        return near + (weights[2] * row[at + np.uint64(2)] + weights[3] * row[at + np.uint64(3)])
    total = 0.0
    for step in range(4):
        total += weights[step] * row[(first + step) % len(row)]
    return total


@inline
def _on_nodes(frame: Array, i: float, j: float, wraps: bool) -> float:
    (row, across), (first, along) = (
        _stencil(i, len(frame), False),
        _stencil(j, frame.shape[1], wraps),
    )
    total = 0.0
    for step in range(4):
        total += across[step] * _along(
            frame[np.uint64(min(row + step, len(frame) - 1))], first, along
        )
    return total


@inline
def _on_rings(frame: Array, first_ring: int, twist: Array, ring: float, angle: float) -> float:
    (row, across), total = _stencil(ring - first_ring, len(frame), False), 0.0
    for step in range(4):
        j = (angle + twist[np.uint64(first_ring + row + step)]) * frame.shape[1]
        first, along = _stencil(j, frame.shape[1], True)
        total += across[step] * _along(frame[np.uint64(row + step)], first, along)
    return total


@inline
def _in_the_box(plane: _Plane, r: float, turns: float) -> tuple[float, float]:
    cosine, sine = cos_sin_of_turns(turns - np.floor(turns))
    return (r * cosine - plane.x) * plane.per_x, (r * sine - plane.y) * plane.per_y


@inline
def _on_pixels(frame: Array, plane: _Plane, r: float, angle: float, turn: float) -> float:
    i, j = _in_the_box(plane, r, angle + turn)
    if not (0 <= i <= len(frame) - 1 and 0 <= j <= frame.shape[1] - 1):  # It has left the grid.
        i, j = _in_the_box(plane, r, angle)
    return _on_nodes(frame, i, j, False)


@kernel
def _sample(
    field: Array,
    loops: bool,
    plane: _Plane,
    twist: Array,
    radius: Array,
    angle: Array,
    rate: Array,
    times: Array,
    out: Array,
) -> None:
    count = len(field)
    for n in range(len(out)):
        t = times[n] - count * np.floor(times[n] * (1 / count)) if loops else times[n]
        (first, weights), total = _stencil(t, count, loops), 0.0
        for step in range(4):
            if weights[step] == 0:
                continue
            k = first + step
            frame, turn = field[k if 0 <= k < count else k % count], rate[n] * (k - t)
            if plane.is_rings:
                value = _on_rings(frame, int(plane.x), twist, radius[n], angle[n] + turn)
            else:
                value = _on_pixels(frame, plane, radius[n], angle[n], turn)
            total += weights[step] * value
        out[n] = max(total, 0.0)


@kernel
def _resample(frame: Array, wraps: bool, i: Array, j: Array, out: Array) -> None:
    for n in range(len(out)):
        out[n] = max(_on_nodes(frame, i[n], j[n], wraps), 0.0)
