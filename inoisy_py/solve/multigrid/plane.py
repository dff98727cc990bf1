"""Multigrid CG for one real plane, as of a still image.

With no frequencies to fill SIMD lanes, these loops run along rows instead. CG is in double
precision, and the cycle in single. Vectors and coefficients have a rim of ghosts, which repeat the
opposite edge; a coupling across an edge that is not periodic is zero.
"""

from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Axis, sum_of_squares
from inoisy_py.solve.multigrid import plane_kernels as kernels
from inoisy_py.solve.multigrid.hierarchy import (
    OVER_RELAXATION,
    Transfer,
    coarsenings,
    fold_single_nodes,
)

# Double precision has no more to give. The outer CG goes on from here.
_BEST = 1e-14


@dataclass(frozen=True)
class _Level:
    coefficients: Array
    inverse_pivots: Array
    transfer: Transfer | None
    rhs: Array
    correction: Array


class PlaneSolver:
    def __init__(self, weights: Array, x: Axis, y: Axis) -> None:
        """From a symmetric matrix, as weights[dx + 1, dy + 1, x, y]."""
        self._levels = [_level(*level) for level in coarsenings(weights[None], x, y)]
        self._exact = _packed(weights, np.float64)
        self._lines = np.zeros((3, y.points + 2), np.float32)

    def solve(self, plane: Array, rtol: float, max_iterations: int) -> int:
        """Replace the right-hand side by the solution; return the iteration count."""
        # Whatever the user's units, single precision then neither overflows nor underflows.
        scale = max(plane.max(), -plane.min())
        if scale == 0:
            return 0
        finest = self._levels[0]
        residual, product = plane / scale, np.empty_like(plane)
        direction = np.zeros(finest.correction.shape)
        target = max(rtol, _BEST) ** 2 * sum_of_squares(residual)
        finest.rhs[...], plane[...] = residual, 0
        iterations, last = 0, np.inf
        while iterations < max_iterations:
            iterations += 1
            alignment = self._cycle()
            kernels.new_direction(finest.correction, alignment / last, direction)
            step = alignment / kernels.multiply(self._exact, direction, product)
            squares = kernels.take_step(step, direction, product, plane, residual, finest.rhs)
            if not squares > target:
                break
            last = alignment
        plane *= scale
        return iterations

    def _cycle(self) -> float:
        """correction ≈ A⁻¹ rhs on the finest level. Returns Σ rhs·correction."""
        *finer, last = self._levels
        calls = [
            (f.coefficients, f.inverse_pivots, f.rhs, f.correction, f.transfer, self._lines)
            for f in finer
        ]
        for call, coarse in zip(calls, self._levels[1:], strict=True):
            kernels.descend(*call, coarse.rhs)
        last.correction[1, 1] = last.rhs[0, 0] / last.coefficients[kernels.ROW_SUM, 1, 1]
        total = float(last.correction[1, 1]) * float(last.rhs[0, 0])
        for call, coarse in zip(calls[::-1], self._levels[:0:-1], strict=True):
            total = kernels.ascend(*call, coarse.correction)
        return total


def _level(parts: Array, transfer: Transfer | None) -> _Level:
    shape = parts.shape[-2:]
    weights = (fold_single_nodes(parts) if 1 in shape else parts)[0]
    pivots = np.multiply(weights[1, 1], 1 / OVER_RELAXATION, dtype=np.float32)
    # The sweeps leave out couplings across an edge. A larger pivot there keeps them convergent.
    for side in (0, -1):
        pivots[side] += np.abs(weights[side, :, side]).sum(axis=0)
        pivots[:, side] += np.abs(weights[:, side, :, side]).sum(axis=0)
    coefficients = _packed(weights, np.float32)
    rhs, correction = np.zeros(shape, np.float32), np.zeros_like(coefficients[0])
    return _Level(coefficients, np.reciprocal(pivots, out=pivots), transfer, rhs, correction)


def _packed(weights: Array, dtype: type) -> Array:
    nx, ny = weights.shape[2:]
    coefficients: Array = np.empty((kernels.ROW_SUM + 1, nx + 2, ny + 2), dtype)
    kernels.pack(weights, coefficients)
    return coefficients
