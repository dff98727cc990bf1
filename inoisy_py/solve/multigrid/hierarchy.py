"""Coarse grids, linear interpolation between them, and the Galerkin versions of S, T and B."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inoisy_py.compiled import lanes
from inoisy_py.compiled.jit import kernel
from inoisy_py.grid import Array, Axis
from inoisy_py.solve.multigrid import kernels

# A point smoother leaves error that is rough along a weakly coupled axis, so that axis keeps its
# nodes until the other one's coupling has come down to within this factor.
_COARSEN_BOTH_WITHIN, _SAMPLED_ROWS = 3.0, 256
# Applied to S alone, it helps the anisotropic low frequencies and leaves the easy high ones be.
OVER_RELAXATION = 1.4
# Parents and weights along x, then along y, and the coarse row length.
Transfer = tuple[Array, Array, Array, Array, int]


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

    def products(self) -> tuple[Array, Array]:
        """The terms of PᵀAP along this axis, by coarse node, and their factors.

        A term is (coarse node, its offset + 1, fine node, its offset + 1).
        """
        count = len(self.positions)
        node, step, mine, theirs = np.indices((len(self.parent), 3, 2, 2)).reshape(4, -1)
        laps, other = np.divmod(node + step - 1, len(self.parent))
        factors = self.weight[node, mine] * self.weight[other, theirs]
        target = self.parent[node, mine]
        offset = self.parent[other, theirs] + laps * count - target
        terms = np.column_stack([target % count, offset + 1, node, step])
        # A longer offset only leads off a non-periodic edge, where the entry is zero.
        kept = np.flatnonzero((factors != 0) & (np.abs(offset) <= 1))
        kept = kept[np.argsort(terms[kept, 0], kind="stable")]
        return terms[kept], factors[kept]


@dataclass(frozen=True)
class Level:
    shape: tuple[int, ...]
    coefficients: Array
    # None on the last level.
    transfer: Transfer | None


def coarsenings(parts: Array, x: Axis, y: Axis) -> Iterator[tuple[Array, Transfer | None]]:
    """Each level's parts, down to one node, where a single smoothing step is an exact solve."""
    positions = [np.arange(axis.points, dtype=float) for axis in (x, y)]
    while parts.shape[-2:] != (1, 1):
        along_x, along_y = map(_interpolation, (x, y), positions, _axes_to_coarsen(parts[0]))
        positions = [along_x.positions, along_y.positions]
        yield parts, (*along_x.table, *along_y.table, len(along_y.positions))
        fine, parts = parts, np.zeros((*parts.shape[:3], *map(len, positions)))
        row = np.empty((*parts.shape[:3], fine.shape[-1]))
        _galerkin(fine, *along_x.products(), *along_y.products(), row, parts)
    yield parts, None


def build_levels(parts: Array, x: Axis, y: Axis) -> list[Level]:
    return [
        Level(level.shape[-2:], pack(level, np.float32, finest=not n), transfer)
        for n, (level, transfer) in enumerate(coarsenings(parts, x, y))
    ]


def pack(parts: Array, dtype: type, finest: bool) -> Array:
    """Each node's coefficients side by side, in the order that `kernels` describes."""
    nx, ny = parts.shape[-2:]
    if 1 in (nx, ny):
        parts = fold_single_nodes(parts)
    s, t, b = parts
    west, north, north_west, north_east = (1, 0), (0, 1), (0, 0), (0, 2)
    before = (west, north, north_west, north_east)
    pivot = s[1, 1] / (OVER_RELAXATION if nx * ny > 1 else 1)
    columns = [pivot, s[1, 1] - pivot, t[1, 1], *(s[n] for n in before), b[west], b[north]]
    if finest:
        columns.append(s.sum(axis=(0, 1)))
    else:
        columns += [b[north_west], b[north_east], *(t[n] for n in before)]
    assert len(columns) == (kernels.FINEST_WIDTH if finest else kernels.COARSE_WIDTH)
    return lanes.as_lanes(np.stack(columns, axis=-1, dtype=dtype))


def fold_single_nodes(parts: Array) -> Array:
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
    s = s[:, :, :: -(-nx // _SAMPLED_ROWS)]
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
def _galerkin(
    fine: Array,
    x_terms: Array,
    x_factors: Array,
    y_terms: Array,
    y_factors: Array,
    row: Array,
    coarse: Array,
) -> None:
    """Add PᵀAP to `coarse`. Each of its rows is first made in `row`, which is still fine in y."""
    term = 0
    for target in range(coarse.shape[3]):
        row[:] = 0
        while term < len(x_terms) and x_terms[term, 0] == target:
            _, offset, i, step = x_terms[term]
            for part in range(len(fine)):
                for across in range(3):
                    source, total = fine[part, step, across, i], row[part, offset, across]
                    for j in range(len(source)):
                        total[j] += x_factors[term] * source[j]
            term += 1
        for part in range(len(fine)):
            for n in range(len(y_terms)):
                column, offset, j, step = y_terms[n, 0], y_terms[n, 1], y_terms[n, 2], y_terms[n, 3]
                for along in range(3):
                    value = y_factors[n] * row[part, along, step, j]
                    coarse[part, along, offset, target, column] += value
