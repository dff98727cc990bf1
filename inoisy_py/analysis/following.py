"""The brightness of a polar field between its frames, and between its nodes.

A pattern that turns by more than half a wave from one frame to the next would be doubled by
straight interpolation. So each neighbouring frame is sampled where the gas is at that frame's time.
Only the contrast moves: the envelope stays where it is.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inoisy_py.compiled.cubic import lagrange_weights
from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array, Block, Grid, RingGrid
from inoisy_py.storage.flow import Flow, contrast

# The columns of the table of rings. Angles are in turns, and times in frames.
_RADIUS, _TWIST, _OUTWARDS, _AROUND = range(4)
# A cubic reaches this far beyond its point.
_MARGIN = 3


@dataclass(frozen=True)
class Points:
    """By fractional ring number, and by the angle from that ring's spiral, in turns."""

    ring: Array
    angle: Array
    envelope: Array


class _Plane(NamedTuple):
    """Where a box's first node is held, and its nodes per unit length; for rings, `x` is a ring."""

    is_rings: bool
    x: float
    y: float
    per_x: float
    per_y: float


class Follower:
    def __init__(self, grid: Grid, flow: Flow) -> None:
        self._grid, self._envelope = grid, flow.envelope
        columns = np.array([flow.r, flow.twist, flow.radial_velocity, flow.angular_velocity])
        if not isinstance(grid, RingGrid):  # The table must span the box.
            columns = np.pad(columns, [(0, 0), (1, 1)], mode="edge")
            columns[0, 0], columns[0, -1] = 0, 2 * np.hypot(*grid.frame_points()).max() + flow.r[-1]
            columns = columns[:, int(flow.r[0] == 0) :]
        r, twist, radial, angular = columns
        outwards = radial * grid.t.step / np.gradient(r)
        around = angular * grid.t.step - outwards * np.gradient(twist)
        self._table = np.column_stack([r, twist / (2 * np.pi), outwards, around / (2 * np.pi)])

    def locate(self, x: Array, y: Array) -> tuple[Array, Points]:
        """Which of the points lie on the grid, and those."""
        grid, numbers, r = self._grid, np.arange(len(self._table)), np.hypot(x, y)
        if isinstance(grid, RingGrid):
            ring = grid.r.index(r)
            inside, ring = grid.r.covers(ring), np.clip(ring, 0, numbers[-1])
            i, j = ring, np.arctan2(y, x) / grid.phi.step % grid.phi.points
        else:
            ring = np.interp(r, self._table[:, _RADIUS], numbers)
            i, j = (x - grid.x.start) / grid.x.step, (y - grid.y.start) / grid.y.step
            last_i, last_j = (n - 1 + 1e-9 for n in grid.shape[1:])
            inside = (i > -1e-9) & (i < last_i) & (j > -1e-9) & (j < last_j)
        ring, envelope = ring[inside], np.empty(np.count_nonzero(inside))
        _resample(self._envelope, isinstance(grid, RingGrid), i[inside], j[inside], envelope)
        twist = np.interp(ring, numbers, self._table[:, _TWIST])
        return inside, Points(ring, np.arctan2(y, x)[inside] / (2 * np.pi) - twist, envelope)

    def box(self, rings: Array) -> Block:
        """The part of a frame that points on these rings can pass through."""
        numbers, drift = np.arange(len(self._table)), np.abs(self._table[:, _OUTWARDS])
        used = slice(int(rings.min()), int(rings.max()) + 2)
        low, high = (numbers - 2 * drift)[used].min(), (numbers + 2 * drift)[used].max()
        if isinstance(self._grid, RingGrid):
            return _span(low, high, len(numbers)), self._grid.whole[2]
        reach = float(np.interp(high, numbers, self._table[:, _RADIUS]))
        return tuple(
            _span((-reach - a.start) / a.step, (reach - a.start) / a.step, a.points)
            for a in self._grid.axes[1:]
        )

    def moving_part(self, brightness: Array, box: Block) -> Array:
        return contrast(brightness, self._envelope[box])

    def accumulate(
        self,
        field: Array,
        box: Block,
        rays: tuple[Array, ...],
        now: float,
        lag: float,
        sign: float,
        image: Array,
    ) -> None:
        """Add sign·weight·contrast(now + lag·delay) to each ray's pixel.

        `field` holds the contrast in the `box` of some frames, and times count those. `rays` has
        the pixel, weight, ring, angle and delay.
        """
        grid = self._grid
        if isinstance(grid, RingGrid):
            plane = _Plane(True, float(box[0].start), 0.0, 1.0, 1.0)
        else:
            x, y = (float(a.nodes[part.start]) for a, part in zip(grid.axes[1:], box, strict=True))
            plane = _Plane(False, x, y, 1 / grid.x.step, 1 / grid.y.step)
        _accumulate(field, plane, self._table, rays, now, lag, sign, image)


def _span(low: float, high: float, count: int) -> slice:
    return slice(max(math.floor(low) - _MARGIN, 0), min(math.ceil(high) + _MARGIN, count))


@inline
def _along(row: Array, j: float, wraps: bool) -> float:
    count = len(row)
    if wraps:
        j -= count * np.floor(j / count)
    first = int(j) - 1
    weights, total = lagrange_weights(j - first - 1), 0.0
    if 0 <= first < count - 3:
        for step in range(4):
            total += weights[step] * row[np.uint64(first + step)]
    else:
        for step in range(4):
            n = first + step
            total += weights[step] * row[n % count if wraps else min(max(n, 0), count - 1)]
    return total


@inline
def _look_up(table: Array, ring: float, column: int) -> float:
    ring = min(max(ring, 0.0), len(table) - 1.0)
    below = min(int(ring), len(table) - 2)
    return table[below, column] + (ring - below) * (table[below + 1, column] - table[below, column])


@inline
def _on_rings(frame: Array, first_ring: int, table: Array, ring: float, angle: float) -> float:
    i = min(max(ring - first_ring, 0.0), len(frame) - 1.0)
    first = max(min(int(i) - 1, len(frame) - 4), 0)
    weights, total = lagrange_weights(i - first - 1), 0.0
    for step in range(4):
        j = (angle + table[first_ring + first + step, _TWIST]) * frame.shape[1]
        total += weights[step] * _along(frame[first + step], j, True)
    return total


@inline
def _on_nodes(frame: Array, i: float, j: float, wraps: bool) -> float:
    first = int(i) - 1
    weights, total = lagrange_weights(i - first - 1), 0.0
    for step in range(4):
        total += weights[step] * _along(frame[min(max(first + step, 0), len(frame) - 1)], j, wraps)
    return total


@inline
def _in_the_box(plane: _Plane, table: Array, ring: float, angle: float) -> tuple[float, float]:
    r, turns = _look_up(table, ring, _RADIUS), angle + _look_up(table, ring, _TWIST)
    cosine, sine = cos_sin_of_turns(turns - np.floor(turns))
    return (r * cosine - plane.x) * plane.per_x, (r * sine - plane.y) * plane.per_y


@inline
def _followed(
    frame: Array, plane: _Plane, table: Array, ring: float, angle: float, ahead: float
) -> float:
    """The frame's value where the gas at this point is, `ahead` frames from now."""
    halfway = ring + ahead / 2 * _look_up(table, ring, _OUTWARDS)
    then = ring + ahead * _look_up(table, halfway, _OUTWARDS)
    turned = angle + ahead * _look_up(table, halfway, _AROUND)
    if plane.is_rings:
        return _on_rings(frame, int(plane.x), table, then, turned)
    i, j = _in_the_box(plane, table, then, turned)
    if not (0 <= i <= len(frame) - 1 and 0 <= j <= frame.shape[1] - 1):  # It has left the grid.
        i, j = _in_the_box(plane, table, ring, angle)
    return _on_nodes(frame, i, j, False)


@kernel
def _accumulate(
    field: Array,
    plane: _Plane,
    table: Array,
    rays: tuple[Array, ...],
    now: float,
    lag: float,
    sign: float,
    image: Array,
) -> None:
    pixel, weight, ring, angle, delay = rays
    count, per_period = len(field), 1 / len(field)
    for n in range(len(pixel)):
        t = now + lag * delay[n]
        t -= count * math.floor(t * per_period)  # Wraps only if a whole period is held.
        k, value = min(int(t), count - 1), 0.0
        for later in range(2):
            ahead, frame = k + later - t, field[k + later if k + later < count else 0]
            value += (1 - abs(ahead)) * _followed(frame, plane, table, ring[n], angle[n], ahead)
        image[pixel[n]] += sign * weight[n] * max(value, 0.0)


@kernel
def _resample(frame: Array, wraps: bool, i: Array, j: Array, out: Array) -> None:
    for n in range(len(out)):
        out[n] = max(_on_nodes(frame, i[n], j[n], wraps), 0.0)
