"""Drawing a volume on a team.

Ranks take turns at values of m: noise, the solves on (r, θ), and the transform in time. Each hands
the frames out to their owners, who transform them in φ.
"""

import math
from functools import partial

import numpy as np
import scipy.fft

from inoisy_py.config.schema import SolverConfig
from inoisy_py.errors import ConvergenceError
from inoisy_py.fields.noise import volume_noise
from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.grid import Array, shape_of
from inoisy_py.parallel.layout import redistribute
from inoisy_py.parallel.threads import each, thread_count, worker_number
from inoisy_py.progress import track
from inoisy_py.solve.engine import Convergence
from inoisy_py.solve.volume.operator import VolumeOperator, batches, fractional_part
from inoisy_py.solve.volume.system import VolumeSystem


class VolumeSampler(Sampler):
    """The system's period may be longer than the grid, which then gets its first frames."""

    def __init__(
        self, place: Workplace, system: VolumeSystem, accuracy: float, solver: SolverConfig
    ) -> None:
        self._place, self._system, self._rtol = place, system, solver.rtol
        fractions = place.team.on_root(partial(fractional_part, system, accuracy))
        self._operators = [
            VolumeOperator(system, fractions, solver.rtol, solver.max_iterations)
            for _ in range(min(thread_count(place.grid.size), system.top + 1))
        ]

    def draw(self, request: Request) -> Realization:
        place, team, count = self._place, self._place.team, self._system.top + 1
        frames, *meridian, _ = shape_of(place.block)
        harmonics = np.empty((frames, count, *meridian), complex)
        owned = [(when, slice(0, count), r, theta) for when, r, theta, _ in place.layout.blocks]
        for operator in self._operators:
            operator.iterations, operator.residual = 0, 0.0

        def solve(first: int) -> None:
            ms = [slice(min(m, count), min(m + 1, count)) for m in range(first, first + team.size)]
            held = [(slice(0, self._system.frames), m, *place.grid.whole[1:3]) for m in ms]
            lines = np.empty(shape_of(held[team.rank]), complex)
            if first + team.rank < count:
                self._solve(first + team.rank, request.seed, lines[:, 0])
            with place.stopwatch("exchange"):
                redistribute(team, lines, held, harmonics, owned)

        each(solve, track(range(0, count, team.size), "harmonics"), len(self._operators))
        record = self._convergence()
        with place.stopwatch("frames"):
            return Realization(self._to_frames(harmonics), record)

    def _solve(self, m: int, seed: int, lines: Array) -> None:
        """Fill in its time lines, as (frame, r, θ)."""
        system, operator = self._system, self._operators[worker_number()]
        first, stopwatch = (-system.window[0].start, -system.window[1].start), self._place.stopwatch
        for part, bins in batches(system):
            with stopwatch("matrix"):
                operator.choose(m, bins)
            with stopwatch("noise"):
                noise = volume_noise(seed, first, m, operator.harmonic, system.amplitude)
            with stopwatch("solve"):
                found = operator.solve(noise)
            with stopwatch("phases"):
                lines[part] = np.moveaxis(operator.on_the_grid(found), 2, 0)[: len(lines[part])]
        with stopwatch("fft"):
            lines[...] = scipy.fft.ifft(lines, axis=0, norm="forward", overwrite_x=True)
            if m == 0:  # It is its own conjugate.
                lines[...] = math.sqrt(2) * lines.real

    def _convergence(self) -> Convergence:
        team = self._place.team
        found = team.allgather([(op.iterations, op.residual) for op in self._operators])
        iterations, residual = np.max([pair for pairs in found for pair in pairs], axis=0)
        if not residual <= self._rtol:
            error = ConvergenceError(
                f"the solver did not converge: rounding leaves a relative residual of "
                f"{residual:.2g}, above solver.rtol = {self._rtol:g}. Raise solver.rtol"
            )
            raise team.shared(error)
        return Convergence("lines", max(int(iterations), 1), float(residual))

    def _to_frames(self, harmonics: Array) -> Array:
        """Each frame takes the place of its own harmonics."""
        block, angles = self._place.block, self._place.grid.shape[3]
        shape = shape_of(block)
        memory = harmonics.reshape(shape[0], -1).view(float)
        values = memory[:, : math.prod(shape[1:])].reshape(shape)

        def transform(k: int) -> None:
            frame = scipy.fft.irfft(np.moveaxis(harmonics[k], 0, 2), angles, norm="forward")
            values[k] = frame[..., block[3]]

        each(transform, range(shape[0]), len(self._operators))
        return values
