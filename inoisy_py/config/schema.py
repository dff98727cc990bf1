"""The config of a run. docs/config.md explains each key."""

import math
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, model_validator

from inoisy_py.config.brightness import BrightnessConfig
from inoisy_py.config.models import ModelConfig
from inoisy_py.config.values import (
    Count,
    OutputPath,
    Pair,
    Positive,
    Section,
    Seed,
    choice,
    items,
    problem_with,
)
from inoisy_py.grid import Axis, Boundary, Grid

Engine = Literal["auto", "petsc", "embedded"]
Preconditioner = Literal["auto", "spectral-mg", "hypre", "gamg"]
Precision = Literal["float64", "float32"]
Dataset = Literal["data_raw", "data_env"]
Driver = Literal["auto", "mpio", "mpi-io"]

_DEFAULT_ENVELOPES = {"disk": "shadow"}


class SpaceAxis(Section):
    points: Count = 256
    range: Pair = (-10.0, 10.0)
    boundary: Annotated[Boundary, choice(Boundary)] = "dirichlet"

    @model_validator(mode="after")
    def _increasing(self) -> Self:
        start, end = self.range
        if not start < end:
            raise problem_with("range", f"the start, {start:g}, must be below the end, {end:g}")
        if not 1e-60 < end - start < 1e60:
            raise problem_with("range", "its length must be within 1e-60 to 1e60; change units")
        return self

    def build(self) -> Axis:
        return Axis(self.points, *self.range, self.boundary)


class TimeAxis(SpaceAxis):
    points: Count = 1024
    range: Pair = (0.0, 100.0)
    boundary: Annotated[Boundary, choice(Boundary)] = "periodic"


class GridConfig(Section):
    t: TimeAxis | None = None
    x: SpaceAxis
    y: SpaceAxis

    def build(self) -> Grid:
        return Grid.of(*(axis.build() if axis else None for axis in (self.t, self.x, self.y)))


class FieldConfig(Section):
    sigma: Positive = 1.0
    alpha: Positive = 2.0


class SolverConfig(Section):
    engine: Annotated[Engine, choice(Engine)] = "auto"
    preconditioner: Annotated[Preconditioner, choice(Preconditioner)] = "auto"
    rtol: Annotated[Positive, Field(lt=1)] = 1e-6
    max_iterations: Count = 200
    ranks: Annotated[tuple[Count, ...], items()] | None = None


class OutputConfig(Section):
    path: OutputPath | None = None
    dtype: Annotated[Precision, choice(Precision)] = "float64"
    datasets: Annotated[tuple[Annotated[Dataset, choice(Dataset)], ...], items()] = (
        "data_raw",
        "data_env",
    )
    driver: Annotated[Driver, choice(Driver)] = "auto"

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        if len(set(self.datasets)) < len(self.datasets):
            raise problem_with("datasets", "names a dataset twice")
        return self


class Config(Section):
    grid: GridConfig
    model: ModelConfig
    field: FieldConfig
    brightness: BrightnessConfig
    seed: Seed = 0
    solver: SolverConfig
    output: OutputConfig

    @model_validator(mode="before")
    @classmethod
    def _default_sections(cls, data: Any) -> Any:
        data = dict.fromkeys(("field", "brightness", "solver", "output")) | data
        brightness, model = data["brightness"] or {}, data.get("model")
        if isinstance(brightness, dict) and isinstance(brightness.get("envelope") or {}, dict):
            kind = str(model.get("kind") if isinstance(model, dict) else model).strip().lower()
            default = {"kind": _DEFAULT_ENVELOPES.get(kind, "flat")}
            envelope = default | (brightness.get("envelope") or {})
            data["brightness"] = brightness | {"envelope": envelope}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        grid = self.grid.build()
        if self.field.alpha != 2:
            raise problem_with("field.alpha", "must be 2")
        if self.solver.ranks and len(self.solver.ranks) != len(grid.axes):
            raise problem_with(
                "solver.ranks", f"must list the ranks along [{', '.join(grid.names)}]"
            )
        return self

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def to_yaml(self) -> str:
        return to_yaml(self.to_dict())


def to_yaml(data: dict[str, Any]) -> str:
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, width=math.inf)


def with_output(config: Config, path: str) -> Config:
    return config.model_copy(update={"output": config.output.model_copy(update={"path": path})})
