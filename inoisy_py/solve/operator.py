"""The standard stencil on a distributed field: matrix-free, or as rows of a sparse matrix."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array, Grid, shape_of, spans, sum_of_squares
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.halo import Halo
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count, worker_number
from inoisy_py.solve.discretisation import Discretisation
from inoisy_py.solve.stencil import OFFSETS, build_stencil

# Enough frames at a time to reuse a row of weights while it is in cache.
_FRAMES = 8
# Makes some frames of this rank's block of a right-hand side.
Source = Callable[[slice], Array]


class Operator(Discretisation):
    def __init__(self, model: Model, grid: Grid, layout: Layout, team: Team) -> None:
        super().__init__(model, grid, layout, team)
        with team.together():
            self.stencil = build_stencil(model, grid, self.block)

    def _slabs(self, x: Array) -> Iterator[tuple[slice, Array]]:
        halo, buffer = Halo(self.team, self.layout, x), self._buffer(x)
        for frames in spans(len(x), _FRAMES):
            yield frames, halo.padded(frames, buffer)

    def _buffer(self, x: Array) -> Array:
        nt, nx, ny = self.shape
        return np.zeros((min(nt, _FRAMES) + 2, nx + 2, ny + 2), x.dtype)

    def _on_slabs(self, x: Array, work: Callable[[slice, Array], Any]) -> list[Any]:
        """Of each run of frames, and those frames with their neighbours all round."""
        halo = Halo(self.team, self.layout, x, in_time=not self.grid.still)
        threads = thread_count(x.size)
        buffers = [self._buffer(x) for _ in range(threads)]
        return each(
            lambda frames: work(frames, halo.padded(frames, buffers[worker_number()])),
            spans(len(x), _FRAMES),
            threads,
        )

    def apply(self, x: Array, out: Array) -> None:
        weights, plane = self.stencil.weights, self.stencil.plane
        self._on_slabs(
            x, lambda frames, padded: _multiply(weights, plane[frames], padded, out[frames])
        )

    def relative_residual(self, b: Array | Source, x: Array) -> float:
        """‖b − A x‖/‖b‖, with no array of the field's size."""
        buffers = [np.empty_like(x[:_FRAMES]) for _ in range(thread_count(x.size))]

        def squares(frames: slice, padded: Array) -> Array:
            product = buffers[worker_number()][: len(padded) - 2]
            _multiply(self.stencil.weights, self.stencil.plane[frames], padded, product)
            wanted = b(frames) if callable(b) else b[frames]
            product -= wanted
            return np.array([sum_of_squares(product), sum_of_squares(wanted)])

        residual, reference = self.team.sum(sum(self._on_slabs(x, squares)))
        return math.sqrt(residual / reference if reference else residual)

    def largest_eigenvalue_bound(self) -> float:
        mine = max(np.abs(plane).sum(axis=0).max() for plane in self.stencil.weights)
        return max(self.team.allgather(float(mine)))

    def rows(self, index_type: Any = np.int64) -> Any:
        import scipy.sparse

        sizes = [math.prod(shape_of(block)) for block in self.layout.blocks]
        first, count = sum(sizes[: self.team.rank]), sizes[self.team.rank]
        numbers = np.arange(first, first + count, dtype=index_type).reshape(self.shape)
        starts = np.zeros(count + 1, index_type)
        columns, values = np.empty(count * len(OFFSETS), index_type), np.empty(count * len(OFFSETS))
        for frames, padded in self._slabs(numbers):
            planes, row = self.stencil.plane[frames], frames.start * numbers[0].size
            _append_rows(self.stencil.weights, planes, padded, starts[row:], columns, values)
        matrix = scipy.sparse.csr_matrix((values, columns, starts), (count, sum(sizes)))
        matrix.sum_duplicates()  # Sorts too. A periodic axis of one or two nodes repeats a column.
        return matrix


@inline
def _five(w: Array, first: int, frame: Array, i: int, j: int) -> float:
    """A neighbouring frame's share: the node and its four nearest, in the order of OFFSETS."""
    return (
        w[first, i, j] * frame[i, j + 1]
        + w[first + 1, i, j] * frame[i + 1, j]
        + w[first + 2, i, j] * frame[i + 1, j + 1]
        + w[first + 3, i, j] * frame[i + 1, j + 2]
        + w[first + 4, i, j] * frame[i + 2, j + 1]
    )


@inline
def _three(w: Array, first: int, row: Array, i: int, j: int) -> float:
    return (
        w[first, i, j] * row[j] + w[first + 1, i, j] * row[j + 1] + w[first + 2, i, j] * row[j + 2]
    )


@kernel
def _multiply(weights: Array, plane: Array, padded: Array, out: Array) -> None:
    for i in range(out.shape[1]):
        for k in range(out.shape[0]):
            w, row = weights[plane[k]], out[k, i]
            past, now, future = padded[k], padded[k + 1], padded[k + 2]
            above, level, below = now[i], now[i + 1], now[i + 2]
            for j in range(len(row)):
                row[j] = _five(w, 0, past, i, j) + _five(w, 14, future, i, j)
            for j in range(len(row)):
                row[j] += (
                    _three(w, 5, above, i, j)
                    + _three(w, 8, level, i, j)
                    + _three(w, 11, below, i, j)
                )


@kernel
def _append_rows(
    weights: Array, plane: Array, numbers: Array, starts: Array, columns: Array, values: Array
) -> None:
    row, end = 0, starts[0]
    for k in range(len(plane)):
        for i in range(weights.shape[2]):
            for j in range(weights.shape[3]):
                for n, (dt, dx, dy) in enumerate(OFFSETS):
                    if weights[plane[k], n, i, j] != 0:
                        values[end] = weights[plane[k], n, i, j]
                        columns[end] = numbers[k + 1 + dt, i + 1 + dx, j + 1 + dy]
                        end += 1
                row += 1
                starts[row] = end
