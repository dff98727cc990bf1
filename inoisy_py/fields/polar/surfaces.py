"""A rank's part of a frame, as rings or as pixels, made from the rings' harmonics."""

from abc import ABC, abstractmethod

import numpy as np

from inoisy_py.fields.polar.resampling import STENCIL, Resampler
from inoisy_py.fields.polar.spectrum import Entries
from inoisy_py.grid import Array, Block, Grid, RingGrid, shape_of
from inoisy_py.solve.polar.rings import Lattice
from inoisy_py.solve.polar.system import RingSystem


class Surface(ABC):
    entries: Entries
    # The angle by which each ring's harmonics are to be turned.
    turn: Array
    # How many rings' covariances `variance` needs.
    bands: int

    @abstractmethod
    def fill(self, frames: Array, out: Array) -> None:
        """From (frame, entry) to this rank's block of those frames."""

    @abstractmethod
    def variance(self, covariances: Array) -> Array:
        """On this rank's block of a frame."""


def surface_for(system: RingSystem, grid: Grid, block: Block) -> Surface:
    return (
        _Circles(system, grid, block)
        if isinstance(grid, RingGrid)
        else _Pixels(system, grid, block)
    )


class _Circles(Surface):
    def __init__(self, system: RingSystem, grid: RingGrid, block: Block) -> None:
        self._block, self._angles = block, grid.phi.points
        self.entries = Entries(system.rings.top, block[1])
        self.turn, self.bands = system.turn[system.window], 1

    def fill(self, frames: Array, out: Array) -> None:
        _, rings, angles = self._block
        circles = self.entries.on_circles(frames, rings, self._angles, np.ones(self._angles))
        out[...] = circles[..., angles]

    def variance(self, covariances: Array) -> Array:
        return np.broadcast_to(covariances[0, self._block[1], None], shape_of(self._block[1:]))


class _Pixels(Surface):
    def __init__(self, system: RingSystem, grid: Grid, block: Block) -> None:
        _, x, y = grid.coordinates(block)
        index, twist = Lattice(grid).index(np.hypot(x, y)), system.twist[system.window]
        self._resampler = Resampler(
            system.rings.top, twist, index.ravel(), np.arctan2(y, x).ravel()
        )
        self._shape, self.entries = shape_of(block[1:]), self._resampler.entries
        self.turn, self.bands = system.turn[system.window] - twist, STENCIL

    def fill(self, frames: Array, out: Array) -> None:
        self._resampler(frames, out.reshape(len(out), -1))

    def variance(self, covariances: Array) -> Array:
        return self._resampler.variance(covariances).reshape(self._shape)
