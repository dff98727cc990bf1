"""The space-time grid, and rectangular blocks of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from inoisy_py.errors import InputError

Array = NDArray[Any]
Boundary = Literal["periodic", "dirichlet", "neumann"]
Block = tuple[slice, ...]


@dataclass(frozen=True)
class Axis:
    """Node j sits at start + j·step; the end is excluded."""

    points: int
    start: float
    end: float
    boundary: Boundary

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def step(self) -> float:
        return self.length / self.points

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def nodes(self) -> Array:
        return self.position(np.arange(self.points))

    def position(self, index: Array) -> Array:
        return self.start + index * self.length / self.points


# Stands in for an axis that the config leaves out, so that arrays are always (t, x, y).
ABSENT = Axis(1, 0.0, 1.0, "periodic")


@dataclass(frozen=True)
class Grid:
    """Axes in array order. `present` lists those that count as dimensions of the field."""

    axes: tuple[Axis, ...]
    present: tuple[int, ...]

    @classmethod
    def of(cls, *axes: Axis | None) -> "Grid":
        present = tuple(a for a, axis in enumerate(axes) if axis is not None)
        return cls(tuple(axis or ABSENT for axis in axes), present)

    @property
    def t(self) -> Axis:
        return self.axes[0]

    @property
    def x(self) -> Axis:
        return self.axes[1]

    @property
    def y(self) -> Axis:
        return self.axes[2]

    @property
    def names(self) -> str:
        return "txyz"[: len(self.axes)]

    @property
    def still(self) -> bool:
        return 0 not in self.present

    @property
    def dimensions(self) -> int:
        return len(self.present)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def whole(self) -> Block:
        return tuple(slice(0, points) for points in self.shape)

    @property
    def cell_volume(self) -> float:
        return math.prod(axis.step for axis in self.axes)

    @property
    def cell_area(self) -> float:
        return math.prod(axis.step for axis in self.axes[1:])

    def with_periodic_time(self) -> "Grid":
        return replace(self, axes=(replace(self.t, boundary="periodic"), *self.axes[1:]))

    def coordinates(self, block: Block) -> tuple[Array, ...]:
        """The positions of a block's nodes, as arrays that broadcast against each other."""
        return np.ix_(*(axis.nodes[part] for axis, part in zip(self.axes, block, strict=True)))


def periodic_axes(shape: Sequence[int], lengths: Sequence[float] | float | None) -> list[Axis]:
    sides = np.asarray(shape if lengths is None else lengths, float)
    if (
        not len(shape)
        or min(shape) < 1
        or sides.shape not in ((), (len(shape),))
        or not (np.isfinite(sides) & (sides > 0)).all()
    ):
        raise InputError("a field needs points along every axis, and one positive length for each")
    return [
        Axis(int(n), 0.0, float(side), "periodic")
        for n, side in zip(shape, np.broadcast_to(sides, len(shape)), strict=True)
    ]


def shape_of(block: Block) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in block)


def spans(total: int, size: int) -> list[slice]:
    """Cut range(total) into consecutive slices of at most `size`."""
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "a scalar"
