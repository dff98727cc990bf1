"""The `spectral-mg` preconditioner: an FFT in time, then multigrid on each frequency's plane.

Where Λ is steady and t periodic this inverts A to the tolerance. Elsewhere it applies one cycle
for the nearest such problem, and the outer CG does the rest.
"""

import numpy as np

from inoisy_py.grid import Array, Grid
from inoisy_py.models.tensor import Model, Tensor
from inoisy_py.parallel.threads import worker_number
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.forecast import averaged_frames
from inoisy_py.solve.harmonics import Batch, Harmonics
from inoisy_py.solve.multigrid.batch import BatchSolver
from inoisy_py.solve.multigrid.plane import PlaneSolver
from inoisy_py.solve.operator import Operator
from inoisy_py.solve.sizes import is_separable, lane_count, solver_threads
from inoisy_py.solve.stencil import IN_FRAME, build_stencil, split_by_frequency

# Leaves room for the rounding of the FFT, so that the first step normally is the last.
_MARGIN = 0.99


class SpectralMultigrid:
    def __init__(self, operator: Operator, max_iterations: int, stopwatch: Stopwatch) -> None:
        team, grid = operator.team, operator.grid
        self._max_iterations, self._stopwatch = max_iterations, stopwatch
        self.exact = is_separable(operator.model, grid)
        self.threads = solver_threads(grid) if team.size == 1 else 1
        self._harmonics = Harmonics(
            team, operator.layout, lane_count(grid), stopwatch, self.threads
        )
        self.iterations = np.zeros(len(self._harmonics), int)
        self._plane: PlaneSolver | None = None
        with team.together():
            if team.rank == 0 and self.exact and grid.t.points == 1:
                self._plane = PlaneSolver(_one_plane(operator), grid.x, grid.y)
            elif team.rank < len(self._harmonics):
                parts = split_by_frequency(_periodic_weights(operator.model, grid))
                first = BatchSolver(parts, grid.x, grid.y, lane_count(grid))
                self._solvers = [first, *(first.twin() for _ in range(1, self.threads))]

    def apply(self, r: Array, z: Array, rtol: float) -> None:
        """z ≈ A⁻¹ r."""
        goal = _MARGIN * rtol if self.exact else None

        def solve(batch: Batch) -> None:
            if self._plane:
                with self._stopwatch("multigrid"):
                    self.iterations += self._plane.solve(
                        batch.planes[0], _MARGIN * rtol, self._max_iterations
                    )
                return
            # A lone real plane takes the second lane, so that the pairs after it stay aligned.
            first, solver = batch.real_count % 2, self._solvers[worker_number()]
            theta = np.pad(batch.theta, (first, solver.width - first - len(batch.theta)))
            with self._stopwatch("multigrid"):
                count = solver.solve(batch.planes, first, theta, goal, self._max_iterations)
            self.iterations[batch.number] += count

        self._harmonics.transform(r, z, solve, "frequencies" if self.exact else None)


def _one_plane(operator: Operator) -> Array:
    """The weights of a periodic time with one frame."""
    grid = operator.grid
    if operator.block == grid.whole:
        weights = operator.stencil.weights[0]
    else:
        weights = build_stencil(operator.model, grid, grid.whole).weights[0]
    if grid.still:
        return weights[IN_FRAME].reshape(3, 3, *grid.shape[1:])
    return split_by_frequency(weights)[0]


def _periodic_weights(model: Model, grid: Grid) -> Array:
    """The stencil of a whole frame, averaged over time, as if time were periodic."""
    periodic = grid.with_periodic_time()

    def frozen_at(frame: int) -> Array:
        def tensor(t: Array, x: Array, y: Array) -> Tensor:
            return model.tensor(grid.t.position(np.full_like(t, frame)), x, y)

        return build_stencil(Model(tensor), periodic, (slice(0, 1), *grid.whole[1:])).weights[0]

    first, *others = [0] if model.steady else averaged_frames(grid)
    total = frozen_at(first)
    for frame in others:
        total += frozen_at(frame)
    return np.divide(total, 1 + len(others), out=total)
