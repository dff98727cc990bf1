"""Where the rings lie. Released seeds depend on every constant here."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Grid, RingGrid
from inoisy_py.models.axisymmetric import Profile

# Under pixels the rings are one pixel apart; nearer the centre this share of their radius; and
# nearest a share of a pixel.
_LOG_STEP, _FINEST = 0.025, 0.25
# Finer waves would add a little variance to the pixels, and alias into light curves and
# visibilities. The fewest harmonics are for the centre, where they hold most of the variance.
_OVER_NYQUIST, _FEWEST_HARMONICS = 1.2, 4
# Beyond the grid each step is this much longer than the last, up to a share of the radius.
_WIDENING, _WIDEST = 1.15, 0.2
# The lowest harmonic of a still disk feels very distant rings.
_FOLDS_INWARDS, _FOLDS_OUTWARDS = 6, 16


@dataclass(frozen=True)
class Rings:
    """Increasing radii, and the highest harmonic m that each holds, which never falls."""

    radii: Array
    top: Array


def rings_for(grid: Grid, profile: Profile) -> Rings:
    if isinstance(grid, RingGrid):
        radii = grid.r.nodes
        # The Nyquist harmonic is left out: it could show neither a turn nor a spiral.
        return Rings(radii, np.where(radii > 0, (grid.phi.points - 1) // 2, 0))
    lattice = Lattice(grid)
    radii = lattice.position(np.arange(lattice.count))
    tensor = profile.at(radii)
    # A harmonic's crests lie along the spiral, so its wavenumber is m/r times this.
    winding = np.hypot(1, tensor.xy / tensor.xx)
    top = np.floor(np.pi * radii / lattice.pixel * np.minimum(_OVER_NYQUIST / winding, 1))
    return Rings(radii, np.maximum.accumulate(np.maximum(top, _FEWEST_HARMONICS)).astype(int))


class Lattice:
    """The rings under a grid of x and y: evenly spaced, then by logarithm, then evenly again."""

    def __init__(self, grid: Grid) -> None:
        self.pixel = min(grid.x.step, grid.y.step)
        self._inner, self._outer = _FINEST * self.pixel / _LOG_STEP, self.pixel / _LOG_STEP
        ends = [axis.position(np.array([0, axis.points - 1])) for axis in (grid.x, grid.y)]
        nearest = math.hypot(*(np.clip(0, *pair) for pair in ends))
        farthest = math.hypot(*(np.abs(pair).max() for pair in ends))
        low, high = np.floor(self._from_centre(np.array([nearest, farthest])) + 1e-6).astype(int)
        self._first = max(low - 1, 0)
        self.count = int(max(high + 3 - self._first, 4))

    def _from_centre(self, r: Array) -> Array:
        logarithmic = np.log(np.clip(r, self._inner, self._outer) / self._inner) / _LOG_STEP
        even = np.minimum(r, self._inner) / _FINEST + np.maximum(r - self._outer, 0)
        return logarithmic + even / self.pixel - 0.5

    def index(self, r: Array) -> Array:
        """The fractional ring number."""
        return self._from_centre(r) - self._first

    def position(self, index: Array) -> Array:
        steps, bend = index + self._first + 0.5, 1 / _LOG_STEP
        straight = bend - math.log(_FINEST) / _LOG_STEP
        logarithmic = np.exp(_LOG_STEP * (np.clip(steps, bend, straight) - bend))
        even = _FINEST * np.minimum(steps - bend, 0) + np.maximum(steps - straight, 0)
        return self._inner * logarithmic + self.pixel * even


def padding(edge: float, neighbour: float) -> Array:
    """Ever wider rings that lead from the `edge` ring away from its neighbour, edge first."""
    radii, step = [edge], abs(edge - neighbour)
    sign, folds = (1, _FOLDS_OUTWARDS) if edge > neighbour else (-1, _FOLDS_INWARDS)
    while edge > 0 and abs(math.log(radii[-1] / edge)) < folds:
        step = min(_WIDENING * step, _WIDEST * radii[-1])
        radii.append(radii[-1] + sign * step)
    return np.array(radii)
