"""The inverse of the operator's power, for some harmonics side by side.

Frames are samples, so a bin of the time FFT stands for many true harmonics. Each ring takes the one
nearest to its own ridge, δ = 0, where the power is, and is cut off from a ring that takes another.
"""

import math
from collections.abc import Iterable

import numpy as np

from inoisy_py.grid import Array, spans
from inoisy_py.solve.polar import kernels
from inoisy_py.solve.polar.system import RingSystem
from inoisy_py.solve.rational import PartialFractions, inverse_power

# The work space of a block of lanes stays in cache.
_BLOCK_NODES, _REGISTER = 1 << 14, 16
# Harmonic numbers stay whole in a double.
_FASTEST = 2.0**40
# Sources this many e-folds apart share a solve; their responses overlap by less than 1e-4.
_APART, _APART_PER_SOLVE, _MOST_FOLDS_PER_RING = 9.0, 3.0, 4.0
_SOURCES_AT_ONCE = 2


def fractional_part(system: RingSystem, accuracy: float) -> PartialFractions | None:
    if not (fraction := system.equation.power % 1):
        return None
    largest = 2.0 ** math.ceil(math.log2(system.largest_eigenvalue_bound()))
    return inverse_power(fraction, largest, accuracy, bool(system.linear.any()))


def lanes_of(system: RingSystem, ms: Iterable[int]) -> tuple[Array, Array]:
    """m and the bin, for every bin of each m. A movie's static bin is NaN, and stays empty."""
    bins = np.arange(system.frames, dtype=float)
    bins[0] = np.nan if system.t else 0
    m = np.fromiter(ms, float)
    return np.repeat(m, len(bins)), np.tile(bins, len(m))


def blocks(system: RingSystem, m: Array) -> list[slice]:
    reach = system.reach(m.min())
    registers = max(_BLOCK_NODES // (_REGISTER * (reach.stop - reach.start)), 2)
    return spans(len(m), _REGISTER * registers)


class RingOperator:
    """Its arrays are (ring, lane), for the rings in `reach`."""

    def __init__(
        self, system: RingSystem, fractions: PartialFractions | None, m: Array, bins: Array
    ) -> None:
        self.system, self._fractions, self.m = system, fractions, m
        self.reach = reach = system.reach(m.min())
        self.shape = reach.stop - reach.start, len(m)
        window, omega = system.window, system.fundamental
        # Those of the grid's rings that are in reach: as rows here, and as rings of the grid.
        first = max(window.start, reach.start)
        self.rows = slice(first - reach.start, window.stop - reach.start)
        self.rings = slice(first - window.start, window.stop - window.start)
        ridge = np.clip(-system.rate[reach] / omega, -_FASTEST, _FASTEST)
        self.harmonic, self._link = np.empty((2, *self.shape))
        kernels.choose_aliases(
            m, bins, float(system.frames), ridge, system.top[reach], self.harmonic, self._link
        )
        self.mass = np.empty(self.shape, system.linear.dtype)
        square, linear = system.square[reach] * omega**2, system.linear[reach] * omega
        kernels.fill_mass(m, self.harmonic, ridge, system.bend[reach], square, linear, self.mass)
        self._lower, self._upper = system.lower[reach], system.upper[reach]
        self._inverses: dict[float, Array] = {}

    def amplitude(self) -> Array:
        return self.system.amplitude[self.reach, None] * ~np.isnan(self.harmonic)

    def solve(self, planes: Array, transposed: bool = False) -> Array:
        """For planes of the mass's dtype, which it may overwrite."""
        if fractions := self._fractions:
            total = fractions.constant * planes
            for weight, shift in zip(fractions.weights, fractions.shifts, strict=True):
                total += self._sweep(weight * planes, float(shift), transposed)
            planes = total
        for _ in range(int(self.system.equation.power)):
            self._sweep(planes, 0.0, transposed)
        return planes

    def solve_parts(self, parts: Array) -> Array:
        """The same for one complex plane, as its real and imaginary parts."""
        if self.mass.dtype != complex:
            return self.solve(parts)
        plane = self.solve(parts[:1] + 1j * parts[1:])[0]
        return np.array([plane.real, plane.imag])

    def products(self, bands: int) -> Array:
        """The mean of conj(h[j])·h[j + d] for noise of the system's amplitude, as (d, j, lane)."""
        products = np.zeros((bands, *self.shape), self.mass.dtype)
        if self.system.equation.power != 1:
            return self._probed(products)
        links, work = (
            (self._link, self._lower, self._upper),
            np.zeros((4, *self.shape), self.mass.dtype),
        )
        kernels.single_solve_products(self._inverse(0.0), *links, self.amplitude(), work, products)
        return products

    def _probed(self, products: Array) -> Array:
        """Add up the response to a source on each ring."""
        decay = self.system.decay(self.mass.real.min(axis=1), self.reach)
        folds, amplitude = np.cumsum(np.minimum(decay, _MOST_FOLDS_PER_RING)), self.amplitude()
        apart = _APART + _APART_PER_SOLVE * self.system.equation.power
        gaps = np.searchsorted(folds, folds + apart) - np.arange(len(folds))
        stride = min(gaps.max() + len(products), len(folds))
        for group in spans(stride, _SOURCES_AT_ONCE):
            planes = np.zeros((group.stop - group.start, *self.shape), products.dtype)
            for plane, first in zip(planes, range(group.start, group.stop), strict=True):
                plane[first::stride] = amplitude[first::stride]
            kernels.add_products(self.solve(planes), products)
        return products

    def _inverse(self, shift: float) -> Array:
        if shift not in self._inverses:
            self._inverses[shift], work = np.empty_like(self.mass), np.empty_like(self.mass[0])
            links = self._link, self._lower, self._upper
            kernels.factorize(self.mass, shift, *links, work, self._inverses[shift])
        return self._inverses[shift]

    def _sweep(self, planes: Array, shift: float, transposed: bool) -> Array:
        lower, upper = self._lower, self._upper
        if transposed:  # The pivots are the same.
            lower, upper = np.roll(upper, 1), np.roll(lower, -1)
        kernels.sweep(self._inverse(shift), self._link, lower, upper, planes)
        return planes

    def rotate(self, parts: Array, delay: Array, turn: Array, out: Array, first: int = 0) -> None:
        """Write the grid's rings of h·exp(−iω·delay − im·turn) into `out`, from lane `first` on."""
        rows, rings = self.rows, self.rings
        turns = delay[rings] * (self.system.fundamental / (2 * np.pi)), turn[rings] / (2 * np.pi)
        real, imaginary = parts[0][rows], parts[1][rows]
        kernels.rotate(real, imaginary, self.m, self.harmonic[rows], *turns, out.view(float), first)
