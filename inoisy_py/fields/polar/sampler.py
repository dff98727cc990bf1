"""Drawing a polar field on a team.

Ranks take turns at values of m: noise, the solves in r, and the transform in time. Each hands the
frames out to their owners, who transform them in φ and, for a grid of x and y, resample them.
"""

import math
from functools import partial

import numpy as np
import scipy.fft

from inoisy_py.fields.noise import ring_noise
from inoisy_py.fields.polar.equations import time_gains
from inoisy_py.fields.polar.spectrum import Entries
from inoisy_py.fields.polar.surfaces import surface_for
from inoisy_py.fields.polar.variance import covariances
from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.grid import Array, shape_of, spans
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import track
from inoisy_py.solve.polar.operator import RingOperator, blocks, fractional_part, lanes_of
from inoisy_py.solve.polar.system import RingSystem
from inoisy_py.solve.sizes import RING_BATCH_NODES

_CHUNK_NODES, _CHUNKS_PER_THREAD = 1 << 16, 4


class PolarSampler(Sampler):
    """The system's period may be longer than the grid, which then gets its first frames."""

    def __init__(self, place: Workplace, system: RingSystem, accuracy: float) -> None:
        self._place, self._system, team = place, system, place.team
        self._fractions = team.on_root(partial(fractional_part, system, accuracy))
        self._surface, top = surface_for(system, place.grid, place.block), system.rings.top
        self._entries = [Entries(top, own) for own in team.allgather(self._surface.entries.rings)]
        self._gains = time_gains(system) if system.equation.name == "separable" else None
        self._rms: Array | None = None
        count = int(top[-1]) + 1
        size = min(RING_BATCH_NODES // (len(top) * system.frames), count // team.size)
        batches = [range(count)[part] for part in spans(count, size)]
        batches += [range(count, count)] * (-len(batches) % team.size)
        self._rounds = [batches[part] for part in spans(len(batches), team.size)]

    def draw(self, request: Request) -> Realization:
        shape = shape_of(self._place.block)
        frames, nodes = shape[0], math.prod(shape[1:])
        team, threads = self._place.team, thread_count(frames * nodes)
        chunk = min(max(_CHUNK_NODES // nodes, 1), frames)
        # The field takes the place of its harmonics, one wave of chunks behind them.
        wave = min(chunk * (1 if threads == 1 else _CHUNKS_PER_THREAD * threads), frames)
        lead, row = (wave * nodes + 1) // 2, max(self._surface.entries.size, (nodes + 1) // 2)
        memory = np.empty(2 * (lead + frames * row))
        harmonics = memory.view(complex)[lead:].reshape(frames, row)

        def solve(batches: list[range]) -> None:
            self._hand_out(self._solve(batches[team.rank], request.seed), batches, harmonics)

        def fill(part: slice) -> None:
            out = memory[part.start * nodes : part.stop * nodes].reshape(-1, *shape[1:])
            self._surface.fill(harmonics[part], out)

        each(solve, track(self._rounds, "harmonics"), threads)
        with self._place.stopwatch("frames"):
            chunks = spans(frames, chunk)
            for part in spans(len(chunks), -(-wave // chunk)):
                each(fill, chunks[part], threads)
            harmonics = np.empty(0)  # No view may outlive the resizing.
            memory.resize(shape, refcheck=False)
        return Realization(memory)

    def _solve(self, ms: range, seed: int) -> Array:
        """The time lines of these m, as (ring, m, frame), for the last rings, which have them."""
        system, stopwatch = self._system, self._place.stopwatch
        if not ms:
            return np.empty((0, 0, 0), complex)
        count, (m, bins) = len(system.rings.top), lanes_of(system, ms)
        first = int(np.searchsorted(system.rings.top, ms.start))
        spectrum = np.empty((count - first, len(m)), complex)
        delay = system.delay[system.window]
        with stopwatch("solve"):
            for lanes in blocks(system, m):
                operator = RingOperator(system, self._fractions, m[lanes], bins[lanes])
                rings = operator.reach.start - system.window.start
                amplitude = system.amplitude[operator.reach]
                parts = ring_noise(seed, rings, operator.m, operator.harmonic, amplitude)
                absent = operator.rings.start - first
                spectrum[:absent, lanes] = 0
                parts = operator.solve_parts(parts)
                operator.rotate(parts, delay, self._surface.turn, spectrum[absent:], lanes.start)
        with stopwatch("fft"):
            lines = spectrum.reshape(len(spectrum), len(ms), system.frames)
            if self._gains is not None:
                lines *= self._gains[first:, None]
            lines = scipy.fft.ifft(lines, norm="forward", overwrite_x=True)
            if ms.start == 0:  # It is its own conjugate.
                lines[:, 0] = math.sqrt(2) * lines[:, 0].real
        return lines

    def _hand_out(self, lines: Array, batches: list[range], harmonics: Array) -> None:
        team, owners = self._place.team, self._place.layout.blocks
        first, ms = len(self._system.rings.top) - len(lines), batches[team.rank]
        with self._place.stopwatch("exchange"):
            for shift in range(team.size):
                destination, source = (
                    (team.rank + shift) % team.size,
                    (team.rank - shift) % team.size,
                )
                entries, frames = self._entries[destination], owners[destination][0]
                incoming = harmonics[:, self._surface.entries.of(batches[source])]
                shape = shape_of((frames, entries.of(ms)))
                parcel = np.empty(shape, complex) if shift else incoming
                entries.pack(lines, first, ms, frames, parcel)
                if shift:
                    team.swap(parcel, destination, incoming, source)

    def local_rms(self) -> Array:
        if self._rms is None:
            system, team = self._system, self._place.team
            total = np.zeros((self._surface.bands, len(system.rings.top)))
            total += sum(
                each(
                    lambda ms: covariances(system, self._fractions, ms[team.rank], len(total)),
                    track(self._rounds, "variance"),
                    thread_count(self._place.grid.size),
                )
            )
            mine, frame = (
                self._surface.variance(team.sum(total)),
                np.zeros(self._place.grid.shape[1:]),
            )
            if self._place.block[0].start == 0:
                frame[self._place.block[1:]] = mine
            self._rms = np.sqrt(np.maximum(team.sum(frame), 0))
        return self._rms
