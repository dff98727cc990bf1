"""The division of a grid into one block per rank."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block, describe_shape, shape_of, spans
from inoisy_py.parallel.team import Team

# The most that one message or one write carries. MPI counts in 32-bit integers.
MAX_BYTES = 1 << 30


@dataclass(frozen=True)
class Layout:
    """Ranks are in C order over the process grid, which is how a DMDA numbers them."""

    shape: tuple[int, ...]
    ranks: tuple[int, ...]

    @cached_property
    def parts(self) -> list[list[slice]]:
        return list(map(shares, self.shape, self.ranks))

    @cached_property
    def blocks(self) -> list[Block]:
        return list(itertools.product(*self.parts))

    def neighbour(self, rank: int, axis: int, step: int) -> int:
        place = list(np.unravel_index(rank, self.ranks))
        place[axis] += step
        return int(np.ravel_multi_index(place, self.ranks, mode="wrap"))


def shares(total: int, count: int) -> list[slice]:
    """Cut range(total) into `count` slices; the first ones take the remainder."""
    size, extra = divmod(total, count)
    edges = [n * size + min(n, extra) for n in range(count + 1)]
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def choose_layout(
    shape: tuple[int, ...], size: int, wanted: tuple[int, ...] | None, keep_whole: int = 0
) -> Layout:
    """Last of all split the axis that an FFT needs whole; of the others, the first before the next.

    Keeping y whole therefore splits t first.
    """
    grid = describe_shape(shape)
    if wanted:
        if math.prod(wanted) != size:
            raise InputError(
                f"solver.ranks {list(wanted)} needs {math.prod(wanted)} ranks, but the job has "
                f"{size}; launch that many, or remove solver.ranks"
            )
        if any(count > points for count, points in zip(wanted, shape, strict=True)):
            raise InputError(
                f"solver.ranks {list(wanted)} has more ranks along an axis than the {grid} grid "
                "has points; lower it, or remove solver.ranks"
            )
        return Layout(shape, wanted)
    options = list(_factorizations(size, shape))
    if not options:
        raise InputError(f"{size} ranks cannot each have a block of a {grid} grid; use fewer ranks")
    return Layout(shape, min(options, key=lambda ranks: (ranks[keep_whole], *ranks[:0:-1])))


def _factorizations(size: int, limits: Sequence[int]) -> Iterator[tuple[int, ...]]:
    if not limits:
        yield from [()] if size == 1 else []
        return
    for first in range(1, min(size, limits[0]) + 1):
        if size % first == 0:
            yield from ((first, *rest) for rest in _factorizations(size // first, limits[1:]))


def pieces(block: Block, nodes: int) -> list[Block]:
    """Cut a block, along its slowest axes, into pieces of at most `nodes` nodes."""
    first, frame = block[0], math.prod(shape_of(block[1:]))
    rests = [block[1:]] if frame <= max(nodes, 1) else pieces(block[1:], nodes)
    runs = spans(first.stop - first.start, nodes // max(frame, 1))
    return [(slice(first.start + r.start, first.start + r.stop), *e) for r in runs for e in rests]


def run_length(block: Block, shape: tuple[int, ...]) -> int:
    """How many of the block's nodes follow each other in an array of that shape."""
    sizes = shape_of(block)
    last_cut = max((a for a, size in enumerate(sizes) if size < shape[a]), default=0)
    return math.prod(sizes[last_cut:])


def contiguous_runs(block: Block, shape: tuple[int, ...]) -> list[Block]:
    return pieces(block, run_length(block, shape))


def within(inner: Block, outer: Block) -> Block:
    """Where the part of `inner` that lies in `outer` is, in an array that holds `outer`."""
    starts = [max(a.start, b.start) - b.start for a, b in zip(inner, outer, strict=True)]
    stops = [min(a.stop, b.stop) - b.start for a, b in zip(inner, outer, strict=True)]
    return tuple(slice(a, max(a, b)) for a, b in zip(starts, stops, strict=True))


def redistribute(
    team: Team, data: Array, have: Sequence[Block], out: Array, want: Sequence[Block]
) -> None:
    """Rank r holds have[r] in `data`, and gets want[r] in `out`. Blocks may be empty."""
    for shift in range(team.size):
        destination, source = (team.rank + shift) % team.size, (team.rank - shift) % team.size
        outgoing = data[within(want[destination], have[team.rank])]
        team.swap(outgoing, destination, out[within(have[source], want[team.rank])], source)
