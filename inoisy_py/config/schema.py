"""The config of a run. docs/config.md explains each key."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, model_validator

from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig, GasConfig
from inoisy_py.config.brightness import BrightnessConfig
from inoisy_py.config.inference import InferenceConfig
from inoisy_py.config.models import ModelConfig, SpectrumModel
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.values import (
    Count,
    OutputPath,
    Positive,
    Range,
    Section,
    Seed,
    choice,
    items,
    problem_with,
)
from inoisy_py.grid import Axis, Boundary, Grid

Engine = Literal["auto", "petsc", "embedded"]
Preconditioner = Literal["auto", "spectral-mg", "hypre", "gamg"]
Equation = Literal["matern", "advection-diffusion", "separable"]
Precision = Literal["float64", "float32"]
Dataset = Literal["data_raw", "data_env"]
Driver = Literal["auto", "mpio", "mpi-io"]

_DEFAULT_ENVELOPES = {"disk": "shadow", "relativistic_disk": "johnson_su"}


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


class GridConfig(Section):
    t: TimeAxis | None = None
    x: SpaceAxis | None = None
    y: SpaceAxis | None = None
    z: SpaceAxis | None = None

    def build(self) -> Grid:
        axes = (self.t, self.x, self.y, *filter(None, [self.z]))
        return Grid.of(*(axis.build() if axis else None for axis in axes))


class FieldConfig(Section):
    sigma: Annotated[Positive, Field(gt=1e-60, lt=1e60)] = 1.0
    alpha: Annotated[Positive, Field(le=40)] = 2.0
    equation: Annotated[Equation, choice(Equation)] = "matern"
    beta: Annotated[Count, Field(le=20)] = 1
    accuracy: Annotated[Positive, Field(ge=1e-8, le=0.5)] = 0.005

    def dimensions(self, grid: Grid) -> int:
        """Those in which the field is a Matérn field."""
        return 2 if self.equation == "separable" else grid.dimensions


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
    black_hole: BlackHoleConfig | None = None
    gas: GasConfig | None = None
    camera: CameraConfig | None = None
    observation: ObservationConfig | None = None
    inference: InferenceConfig | None = None

    @model_validator(mode="before")
    @classmethod
    def _default_sections(cls, data: Any) -> Any:
        data = dict.fromkeys(("field", "brightness", "solver", "output")) | data
        model, grid, brightness = data.get("model"), data.get("grid"), data["brightness"] or {}
        kind = str(model.get("kind") if isinstance(model, dict) else model).strip().lower()
        if isinstance(brightness, dict) and isinstance(brightness.get("envelope") or {}, dict):
            default = {"kind": _DEFAULT_ENVELOPES.get(kind, "flat")}
            data["brightness"] = brightness | {
                "envelope": default | (brightness.get("envelope") or {})
            }
        if kind == "spectrum" and isinstance(grid, dict):
            axes = {name: axis for name, axis in grid.items() if isinstance(axis, dict)}
            data["grid"] = grid | {
                name: {"boundary": "periodic"} | axis for name, axis in axes.items()
            }
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        grid = self.grid.build()
        if isinstance(self.model, SpectrumModel):
            self._check_fourier(grid)
        else:
            self._check_equation(grid)
        if self.solver.ranks and len(self.solver.ranks) != len(grid.axes):
            raise problem_with(
                "solver.ranks", f"must list the ranks along [{', '.join(grid.names)}]"
            )
        return self

    def _check_fourier(self, grid: Grid) -> None:
        if not grid.present:
            raise problem_with("grid", "needs at least one of the axes t, x, y and z")
        for name, axis in zip(grid.names, grid.axes, strict=True):
            if not axis.periodic:
                raise problem_with(f"grid.{name}.boundary", "must be periodic for a spectrum")
        self._check_unused(["alpha", "equation", "beta"], "a spectrum")

    def _check_equation(self, grid: Grid) -> None:
        field, name = self.field, f"field.equation: {self.field.equation}"
        for axis in "xy":
            if getattr(self.grid, axis) is None:
                raise problem_with(f"grid.{axis}", "is required")
        if self.grid.z:
            raise problem_with("grid.z", "only model.kind: spectrum can have a z axis")
        if field.equation != "matern" and grid.still:
            raise problem_with("grid.t", f"is required for {name}")
        self._check_unused(["alpha" if field.equation == "advection-diffusion" else "beta"], name)
        if field.equation == "advection-diffusion" and not grid.t.periodic:
            raise problem_with("grid.t.boundary", f"must be periodic for {name}")
        if field.alpha <= (d := field.dimensions(grid)) / 2:
            raise problem_with(
                "field.alpha", f"must be above d/2 = {d / 2:g}, or the variance is infinite"
            )

    def _check_unused(self, keys: list[str], user: str) -> None:
        for key in keys:
            if getattr(self.field, key) != FieldConfig.model_fields[key].default:
                raise problem_with(f"field.{key}", f"has no effect with {user}; remove it")

    def input_files(self) -> list[Path]:
        sections = self.model, getattr(self.model, "spectrum", None), self.brightness.envelope
        return [Path(file) for section in sections if (file := getattr(section, "file", None))]

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def to_yaml(self) -> str:
        return to_yaml(self.to_dict())


def to_yaml(data: dict[str, Any]) -> str:
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, width=math.inf)


def with_output(config: Config, path: str) -> Config:
    return config.model_copy(update={"output": config.output.model_copy(update={"path": path})})
