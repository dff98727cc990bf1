"""The 19-point stencil of A = 1 − ∇·Λ∇ on one block of the grid.

A is the gradient of an energy: at each node, the mean of gᵀΛg over every choice of a forward or
backward difference g per axis. That makes it symmetric positive definite for any Λ, and gives

    A = 1 + Σ_a Daᵀ Λaa Da + Σ_{a≠b} Caᵀ Λab Cb

with D the difference across a face, Λaa on a face the mean of its two nodes, and C the centred
difference at a node. Beyond a Dirichlet edge the field is zero; beyond a Neumann edge it repeats
the edge's value, so the difference that would leave the grid is zero.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Axis, Block, Grid, shape_of
from inoisy_py.models.tensor import PIECE_NODES, Model
from inoisy_py.parallel.layout import pieces, within
from inoisy_py.parallel.threads import each, thread_count

# (dt, dx, dy), in C order. The eight corners of the cube are never coupled.
OFFSETS = tuple(step for step in itertools.product((-1, 0, 1), repeat=3) if 0 in step)
CENTRE = OFFSETS.index((0, 0, 0))
IN_FRAME = slice(CENTRE - 4, CENTRE + 5)


@dataclass(frozen=True)
class Stencil:
    """weights[plane[k], n, i, j] multiplies the value at (k, i, j) + OFFSETS[n].

    Frames with equal weights share a plane. A weight that leads off the grid is zero.
    """

    weights: Array
    plane: Array


def build_stencil(model: Model, grid: Grid, block: Block) -> Stencil:
    frames, plane = _distinct_frames(model, grid.t, block[0])
    weights = np.zeros((len(frames), len(OFFSETS), *shape_of(block[1:])))

    def add(task: tuple[int, Block]) -> None:
        n, piece = task
        nodes = [frames[n : n + 1], *(np.arange(part.start, part.stop) for part in piece)]
        _add_frame(model, grid, nodes, weights[n, :, None][:, :, *within(piece, block[1:])])

    tasks = itertools.product(range(len(frames)), pieces(block[1:], PIECE_NODES))
    each(add, tasks, thread_count(weights[:, 0].size))
    return Stencil(weights, plane)


def split_by_frequency(weights: Array) -> Array:
    """S, T and B as (3, dx + 1, dy + 1, x, y), from a stencil plane that is periodic in time."""
    parts = np.zeros((3, 3, 3, *weights.shape[1:]))
    for (dt, dx, dy), weight in zip(OFFSETS, weights, strict=True):
        parts[0, dx + 1, dy + 1] += weight
        if dt and (dx or dy):
            parts[2, dx + 1, dy + 1] += dt * weight
        elif dt:
            parts[1, 1, 1] -= weight / 2
    return parts


def _distinct_frames(model: Model, t: Axis, part: slice) -> tuple[Array, Array]:
    frames = np.arange(part.start, part.stop)
    if model.steady:
        edge = (frames == 0) | (frames == t.points - 1)
        frames = np.zeros_like(frames) if t.periodic else np.where(edge, frames, 1)
    return np.unique(frames, return_inverse=True)


def _add_frame(model: Model, grid: Grid, nodes: list[Array], out: Array) -> None:
    padded = [np.arange(index[0] - 1, index[-1] + 2) for index in nodes]
    t, x, y = np.ix_(*map(_positions, grid.axes, padded))
    tensor = model.tensor(t[1:2] if model.steady else t, x, y)
    shape = tuple(map(len, padded))

    def at(values: Array | float, a: int, step: int) -> Array:
        """The values at each node's neighbour along axis a."""
        window = [slice(1, -1)] * 3
        window[a] = slice(1 + step, shape[a] - 1 + step)
        return np.broadcast_to(values, shape)[tuple(window)]

    def add(steps: dict[int, int], values: Array) -> None:
        out[OFFSETS.index(tuple(steps.get(a, 0) for a in range(3)))] += values

    def along(a: int, values: Array) -> Array:
        return values.reshape([-1 if axis == a else 1 for axis in range(3)])

    out[CENTRE] = 1.0
    for a in grid.present:
        axis, diagonal = grid.axes[a], tensor.component(a, a, grid.still)
        for step in (-1, 1):
            face = (at(diagonal, a, 0) + at(diagonal, a, step)) / (2 * axis.step**2)
            inside = along(a, _exists(axis, nodes[a] + step))
            add({a: step}, -face * inside)
            add({}, face * inside if axis.boundary == "neumann" else face)
    for a, b in itertools.permutations(grid.present, 2):
        mixed = tensor.component(a, b, grid.still)
        for step_a, step_b in itertools.product((-1, 0, 1), repeat=2):
            # Row p of Caᵀ reaches the node q = p + step_a; row q of Cb reaches q + step_b.
            to_q = centred_entries(grid.axes[a], nodes[a] + step_a, -step_a)
            from_q = centred_entries(grid.axes[b], nodes[b], step_b)
            if to_q.any() and from_q.any():
                factor = along(a, to_q) * along(b, from_q)
                add({a: step_a, b: step_b}, factor * at(mixed, a, step_a))


def _positions(axis: Axis, index: Array) -> Array:
    """Where Λ is sampled for these nodes, ghosts included."""
    if axis.boundary == "neumann":
        return axis.position(np.clip(index, 0, axis.points - 1))
    return axis.position(index % axis.points if axis.periodic else index)


def _exists(axis: Axis, index: Array) -> Array:
    return axis.periodic | ((index >= 0) & (index < axis.points))


def centred_entries(axis: Axis, row: Array, step: int) -> Array:
    """The entries C[row, row + step] of the centred difference."""
    entry = step * _exists(axis, row + step).astype(float)
    if step == 0 and axis.boundary == "neumann":
        entry = (row == axis.points - 1).astype(float) - (row == 0)
    return entry * _exists(axis, row) / (2 * axis.step)
