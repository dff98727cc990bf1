"""Links between nodes, and which rank owns their ends."""

import math
from typing import NamedTuple

import numpy as np

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array, Grid, shape_of
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team

# The numbers of two nodes, and the offset between them, which may wrap around a periodic axis.
LINK = np.dtype(
    [("near", "i8"), ("far", "i8"), ("weight", "f8"), ("dt", "i4"), ("dx", "i4"), ("dy", "i4")],
    align=True,
)
PERIODIC, DIRICHLET, NEUMANN = range(3)
Node = tuple[int, int, int]


class Lattice(NamedTuple):
    """The grid as kernels see it. Nodes are numbered rank by rank, as a DMDA does it."""

    points: Node
    boundaries: Node
    # For each axis and each index on it: which part holds it, its index there, that part's size.
    places: tuple[Array, Array, Array]
    # The first number of each rank, on the process grid.
    firsts: Array
    # This rank's numbers.
    first: int
    rows: int


def lattice_of(grid: Grid, layout: Layout, rank: int) -> Lattice:
    def places(parts: list[slice]) -> Array:
        sizes = np.array(shape_of(tuple(parts)))
        part = np.repeat(np.arange(len(parts)), sizes)
        starts = np.cumsum(sizes) - sizes
        return np.column_stack([part, np.arange(len(part)) - starts[part], sizes[part]])

    sizes = np.array([math.prod(shape_of(block)) for block in layout.blocks])
    firsts = np.cumsum(sizes) - sizes
    nt, nx, ny = grid.shape
    # An open time is solved only where the frames are not coupled.
    t, x, y = (
        {"dirichlet": DIRICHLET, "neumann": NEUMANN}.get(a.boundary, PERIODIC) for a in grid.axes
    )
    along_t, along_x, along_y = map(places, layout.parts)
    own = int(firsts[rank]), int(sizes[rank])
    return Lattice(
        (nt, nx, ny), (t, x, y), (along_t, along_x, along_y), firsts.reshape(layout.ranks), *own
    )


@inline
def _wrapped(lattice: Lattice, a: int, index: int) -> int:
    """−1 if it is off the grid."""
    if 0 <= index < lattice.points[a]:
        return index
    return index % lattice.points[a] if lattice.boundaries[a] == PERIODIC else -1


@inline
def number(lattice: Lattice, t: int, x: int, y: int) -> int:
    """−1 if it is off the grid."""
    t, x, y = _wrapped(lattice, 0, t), _wrapped(lattice, 1, x), _wrapped(lattice, 2, y)
    if min(t, x, y) < 0:
        return -1
    frames, rows, columns = lattice.places
    within = (frames[t, 1] * rows[x, 2] + rows[x, 1]) * columns[y, 2] + columns[y, 1]
    return lattice.firsts[frames[t, 0], rows[x, 0], columns[y, 0]] + within


@inline
def owns(lattice: Lattice, node: int) -> bool:
    return 0 <= node - lattice.first < lattice.rows


@kernel
def _mark_foreign(lattice: Lattice, links: Array, marks: Array) -> None:
    for n, link in enumerate(links):
        marks[n] = not (owns(lattice, link["near"]) and owns(lattice, link["far"]))


def links_of_others(team: Team, lattice: Lattice, mine: list[Array]) -> list[Array]:
    """Those that other ranks made, and that have an end here. Collective."""
    if team.size == 1:
        return []
    foreign = []
    for links in mine:
        _mark_foreign(lattice, links, marks := np.empty(len(links), bool))
        foreign.append(links[marks])
    links = np.concatenate(foreign, dtype=LINK)
    owners = np.searchsorted(lattice.firsts.ravel(), [links["near"], links["far"]], "right") - 1
    parcels = {int(rank): links[(owners == rank).any(axis=0)] for rank in np.unique(owners)}
    counts = team.allgather({rank: len(parcel) for rank, parcel in parcels.items()})
    received = []
    for shift in range(1, team.size):
        destination, source = (team.rank + shift) % team.size, (team.rank - shift) % team.size
        received.append(np.empty(counts[source].get(team.rank, 0), LINK))
        outgoing = parcels.get(destination, links[:0])
        team.swap(outgoing.view(np.int64), destination, received[-1].view(np.int64), source)
    return received
