"""Solve A(θ) x = b for one batch of frequencies, by CG with a V(1,1) cycle.

CG and the cycle run in single precision and build a correction. Each time the residual has
fallen a thousandfold, the correction moves into a double-precision solution and the residual is
computed afresh from that, so the accuracy is that of double precision.
"""

import copy
from typing import Self

import numpy as np

from inoisy_py.compiled import lanes
from inoisy_py.grid import Array, Axis
from inoisy_py.solve.multigrid import kernels
from inoisy_py.solve.multigrid.hierarchy import build_levels, pack

# These compare squared norms.
_REFRESH_AFTER = 1e-7
_RESTART_IF_OFF_BY = 1.1
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-16

# Below this, squares would underflow in single precision. The outer CG goes on from there.
_BEST = 1e-12


class BatchSolver:
    """The hierarchy and work space for `width` real planes, paired as (re, im)."""

    def __init__(self, parts: Array, x: Axis, y: Axis, width: int) -> None:
        self.width = width
        self._levels = build_levels(parts, x, y)
        self._shape = x.points, y.points
        self._exact_coefficients = pack(parts, np.float64, finest=True)
        self._allocate()

    def twin(self) -> Self:
        """With the same hierarchy and its own work space, for another thread."""
        other = copy.copy(self)
        other._allocate()
        return other

    def _allocate(self) -> None:
        sizes = [len(level.coefficients) for level in self._levels]
        self._rhs, self._correction = ([self._new(n) for n in sizes] for _ in range(2))
        self._direction, self._progress = self._new(sizes[0]), self._new(sizes[0])
        self._b, self._x = self._new(sizes[0], np.float64), self._new(sizes[0], np.float64)
        self._line, self._factor, self._phase = (
            self._new(self._shape[1]),
            self._new(1),
            self._new(2),
        )
        self._total, self._exact_phase = self._new(1, np.float64), self._new(2, np.float64)

    def _new(self, count: int, dtype: type = np.float32) -> Array:
        return lanes.zeros(count, self.width, dtype)

    def solve(
        self, planes: Array, first_lane: int, theta: Array, rtol: float | None, max_iterations: int
    ) -> int:
        """Replace the right-hand sides in `planes` by solutions; return the iteration count.

        `theta` has each lane's frequency. Without `rtol` this applies one cycle, which is linear.
        """
        planes = planes.reshape(len(planes), -1)
        # Whatever the user's units, single precision then neither overflows nor underflows.
        scale = max(planes.max(), -planes.min())
        if scale == 0:
            return 0
        self._set_frequencies(theta)
        if rtol is None:
            kernels.interleave(planes, first_lane, 1 / scale, self._rhs[0]["lanes"])
            self._cycle()
            kernels.separate(self._correction[0]["lanes"], first_lane, scale, planes)
            return 1
        kernels.interleave(planes, first_lane, 1 / scale, self._b["lanes"])
        iterations = self._conjugate_gradients(rtol, max_iterations)
        kernels.separate(self._x["lanes"], first_lane, scale, planes)
        return iterations

    def _set_frequencies(self, theta: Array) -> None:
        sign = np.tile([-1.0, 1.0], self.width // 2)
        sine = np.where(theta == np.pi, 0.0, np.sin(theta))
        self._exact_phase["lanes"] = self._phase["lanes"] = 4 * np.sin(theta / 2) ** 2, sign * sine

    def _conjugate_gradients(self, rtol: float, max_iterations: int) -> int:
        r, z, p, e = self._rhs[0], self._correction[0], self._direction, self._progress
        coefficients = self._levels[0].coefficients
        self._x["lanes"] = 0
        r["lanes"] = self._b["lanes"]
        squares = self._pair_sums(np.einsum("kn,kn->n", r["lanes"], r["lanes"]).astype(float))
        trusted = initial = squares.sum()
        target = max(rtol, _BEST) ** 2 * initial
        last_rz = np.zeros_like(squares)
        for iteration in range(1, max_iterations + 1):
            self._cycle()
            # A frequency that is far ahead of its batch stops, before it underflows.
            rz = self._pair_sums() * (squares > _NEGLIGIBLE * squares.sum())
            self._set_factor(rz, last_rz)
            kernels.new_direction(
                self._shape, coefficients, self._phase, self._factor, z, p, self._total
            )
            self._set_factor(rz, self._pair_sums())
            kernels.take_step(self._shape, self._factor, p, z, e, r, self._total)
            squares, last_rz = self._pair_sums(), rz
            due = squares.sum() <= max(target, _REFRESH_AFTER * trusted)
            if not due and iteration < max_iterations:
                continue
            estimate, squares = squares, self._refresh()
            before, trusted = trusted, squares.sum()
            # No gain since the last refresh means that double precision has no more to give.
            if not target < trusted or before / 4 < trusted < _ROUNDING * initial:
                return iteration
            # Where rounding had carried the residual off, the old direction would stall CG.
            last_rz[squares > _RESTART_IF_OFF_BY * estimate] = 0
        return max_iterations

    def _refresh(self) -> Array:
        exact = self._shape, self._exact_coefficients, self._exact_phase, self._b, self._x
        kernels.refresh_residual(*exact, self._progress, self._rhs[0], self._total)
        return self._pair_sums()

    def _cycle(self) -> None:
        """correction ≈ A⁻¹ rhs on the finest level. Leaves Σ rhs·correction in the total."""
        b, x, last = self._rhs, self._correction, len(self._levels) - 1
        calls = [
            (level.shape, level.coefficients, self._phase, b[n], x[n], level.transfer, self._line)
            for n, level in enumerate(self._levels[:last])
        ]
        for n in range(last):
            kernels.descend(*calls[n], b[n + 1])
        node = self._levels[last].coefficients["lanes"][0]
        diagonal = node[kernels.S_PIVOT] + node[kernels.T_CENTRE] * self._phase["lanes"][0]
        x[last]["lanes"] = b[last]["lanes"] / diagonal
        self._total["lanes"] = b[last]["lanes"] * x[last]["lanes"]
        for n in reversed(range(last)):
            kernels.ascend(*calls[n], x[n + 1], self._total)

    def _pair_sums(self, by_lane: Array | None = None) -> Array:
        """The real part of a complex inner product is the sum over a pair of lanes."""
        values = self._total["lanes"][0] if by_lane is None else by_lane
        return values[::2] + values[1::2]

    def _set_factor(self, top: Array, bottom: Array) -> None:
        ratio = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
        self._factor["lanes"][0] = np.repeat(ratio, 2)
