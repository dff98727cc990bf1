"""The `spectral-mg` preconditioner: an FFT in time, then multigrid on each frequency's plane.

Where Λ is steady and t periodic this inverts A to the tolerance. Elsewhere it applies one cycle
for the nearest such problem, and the outer CG does the rest.
"""

from dataclasses import replace

import numpy as np

from inoisy_py.grid import Array, Block, Grid, shape_of, spans
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.layout import Layout, redistribute
from inoisy_py.progress import Stopwatch, track
from inoisy_py.solve import time_transform
from inoisy_py.solve.multigrid.batch import BatchSolver
from inoisy_py.solve.multigrid.hierarchy import split_by_frequency
from inoisy_py.solve.operator import Operator
from inoisy_py.solve.sizes import is_separable, lane_count
from inoisy_py.solve.stencil import build_stencil

# Leaves room for the rounding of the FFT, so that the first step normally is the last.
_MARGIN = 0.99
_TIMES_AVERAGED = 16


class SpectralMultigrid:
    def __init__(self, operator: Operator, max_iterations: int, stopwatch: Stopwatch) -> None:
        self._team, self._grid = team, grid = operator.team, operator.grid
        self._max_iterations, self._stopwatch = max_iterations, stopwatch
        self.exact = is_separable(operator.model, grid)
        self._blocks = operator.layout.blocks
        self._split_in_time = operator.layout.ranks[0] > 1
        lines = Layout(grid.shape, (1, team.size, 1)) if self._split_in_time else operator.layout
        self._lines = lines.blocks

        # With an odd frame count there is no Nyquist plane, and the first lane stays empty.
        width, self._empty = lane_count(grid), grid.t.points % 2
        self._lanes = spans(grid.t.points + self._empty, width)
        self._theta = np.pad(time_transform.frequencies(grid.t.points), (self._empty, width))
        self.iterations = np.zeros(len(self._lanes), int)
        with team.together():
            if team.rank < len(self._lanes):
                parts = split_by_frequency(_periodic_weights(operator.model, grid))
                self._solver = BatchSolver(parts, grid.x, grid.y, width)

    def apply(self, r: Array, z: Array, rtol: float) -> None:
        """z ≈ A⁻¹ r."""
        lines = z
        if self._split_in_time:
            lines = np.empty(shape_of(self._lines[self._team.rank]))
            self._move(r, self._blocks, lines, self._lines)
        with self._stopwatch("fft"):
            time_transform.to_harmonics(lines if self._split_in_time else r, lines)
        self._solve_planes(lines, _MARGIN * rtol if self.exact else None)
        with self._stopwatch("fft"):
            time_transform.to_frames(lines)
        if self._split_in_time:
            self._move(lines, self._lines, z, self._blocks)

    def _move(self, data: Array, have: list[Block], out: Array, want: list[Block]) -> None:
        with self._stopwatch("exchange"):
            redistribute(self._team, data, have, out, want)

    def _solve_planes(self, lines: Array, rtol: float | None) -> None:
        """Round by round, each rank collects one batch of whole planes, solves it and returns it.

        A round's batches are neighbours in frequency, and so cost about the same.
        """
        team, rounds = self._team, range(0, len(self._lanes), self._team.size)
        busy = team.size > 1 and team.rank < len(self._lanes)
        buffer = np.empty((self._solver.width if busy else 0, *self._grid.shape[1:]))
        for first in track(rounds, "frequencies") if self.exact else rounds:
            batches = [self._planes_of(first + rank) for rank in range(team.size)]
            mine = batches[team.rank][0]
            if team.size == 1:
                self._solve_batch(first, lines[mine], rtol)
                continue
            planes = buffer[: mine.stop - mine.start]
            self._move(lines, self._lines, planes, batches)
            if len(planes):
                self._solve_batch(first + team.rank, planes, rtol)
            self._move(planes, batches, lines, self._lines)

    def _planes_of(self, batch: int) -> Block:
        lanes = self._lanes[batch] if batch < len(self._lanes) else slice(self._empty, self._empty)
        planes = slice(max(lanes.start - self._empty, 0), lanes.stop - self._empty)
        return planes, *self._grid.whole[1:]

    def _solve_batch(self, batch: int, planes: Array, rtol: float | None) -> None:
        theta = self._theta[self._lanes[batch].start :][: self._solver.width]
        first_lane = self._empty if batch == 0 else 0
        with self._stopwatch("multigrid"):
            count = self._solver.solve(planes, first_lane, theta, rtol, self._max_iterations)
        self.iterations[batch] += count


def _periodic_weights(model: Model, grid: Grid) -> Array:
    """The stencil of a whole frame, averaged over time, as if time were periodic."""
    periodic = replace(grid, axes=(replace(grid.t, boundary="periodic"), *grid.axes[1:]))
    count = 1 if model.steady else min(_TIMES_AVERAGED, grid.t.points)
    frames = (np.arange(count) + 0.5) * grid.t.points // count
    total: Array | None = None
    for time in grid.t.position(frames):
        frozen = Model(lambda t, x, y, time=time: model.tensor(np.full_like(t, time), x, y))  # type: ignore[misc]
        weights = build_stencil(frozen, periodic, (slice(0, 1), *grid.whole[1:])).weights[0]
        total = weights if total is None else np.add(total, weights, out=total)
    assert total is not None
    return np.divide(total, count, out=total)
