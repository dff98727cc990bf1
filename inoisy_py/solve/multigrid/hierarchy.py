"""Coarse grids, linear interpolation between them, and the Galerkin versions of S, T and B."""

from dataclasses import dataclass

import numpy as np

from inoisy_py.compiled import lanes
from inoisy_py.compiled.jit import kernel
from inoisy_py.grid import Array, Axis
from inoisy_py.solve.multigrid import kernels

# A point smoother leaves error that is rough along a weakly coupled axis, so that axis keeps its
# nodes until the other one's coupling has come down to within this factor.
_COARSEN_BOTH_WITHIN = 3.0
# Applied to S alone, it helps the anisotropic low frequencies and leaves the easy high ones be.
_OVER_RELAXATION = 1.4


@dataclass(frozen=True)
class Interpolation:
    """Fine node j is Σ weight[j, p] × coarse node parent[j, p].

    Parents run from −1 to the coarse count, so that offsets between them stay meaningful across a
    periodic edge; `table` has them wrapped.
    """

    parent: Array
    weight: Array
    positions: Array

    @property
    def table(self) -> tuple[Array, Array]:
        return self.parent % len(self.positions), self.weight.astype(np.float32)


@dataclass(frozen=True)
class Level:
    shape: tuple[int, int]
    coefficients: Array
    # Parents and weights along x, then along y, and the coarse row length; None on the last level.
    transfer: tuple[Array, Array, Array, Array, int] | None


def build_levels(parts: Array, x: Axis, y: Axis) -> list[Level]:
    """Coarsen down to one node, where a single smoothing step is an exact solve."""
    levels: list[Level] = []
    positions = [np.arange(axis.points, dtype=float) for axis in (x, y)]
    while True:
        shape = parts.shape[-2], parts.shape[-1]
        coefficients = pack(parts, np.float32, finest=not levels)
        if shape == (1, 1):
            return [*levels, Level(shape, coefficients, None)]
        along_x, along_y = map(_interpolation, (x, y), positions, _axes_to_coarsen(parts[0]))
        positions = [along_x.positions, along_y.positions]
        transfer = (*along_x.table, *along_y.table, len(along_y.positions))
        levels.append(Level(shape, coefficients, transfer))
        for along in (along_x, along_y):
            coarse = np.zeros((3, 3, 3, parts.shape[-1], len(along.positions)))
            _galerkin(parts, along.parent, along.weight, coarse)
            parts = coarse


def pack(parts: Array, dtype: type, finest: bool) -> Array:
    """Each node's coefficients side by side, in the order that `kernels` describes."""
    nx, ny = parts.shape[-2:]
    if 1 in (nx, ny):
        parts = _fold_single_nodes(parts)
    s, t, b = parts
    west, north, north_west, north_east = (1, 0), (0, 1), (0, 0), (0, 2)
    before = (west, north, north_west, north_east)
    pivot = s[1, 1] / (_OVER_RELAXATION if nx * ny > 1 else 1)
    columns = [pivot, s[1, 1] - pivot, t[1, 1], *(s[n] for n in before), b[west], b[north]]
    if finest:
        columns.append(s.sum(axis=(0, 1)))
    else:
        columns += [b[north_west], b[north_east], *(t[n] for n in before)]
    assert len(columns) == (kernels.FINEST_WIDTH if finest else kernels.COARSE_WIDTH)
    return lanes.as_lanes(np.stack(columns, axis=-1, dtype=dtype))


def _fold_single_nodes(parts: Array) -> Array:
    """On a periodic axis of one node, a node is its own neighbour."""
    parts = parts.copy()
    for view in (parts, parts.transpose(0, 2, 1, 4, 3)):
        if view.shape[3] == 1:
            view[:, 1] += view[:, 0] + view[:, 2]
            view[:, ::2] = 0
    return parts


def _axes_to_coarsen(s: Array) -> tuple[bool, bool]:
    nx, ny = s.shape[-2:]
    if 1 in (nx, ny):
        return nx > 1, ny > 1
    along_x, along_y = np.abs(s[::2].sum(axis=(0, 1))), np.abs(s[:, ::2].sum(axis=(0, 1)))
    tiny = np.finfo(float).tiny
    ratio = np.mean(np.log(along_x + tiny) - np.log(along_y + tiny))
    limit = np.log(_COARSEN_BOTH_WITHIN)
    return not ratio < -limit, not ratio > limit


def _interpolation(axis: Axis, positions: Array, coarsen: bool) -> Interpolation:
    """Keep the odd nodes. Weights follow true positions, which odd sizes make uneven."""
    j = np.arange(len(positions))
    if not coarsen:
        return Interpolation(np.stack([j, j], 1), np.tile([1.0, 0.0], (len(j), 1)), positions)
    coarse = positions[1::2]
    parent = np.stack([(j - 1) // 2, j // 2], axis=1)
    n = axis.points
    before, after = (coarse[-1] - n, coarse[0] + n) if axis.periodic else (-1, n)
    left, right = np.concatenate([[before], coarse, [after]])[parent.T + 1]
    fraction = (positions - left) / np.maximum(right - left, 1)
    weight = np.stack([1 - fraction, fraction], axis=1)
    if not axis.periodic:
        weight[(parent < 0) | (parent == len(coarse))] = 0
    if axis.boundary == "neumann":
        weight /= weight.sum(axis=1, keepdims=True)
    return Interpolation(parent, weight, coarse)


@kernel
def _galerkin(fine: Array, parent: Array, weight: Array, coarse: Array) -> None:
    """Add PᵀAP along the first spatial axis to `coarse`, whose spatial axes are swapped."""
    n, count = fine.shape[3], coarse.shape[4]
    for i in range(n):
        for step in range(3):
            laps, other = divmod(i + step - 1, n)
            for p in range(4):
                factor = weight[i, p // 2] * weight[other, p % 2]
                row = parent[i, p // 2]
                offset = parent[other, p % 2] + laps * count - row
                # A longer offset only leads off a non-periodic edge, where the entry is zero.
                if factor == 0 or abs(offset) > 1:
                    continue
                for part in range(3):
                    for across in range(3):
                        source = fine[part, step, across, i]
                        target = coarse[part, across, offset + 1, :, row % count]
                        for j in range(len(source)):
                            target[j] += factor * source[j]
