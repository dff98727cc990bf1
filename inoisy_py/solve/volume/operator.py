"""The inverse of the operator's power, for a few frequencies of one m.

As on rings, frames are samples: each node takes the alias of a bin that is nearest to its own
ridge, and is cut off from a node that takes another.
"""

import math

import numpy as np

from inoisy_py.compiled import lanes
from inoisy_py.grid import Array, spans
from inoisy_py.solve.rational import PartialFractions, inverse_power
from inoisy_py.solve.volume import kernels
from inoisy_py.solve.volume.banded import BandedFactors
from inoisy_py.solve.volume.system import VolumeSystem

# One AVX-512 register of complex doubles.
LANES = 4
# A direct solve costs as much as this many iterations, per node of the band's width.
_BREAK_EVEN = 1.5


def fractional_part(system: VolumeSystem, accuracy: float) -> PartialFractions | None:
    if not (fraction := system.power % 1):
        return None
    largest = 2.0 ** math.ceil(math.log2(system.largest_eigenvalue_bound()))
    return inverse_power(fraction, largest, accuracy)


def batches(system: VolumeSystem) -> list[tuple[slice, Array]]:
    """Bins of the FFT in time, and their numbers. NaN is an empty lane, as the static one is."""
    bins = np.append(np.arange(system.frames, dtype=float), [np.nan] * LANES)
    bins[0] = np.nan if system.t else 0
    return [(part, bins[part.start :][:LANES]) for part in spans(system.frames, LANES)]


class VolumeOperator:
    """Its arrays are (θ, r, lane), with the system's ghosts. A thread needs one of its own."""

    def __init__(
        self, system: VolumeSystem, fractions: PartialFractions | None, rtol: float, limit: int
    ) -> None:
        self.system, self._fractions, self._rtol = system, fractions, rtol
        self._limit = min(limit, math.ceil(_BREAK_EVEN * min(system.volume.shape)))
        self.shape, count, row = (
            (*system.volume.shape, LANES),
            system.volume.size,
            system.volume.shape[1],
        )
        self.harmonic, self._turns = np.empty(self.shape), np.empty(count * LANES)
        self._b, self._x, self._gauge, *self._work = (_vectors(count) for _ in range(7))
        tables = (a.ravel() for a in (system.volume, system.inward, system.southward, system.mixed))
        self._matrix = kernels.Matrix(row, *tables, *map(_vectors, [count] * 4 + [1, row, row]))
        self._matrix.signs["lanes"] = (-1, 1) * LANES
        self._own = system.links + system.volume
        self._square = (system.volume * system.square).ravel()
        self._direct: dict[float, list[BandedFactors]] = {}
        # The most that any solve has had.
        self.iterations, self.residual = 0, 0.0

    def choose(self, m: int, bins: Array) -> None:
        system, a, harmonic = self.system, self._matrix, self.harmonic.reshape(-1, LANES)
        self._m, ridge = float(m), system.ridge.ravel()
        kernels.choose_aliases(self._m, bins, float(system.frames), ridge, a.volume, harmonic)
        self._fill_phases(system.link_turns, a.phase)
        own = (self._own + system.volume * system.bend * m * m).ravel()
        kernels.fill_rows(a, self._m, harmonic, own, self._square, ridge)
        self._direct.clear()

    def solve(self, source: Array) -> Array:
        """For a source per unit volume. The result lasts until the next call."""
        if fractions := self._fractions:
            total = fractions.constant * source
            for weight, shift in zip(fractions.weights, fractions.shifts, strict=True):
                total += weight * self._inverse(source, float(shift))
                self._direct.clear()
            source = total
        for _ in range(int(self.system.power)):
            source = self._inverse(source, 0.0)
        return source

    def on_the_grid(self, h: Array) -> Array:
        """f = h exp(−iψ) on the grid's own nodes, as (r, θ, lane)."""
        self._fill_phases(-self.system.own_turns, self._gauge)
        window = self.system.window
        return (h[window] * self._complex(self._gauge)[window]).swapaxes(0, 1)

    def _fill_phases(self, turns: Array, out: Array) -> None:
        harmonic, flat = self.harmonic.reshape(-1, LANES), out.view(float)
        kernels.fill_phases(self._m, harmonic, turns.reshape(2, -1), self._turns, flat)

    def _complex(self, vectors: Array) -> Array:
        return vectors.view(complex).reshape(self.shape)

    def _inverse(self, source: Array, shift: float) -> Array:
        a, b, x, found = self._matrix, self._b, self._x, math.inf
        kernels.weigh(a.volume, lanes.as_lanes(source.view(float)), b)
        if shift not in self._direct and self._limit:
            work = tuple(self._work)
            count, found = kernels.conjugate_gradients(
                a, shift, b, x, work, self._rtol, self._limit
            )
            self.iterations = max(self.iterations, count)
        if not found <= self._rtol:
            self._solve_directly(shift)
            found = kernels.residual(a, shift, b, x, self._work[2])
        self.residual = float(np.maximum(self.residual, found))
        return self._complex(x)

    def _solve_directly(self, shift: float) -> None:
        a, system = self._matrix, self.system
        if shift not in self._direct:
            diagonal = self._complex(a.diagonal).real + shift * system.volume[..., None]
            parts = diagonal, self._complex(a.linked).real, self._complex(a.phase)
            self._direct[shift] = [
                BandedFactors(system, *(part[..., n] for part in parts)) for n in range(LANES)
            ]
        b, x = (self._complex(vectors)[1:-1, 1:-1] for vectors in (self._b, self._x))
        for n, factors in enumerate(self._direct[shift]):
            x[..., n] = factors.solve(b[..., n])


def _vectors(count: int) -> Array:
    return lanes.zeros(count, 2 * LANES, np.float64)
