"""The adapted stencil as rows of a sparse matrix. Each rank assembles only its own."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from inoisy_py.compiled.jit import kernel
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block, shape_of, spans
from inoisy_py.parallel.layout import pieces
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.solve.adapted import links as rules
from inoisy_py.solve.adapted.lattice import LINK, Lattice, lattice_of, links_of_others, owns
from inoisy_py.solve.adapted.selling import decompose, metric_at
from inoisy_py.solve.discretisation import Discretisation

# With its half steps, a piece has eight times as many points.
_PIECE_NODES = 1 << 13


class AdaptedOperator(Discretisation):
    _largest_diagonal = math.nan

    def rows(self, index_type: Any = np.int64) -> Any:
        """Collective. Nothing is kept, since the solver holds its own copy."""
        lattice = lattice_of(self.grid, self.layout, self.team.rank)
        links = self._with_others(lattice, lambda piece: self._at_midpoints(lattice, piece))
        moments, diagonal = np.zeros((lattice.rows, 6)), np.ones(lattice.rows)
        for some in links:
            rules.add_moments(lattice, some, moments)
        links += self._with_others(
            lattice, lambda piece: self._at_nodes(lattice, piece, moments, diagonal)
        )
        with self.team.together():
            matrix = _matrix(lattice, links, diagonal, index_type)
        self._largest_diagonal = max(self.team.allgather(float(diagonal.max())))
        return matrix

    def largest_eigenvalue_bound(self) -> float:
        """Once the rows are made."""
        return 2 * self._largest_diagonal

    def _with_others(self, lattice: Lattice, make: Callable[[Block], list[Array]]) -> list[Array]:
        frames, *frame = self.block
        parts = pieces(self.block, _PIECE_NODES)
        if self.model.steady:
            parts = [(frames, *piece) for piece in pieces(tuple(frame), _PIECE_NODES)]
        with self.team.together():
            mine = list(itertools.chain(*each(make, parts, thread_count(lattice.rows))))
        return mine + links_of_others(self.team, lattice, mine)

    def _at_midpoints(self, lattice: Lattice, piece: Block) -> list[Array]:
        offsets, weights = decompose(self._metric(piece, 0.5))
        return _in_runs(
            piece,
            rules.MOST_AT_MIDPOINTS,
            lambda *run, out: rules.midpoint_links(lattice, *run, offsets, weights, out),
        )

    def _at_nodes(
        self, lattice: Lattice, piece: Block, moments: Array, diagonal: Array
    ) -> list[Array]:
        metric = self._metric(piece, 1.0)
        arrays = metric, *decompose(metric), moments, diagonal
        return _in_runs(
            piece,
            rules.MOST_AT_A_NODE,
            lambda *run, out: rules.node_links(lattice, *run, *arrays, out),
        )

    def _metric(self, piece: Block, spacing: float) -> Array:
        """At points `spacing` nodes apart."""
        # No link is centred beyond the last node of an axis that has an edge.
        indices = [
            np.arange(part.start, part.stop, spacing).clip(0, axis.points - (not axis.periodic))
            for axis, part in zip(self.grid.axes, piece, strict=True)
        ]
        return metric_at(self.model, self.grid, indices, self.grid.still)


def _in_runs(piece: Block, most_per_node: int, fill: Callable[..., int]) -> list[Array]:
    """A steady model's piece has all frames, and its links are made a few frames at a time."""
    (frames, *frame), (start, x, y) = shape_of(piece), (part.start for part in piece)
    runs = spans(frames, _PIECE_NODES // math.prod(frame))
    buffer, links = np.empty(most_per_node * runs[0].stop * math.prod(frame), LINK), []
    for run in runs:
        count = fill((start + run.start, x, y), run.stop - run.start, out=buffer)
        # Records are copied field by field, which is slow.
        links.append(buffer[:count].view(np.int64).copy().view(LINK))
    return links


def _matrix(lattice: Lattice, links: list[Array], diagonal: Array, index_type: Any) -> Any:
    """The links are used up, and `diagonal` gets their weights."""
    lengths = np.ones(lattice.rows, np.int64)
    for some in links:
        _count(lattice, some, lengths, diagonal)
    starts = np.append(0, np.cumsum(lengths))
    if starts[-1] > np.iinfo(index_type).max:
        raise InputError(
            f"a rank's part of the matrix has {starts[-1]:,} entries, more than 32-bit indices can "
            "hold; use more ranks, or a PETSc configured --with-64-bit-indices"
        )
    columns, values = np.empty(starts[-1], index_type), np.empty(starts[-1])
    columns[starts[:-1]], values[starts[:-1]] = lattice.first + np.arange(lattice.rows), diagonal
    free = starts[:-1] + 1
    while links:
        _fill(lattice, links.pop(), free, columns, values)
    shape = lattice.rows, math.prod(lattice.points)
    matrix = scipy.sparse.csr_matrix((values, columns, starts.astype(index_type)), shape)
    matrix.sum_duplicates()
    return matrix


@kernel
def _count(lattice: Lattice, links: Array, lengths: Array, diagonal: Array) -> None:
    for link in links:
        near, far = link["near"], link["far"]
        for node in (near, far):
            # On a short periodic axis a link may come back to its start.
            if near != far and owns(lattice, node):
                lengths[node - lattice.first] += 1
                diagonal[node - lattice.first] += link["weight"]


@kernel
def _fill(lattice: Lattice, links: Array, free: Array, columns: Array, values: Array) -> None:
    for link in links:
        near, far = link["near"], link["far"]
        for node, other in ((near, far), (far, near)):
            if near != far and owns(lattice, node):
                row = node - lattice.first
                columns[free[row]], values[free[row]] = other, -link["weight"]
                free[row] += 1
