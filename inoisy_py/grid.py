"""The space-time grid, and rectangular blocks of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from inoisy_py.errors import InputError

Array = NDArray[Any]
Boundary = Literal["periodic", "dirichlet", "neumann", "open"]
Spacing = Literal["log", "linear"]
Block = tuple[slice, ...]

_FEWEST_PIXELS, _MOST_PIXELS = 64, 1024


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


@dataclass(frozen=True)
class RadialAxis(Axis):
    """With log spacing, node j sits at start·exp(j·step)."""

    spacing: Spacing = "log"

    @property
    def step(self) -> float:
        return math.log(self.end / self.start) / self.points if self.is_log else super().step

    @property
    def is_log(self) -> bool:
        return self.spacing == "log"

    def position(self, index: Array) -> Array:
        return self.start * np.exp(index * self.step) if self.is_log else super().position(index)

    def index(self, radius: Array) -> Array:
        """The inverse of `position`."""
        with np.errstate(divide="ignore"):
            return (np.log(radius / self.start) if self.is_log else radius - self.start) / self.step

    def covers(self, index: Array) -> Array:
        """Whether it lies in a node's cell."""
        return (index >= -0.5) & (index <= self.points - 0.5)

    @property
    def faces(self) -> Array:
        return np.maximum(self.position(np.arange(self.points + 1) - 0.5), 0)


@dataclass(frozen=True)
class Shells(RadialAxis):
    """Its cells tile the range, and a node is in the middle of its cell."""

    def position(self, index: Array) -> Array:
        return super().position(index + 0.5)

    def index(self, radius: Array) -> Array:
        return super().index(radius) - 0.5


@dataclass(frozen=True)
class PolarAngles(Axis):
    """The same for θ, in radians from +z."""

    def position(self, index: Array) -> Array:
        return super().position(index + 0.5)

    def index(self, theta: Array) -> Array:
        return (theta - self.start) / self.step - 0.5

    @property
    def faces(self) -> Array:
        return np.linspace(self.start, self.end, self.points + 1)

    @property
    def poles(self) -> tuple[bool, bool]:
        """Whether it reaches each."""
        return self.start == 0, math.isclose(self.end, math.pi)


# Stands in for an axis that the config leaves out, so that arrays are always (t, x, y).
ABSENT = Axis(1, 0.0, 1.0, "periodic")


@dataclass(frozen=True)
class Grid:
    """Axes in array order. `present` lists those that count as dimensions of the field."""

    axes: tuple[Axis, ...]
    present: tuple[int, ...]

    @classmethod
    def of(cls, *axes: Axis | None) -> Self:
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
    def names(self) -> tuple[str, ...]:
        return tuple("txyz"[: len(self.axes)])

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

    def with_time(self, t: Axis) -> Self:
        return replace(self, axes=(t, *self.axes[1:]))

    def with_periodic_time(self) -> Self:
        return self.with_time(replace(self.t, boundary="periodic"))

    def frame_points(self) -> tuple[Array, Array]:
        """x and y of a frame's nodes, as arrays that broadcast against each other."""
        return self.x.nodes[:, None], self.y.nodes[None, :]

    def cartesian(self) -> "Grid":
        """The grid on which a frame is shown as an image."""
        return self

    def coordinates(self, block: Block) -> tuple[Array, ...]:
        """The positions of a block's nodes, as arrays that broadcast against each other."""
        return np.ix_(*(axis.nodes[part] for axis, part in zip(self.axes, block, strict=True)))


@dataclass(frozen=True)
class RingGrid(Grid):
    """The axes (t, r, φ), with φ in radians from +x."""

    @property
    def r(self) -> RadialAxis:
        assert isinstance(self.axes[1], RadialAxis)
        return self.axes[1]

    @property
    def phi(self) -> Axis:
        return self.axes[2]

    @property
    def x(self) -> Axis:
        raise TypeError("rings have no x axis")

    @property
    def y(self) -> Axis:
        raise TypeError("rings have no y axis")

    @property
    def names(self) -> tuple[str, ...]:
        return "t", "r", "phi"

    @property
    def cell_areas(self) -> Array:
        """Of one cell of each ring."""
        return np.diff(self.r.faces**2) / 2 * self.phi.step

    def frame_points(self) -> tuple[Array, Array]:
        r, phi = self.r.nodes, self.phi.nodes
        return np.outer(r, np.cos(phi)), np.outer(r, np.sin(phi))

    def cartesian(self, half_width: float | None = None) -> Grid:
        """A square about the origin, by default the one around the rings."""
        half_width = half_width or self.r.end
        points = min(max(2 * self.r.points, self.phi.points, _FEWEST_PIXELS), _MOST_PIXELS)
        side = centred_axis(points, half_width, "open")
        return Grid((self.t, side, side), self.present)


@dataclass(frozen=True)
class VolumeGrid(Grid):
    """The axes (t, r, θ, φ)."""

    @property
    def r(self) -> Shells:
        assert isinstance(self.axes[1], Shells)
        return self.axes[1]

    @property
    def theta(self) -> PolarAngles:
        assert isinstance(self.axes[2], PolarAngles)
        return self.axes[2]

    @property
    def phi(self) -> Axis:
        return self.axes[3]

    @property
    def names(self) -> tuple[str, ...]:
        return "t", "r", "theta", "phi"

    @property
    def meridian(self) -> tuple[Array, Array]:
        """r and θ of the nodes at one φ."""
        r, theta = np.meshgrid(self.r.nodes, self.theta.nodes, indexing="ij")
        return r, theta

    @property
    def cell_volumes(self) -> Array:
        """On (r, θ)."""
        return ring_volumes(self.r.faces, self.theta.faces) * self.phi.step

    def cartesian(self) -> Grid:
        """The square on which a slice is shown."""
        points = min(max(4 * self.r.points, _FEWEST_PIXELS), _MOST_PIXELS)
        side = centred_axis(points, self.r.end, "open")
        return Grid((self.t, side, side), self.present[:-1])


def ring_volumes(r_faces: Array, theta_faces: Array) -> Array:
    """Per radian of φ."""
    return np.outer(np.diff(r_faces**3) / 3, -np.diff(np.cos(theta_faces)))


def angle_axis(points: int) -> Axis:
    return Axis(points, 0.0, 2 * math.pi, "periodic")


def centred_axis(points: int, half_width: float, boundary: Boundary) -> Axis:
    """The centres of pixels that tile ±half_width."""
    first = half_width * (1 / points - 1)
    return Axis(points, first, first + 2 * half_width, boundary)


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


def spread(count: int, total: int) -> Array:
    """The middles of `count` equal parts of range(total)."""
    return (2 * np.arange(count) + 1) * total // (2 * count)


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "a scalar"


def sum_of_squares(values: Array) -> float:
    """Without BLAS, whose own threads would compete with ours."""
    flat = values.reshape(-1)
    return float(np.einsum("n,n->", flat, flat))
