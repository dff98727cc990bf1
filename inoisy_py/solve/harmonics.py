"""Working on a distributed field one batch of harmonics at a time.

A real FFT runs along the first axis. Then, round by round, each rank collects a few batches of
whole planes, changes them in place and hands them back. A round's batches are neighbours in
frequency, and so cost about the same. Nothing of the field's size is allocated unless the first
axis is split.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Block, shape_of, spans
from inoisy_py.parallel.layout import Layout, redistribute
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each
from inoisy_py.progress import Stopwatch, track
from inoisy_py.solve import time_transform
from inoisy_py.solve.sizes import ROUND_BYTES


@dataclass(frozen=True)
class Batch:
    """Planes in the order of `time_transform`, with the frequency θ of each."""

    number: int
    planes: Array
    theta: Array

    @property
    def real_count(self) -> int:
        """How many planes come before the (re, im) pairs."""
        return 0 if self.number else 1 + int(self.theta[0] != 0)

    def to_complex(self) -> tuple[Array, Array]:
        """One complex plane per harmonic, and its θ."""
        n, planes = self.real_count, self.planes
        values = np.empty(((len(planes) + n) // 2, *planes.shape[1:]), complex)
        values[:n], values[n:].real, values[n:].imag = planes[:n], planes[n::2], planes[n + 1 :: 2]
        return values, np.concatenate([self.theta[:n], self.theta[n::2]])

    def from_complex(self, values: Array) -> None:
        n, planes = self.real_count, self.planes
        planes[:n], planes[n::2], planes[n + 1 :: 2] = (
            values[:n].real,
            values[n:].real,
            values[n:].imag,
        )


class Harmonics:
    def __init__(
        self, team: Team, layout: Layout, width: int, stopwatch: Stopwatch, threads: int = 1
    ) -> None:
        """`width`, which is even, is the most planes in a batch; `threads` change them at once."""
        self._threads = threads
        self._team, self._stopwatch, self._width = team, stopwatch, width
        self._blocks, self._frame = layout.blocks, tuple(slice(0, n) for n in layout.shape[1:])
        self._split = layout.ranks[0] > 1
        unsplit = (1, team.size, *[1] * (len(layout.shape) - 2))
        self._lines = (Layout(layout.shape, unsplit) if self._split else layout).blocks
        self._theta = time_transform.frequencies(layout.shape[0])
        # An odd count has no Nyquist plane, so its first batch is one short.
        odd = layout.shape[0] % 2
        self._batches = [
            slice(max(s.start - odd, 0), s.stop - odd) for s in spans(layout.shape[0] + odd, width)
        ]

    def __len__(self) -> int:
        return len(self._batches)

    def _move(self, data: Array, have: list[Block], out: Array, want: list[Block]) -> None:
        with self._stopwatch("exchange"):
            redistribute(self._team, data, have, out, want)

    @contextlib.contextmanager
    def whole_lines(self, source: Array, out: Array) -> Iterator[tuple[Array, Array, Block]]:
        """Yield input, output and their block, with the first axis whole on this rank."""
        block = self._lines[self._team.rank]
        if not self._split:
            yield source, out, block
            return
        lines = np.empty(shape_of(block))
        self._move(source, self._blocks, lines, self._lines)
        yield lines, lines, block
        self._move(lines, self._lines, out, self._blocks)

    def transform(
        self, source: Array, out: Array, change: Callable[[Batch], None], label: str | None = None
    ) -> None:
        """`out`, which may be `source`, gets the changed field. A `label` shows progress."""
        with self.whole_lines(source, out) as (before, lines, _):
            with self._stopwatch("fft"):
                time_transform.to_harmonics(before, lines)
            self._rounds(lines, change, label)
            with self._stopwatch("fft"):
                time_transform.to_frames(lines)

    def _rounds(self, lines: Array, change: Callable[[Batch], None], label: str | None) -> None:
        team, shape = self._team, (self._width, *shape_of(self._frame))
        if team.size == 1:
            batches = [Batch(n, lines[b], self._theta[b]) for n, b in enumerate(self._batches)]
            each(change, track(batches, label) if label else batches, self._threads)
            return
        # Ranks wait for each other once a round, and several batches even out better than one.
        depth = max(ROUND_BYTES // (8 * math.prod(shape)), 1)
        rounds = spans(len(self), depth * team.size)
        buffers = np.empty((min(depth, -(-len(self) // team.size)), *shape))
        for numbers in track(rounds, label) if label else rounds:
            self._round(lines, change, range(numbers.start, numbers.stop, team.size), buffers)

    def _round(
        self, lines: Array, change: Callable[[Batch], None], firsts: range, buffers: Array
    ) -> None:
        team, deals = self._team, []
        for turn, (first, buffer) in enumerate(zip(firsts, buffers, strict=False)):
            # Dealt back and forth, since the cost falls with the frequency.
            numbers = range(first, first + team.size)[:: -1 if turn % 2 else 1]
            parts = [self._batches[n] if n < len(self) else slice(0, 0) for n in numbers]
            theta = self._theta[parts[team.rank]]
            batch = Batch(numbers[team.rank], buffer[: len(theta)], theta)
            deals.append((batch, [(part, *self._frame) for part in parts]))
        for batch, blocks in deals:
            self._move(lines, self._lines, batch.planes, blocks)
        for batch, _ in deals:
            if len(batch.planes):
                change(batch)
        for batch, blocks in deals:
            self._move(batch.planes, blocks, lines, self._lines)
