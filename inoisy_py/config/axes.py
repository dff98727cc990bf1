"""The `grid` section: a box on (t, x, y), rings on (t, r, phi), or a volume with theta too."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from inoisy_py.config.values import Count, Positive, Range, Section, choice, problem_with
from inoisy_py.grid import (
    Axis,
    Boundary,
    Grid,
    PolarAngles,
    RadialAxis,
    RingGrid,
    Shells,
    Spacing,
    VolumeGrid,
    angle_axis,
)


class SpaceAxis(Section):
    points: Count = 256
    range: Range = (-10.0, 10.0)
    boundary: Annotated[Boundary, choice(Boundary)] = "dirichlet"

    def build(self) -> Axis:
        return Axis(self.points, *self.range, self.boundary)


class TimeAxis(SpaceAxis):
    points: Count = 1024
    range: Range = (0.0, 100.0)
    boundary: Annotated[Boundary, choice(Boundary)] = "periodic"
    padding: Positive | None = None

    @model_validator(mode="after")
    def _padded_only_if_open(self) -> Self:
        if self.padding is not None and self.boundary != "open":
            raise problem_with("padding", "has no effect unless the boundary is open; remove it")
        return self


class Radii(Section):
    # Interpolation between rings is cubic.
    points: Annotated[Count, Field(ge=4)] = 256
    range: Range = (0.5, 15.0)
    spacing: Annotated[Spacing, choice(Spacing)] = "log"

    @model_validator(mode="after")
    def _outside_the_centre(self) -> Self:
        start, end = self.range
        if start < 0 or (start == 0 and self.spacing == "log"):
            raise problem_with("range", "must start above 0, or at 0 with spacing: linear")
        if (end - start) / end < 1e-9 * self.points:
            raise problem_with("range", "is too narrow to tell this many rings apart; widen it")
        return self

    def build(self) -> RadialAxis:
        return RadialAxis(self.points, *self.range, "open", self.spacing)


class Angles(Section):
    points: Count = 256


class Latitudes(Section):
    points: Annotated[Count, Field(ge=2)] = 128
    range: Range = (0.0, 180.0)

    @model_validator(mode="after")
    def _between_the_poles(self) -> Self:
        if self.range[0] < 0 or self.range[1] > 180:
            raise problem_with("range", "must be within 0 to 180 degrees")
        return self

    def build(self) -> PolarAngles:
        start, end = map(math.radians, self.range)
        return PolarAngles(self.points, start, end, "open")


class GridConfig(Section):
    t: TimeAxis | None = None
    x: SpaceAxis | None = None
    y: SpaceAxis | None = None
    z: SpaceAxis | None = None
    r: Radii | None = None
    theta: Latitudes | None = None
    phi: Angles | None = None

    @model_validator(mode="after")
    def _box_or_rings(self) -> Self:
        if (self.r or self.phi) and (box := next(iter(self.plane()), None)):
            raise problem_with(
                box,
                "cannot go with r and phi; keep one pair, as with --set grid.x=null grid.y=null",
            )
        if self.theta and not self.r:
            raise problem_with("r", "is required: a volume needs r, theta and phi")
        if bool(self.r) != bool(self.phi):
            raise problem_with("phi" if self.r else "r", "is required: rings need both r and phi")
        return self

    def plane(self) -> dict[str, SpaceAxis]:
        """Those of x, y and z that it has."""
        return {name: axis for name in "xyz" if (axis := getattr(self, name))}

    def build(self) -> Grid:
        if self.r and self.phi:
            t = self.t.build() if self.t else None
            if self.theta:
                shells = Shells(self.r.points, *self.r.range, "open", self.r.spacing)
                return VolumeGrid.of(t, shells, self.theta.build(), angle_axis(self.phi.points))
            return RingGrid.of(t, self.r.build(), angle_axis(self.phi.points))
        axes = (self.t, self.x, self.y, *filter(None, [self.z]))
        return Grid.of(*(axis.build() if axis else None for axis in axes))


def with_default_boundaries(
    grid: dict[str, Any], names: Iterable[str], kind: str
) -> dict[str, Any]:
    given = [name for name in names if isinstance(grid.get(name), dict)]
    return grid | {name: {"boundary": kind} | grid[name] for name in given}


def describe_axes(grid: Grid) -> dict[str, Any]:
    """The `grid` section for a grid."""
    section: dict[str, Any] = {
        grid.names[n]: {"points": a.points, "range": [a.start, a.end], "boundary": a.boundary}
        for n, a in enumerate(grid.axes)
        if n in grid.present
    }
    if isinstance(grid, VolumeGrid):
        ends = [round(math.degrees(end), 12) for end in section["theta"]["range"]]
        section["theta"] = {"points": grid.theta.points, "range": ends}
    if isinstance(grid, RingGrid | VolumeGrid):
        del section["r"]["boundary"]
        section["r"]["spacing"], section["phi"] = grid.r.spacing, {"points": grid.phi.points}
    return section


def with_axes(config: Mapping[str, Any], grid: Grid) -> dict[str, Any]:
    """A resolved config, moved to the grid of something that was made from its field."""
    axes, field = describe_axes(grid), config.get("field", {})
    must_loop = field.get("scheme") == "polar" or field.get("equation") == "advection-diffusion"
    if must_loop and not grid.t.periodic:
        axes["t"]["boundary"] = "open"
    if grid.t.boundary == "open" and (padding := config["grid"].get("t", {}).get("padding")):
        axes["t"]["padding"] = padding
    for name in "xy" if field.get("scheme") == "polar" else "":
        axes[name]["boundary"] = "open"
    return {**config, "grid": axes}
