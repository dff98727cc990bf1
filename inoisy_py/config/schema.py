"""The config of a run. docs/config.md explains each key."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, model_validator

from inoisy_py.config.axes import GridConfig, with_default_boundaries
from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig, GasConfig
from inoisy_py.config.brightness import BrightnessConfig, Image, JohnsonSU
from inoisy_py.config.emission import EmissionConfig, HotSpots
from inoisy_py.config.inference import InferenceConfig
from inoisy_py.config.models import ModelConfig, SpectrumModel
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.values import (
    Count,
    LiveFunction,
    OutputPath,
    Positive,
    PythonFunction,
    Section,
    Seed,
    choice,
    items,
    problem_with,
)
from inoisy_py.grid import Grid

Engine = Literal["auto", "petsc", "embedded"]
Preconditioner = Literal["auto", "spectral-mg", "hypre", "gamg"]
Scheme = Literal["standard", "polar", "adapted"]
Equation = Literal["matern", "advection-diffusion", "separable"]
Precision = Literal["float64", "float32"]
Dataset = Literal["data_raw", "data_env"]
Driver = Literal["auto", "mpio", "mpi-io"]

_THICK = ("torus", "jet", "torus_and_jet")
_DEFAULT_ENVELOPES = {"disk": "shadow", "relativistic_disk": "johnson_su"} | {k: k for k in _THICK}
# Those of inoisy+ (Cárdenas-Avendaño et al. 2026).
_THICK_DEFAULTS = {
    "brightness": {"amplitude": 0.2, "preserve_mean": True},
    "black_hole": {"spin": 0.94},
}
_VOLUME_AXES = {
    "t": {"points": 128, "range": (0, 256)},
    "r": {"points": 96, "range": (1, 40)},
    "phi": {"points": 96},
}


class FieldConfig(Section):
    scheme: Annotated[Scheme, choice(Scheme)] = "standard"
    sigma: Annotated[Positive, Field(gt=1e-60, lt=1e60)] = 1.0
    alpha: Annotated[Positive, Field(le=40)] = 2.0
    equation: Annotated[Equation, choice(Equation)] = "matern"
    beta: Annotated[Positive, Field(le=20)] = 1.0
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
    emission: EmissionConfig | None = None
    hot_spots: HotSpots | None = None
    camera: CameraConfig | None = None
    observation: ObservationConfig | None = None
    inference: InferenceConfig | None = None

    @model_validator(mode="before")
    @classmethod
    def _default_sections(cls, data: Any) -> Any:
        data = dict.fromkeys(("field", "brightness", "solver", "output")) | data
        model, grid, brightness = data.get("model"), data.get("grid"), data["brightness"] or {}
        kind = _name(model.get("kind") if isinstance(model, dict) else model)
        if isinstance(brightness, dict) and isinstance(brightness.get("envelope") or {}, dict):
            default = {"kind": _DEFAULT_ENVELOPES.get(kind, "flat")}
            data["brightness"] = brightness | {
                "envelope": default | (brightness.get("envelope") or {})
            }
        data = _with_defaults(data, {"emission": {"kind": "plain"}}, False)
        if kind in _THICK:
            data = _with_defaults(dict.fromkeys(_THICK_DEFAULTS) | data, _THICK_DEFAULTS, True)
        if isinstance(grid, dict) and grid.get("theta") is not None:
            data["grid"] = grid = _with_defaults(grid, _VOLUME_AXES, False)
            data = _with_defaults(data, {"field": {"alpha": 4}}, True)
        if not isinstance(grid, dict) or not isinstance(field := data["field"] or {}, dict):
            return data
        if grid.get("r") is not None:
            data["field"] = field = {"scheme": "polar"} | field
        if kind == "spectrum":
            data["grid"] = with_default_boundaries(grid, "txyz", "periodic")
        elif _name(field.get("scheme")) == "polar":
            data["grid"] = with_default_boundaries(grid, "xy", "open")
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        grid = self.grid.build()
        if isinstance(self.model, SpectrumModel):
            self._check_fourier(grid)
        else:
            self._check_equation(grid)
        if self.field.scheme == "polar":
            self._check_polar(grid)
        else:
            self._check_stencil()
        if self.solver.ranks and len(self.solver.ranks) != len(grid.axes):
            raise problem_with(
                "solver.ranks", f"must list the ranks along [{', '.join(grid.names)}]"
            )
        return self

    def _check_fourier(self, grid: Grid) -> None:
        if not grid.present:
            raise problem_with("grid", "needs at least one of the axes t, x, y and z")
        if self.grid.r:
            raise problem_with("grid.r", "a spectrum needs a periodic box; give x and y instead")
        _check_loops(grid, "a spectrum")
        for name, axis in zip(grid.names[1:], grid.axes[1:], strict=True):
            if not axis.periodic:
                raise problem_with(f"grid.{name}.boundary", "must be periodic for a spectrum")
        self._check_unused(["scheme", "alpha", "equation", "beta"], "a spectrum")

    def _check_equation(self, grid: Grid) -> None:
        field, name = self.field, f"field.equation: {self.field.equation}"
        if self.grid.theta:
            self._check_volume()
        for axis in grid.names[1:3]:
            if getattr(self.grid, axis) is None:
                raise problem_with(f"grid.{axis}", "is required")
        if self.grid.z:
            raise problem_with("grid.z", "only model.kind: spectrum can have a z axis")
        if field.equation != "matern" and grid.still:
            raise problem_with("grid.t", f"is required for {name}")
        self._check_unused(["alpha" if field.equation == "advection-diffusion" else "beta"], name)
        if field.equation == "advection-diffusion":
            _check_loops(grid, name)
        if field.alpha <= (d := field.dimensions(grid)) / 2:
            raise problem_with(
                "field.alpha", f"must be above d/2 = {d / 2:g}, or the variance is infinite"
            )

    def _check_volume(self) -> None:
        if self.field.equation != "matern":
            raise problem_with("field.equation", "must be matern in a volume")
        if self.model.kind not in (kinds := (*_THICK, "uniform", "python")):
            raise problem_with("model.kind", f"in a volume, choose from {', '.join(kinds)}")
        if self.brightness.standardize == "local":
            raise problem_with("brightness.standardize", "must be global or none in a volume")

    def _check_polar(self, grid: Grid) -> None:
        _check_loops(grid, "field.scheme: polar")
        for name, axis in self.grid.plane().items():
            if axis.boundary != "open":
                problem = "must be open for field.scheme: polar, whose disk has no edge; remove it"
                kind = "outdated_key" if axis.boundary == "dirichlet" else "bad_key"
                raise problem_with(f"grid.{name}.boundary", problem, kind)

    def _check_stencil(self) -> None:
        if self.field.scheme == "adapted" and self.solver.preconditioner == "spectral-mg":
            raise problem_with(
                "solver.preconditioner",
                "spectral-mg serves the standard scheme only; use auto, hypre or gamg",
            )
        if self.grid.r:
            raise problem_with("field.scheme", "must be polar on a grid of r and phi")
        for name, axis in self.grid.plane().items():
            if axis.boundary == "open":
                problem = (
                    "can be open only with field.scheme: polar; choose that, or from "
                    "periodic, dirichlet, neumann"
                )
                raise problem_with(f"grid.{name}.boundary", problem, "outdated_key")
        if self.brightness.standardize == "local":
            raise problem_with(
                "brightness.standardize",
                "local needs each ring's exact rms; add field.scheme: polar, or use global",
            )

    def _check_unused(self, keys: list[str], user: str) -> None:
        for key in keys:
            if getattr(self.field, key) != FieldConfig.model_fields[key].default:
                raise problem_with(f"field.{key}", f"has no effect with {user}; remove it")

    def sections_of_the_field(self) -> set[str]:
        """Those on which a run's file depends."""
        sections, envelope = (
            {"grid", "model", "field", "brightness", "seed", "solver", "output"},
            self.brightness.envelope,
        )
        if self.model.kind == "relativistic_disk":
            sections |= {"black_hole", "gas"}
        if self.model.kind in _THICK or (
            isinstance(envelope, JohnsonSU) and envelope.centre is None
        ):
            sections.add("black_hole")
        # An image from the sky is placed by the run's own size there.
        if isinstance(envelope, Image) and self.observation and self.observation.has_size:
            sections.add("observation")
        return sections

    def input_files(self) -> list[Path]:
        sections: list[Any] = [
            self.model,
            getattr(self.model, "spectrum", None),
            self.brightness.envelope,
        ]
        sections += [self.brightness.amplitude, getattr(self.black_hole, "mass_function", None)]
        return [Path(file) for section in sections if (file := getattr(section, "file", None))]

    def to_dict(self) -> dict[str, Any]:
        data = self.model_dump(mode="json", exclude_none=True)
        _keep_functions(self, data)
        return data

    def to_yaml(self) -> str:
        return to_yaml(self.to_dict())


def _with_defaults(
    data: dict[str, Any], defaults: Mapping[str, Any], if_empty: bool
) -> dict[str, Any]:
    """Under the sections that are given; with `if_empty`, also where one is None."""
    given: dict[str, Any] = {
        name: {} if if_empty and data[name] is None else data[name]
        for name in defaults
        if name in data
    }
    return data | {
        name: defaults[name] | keys for name, keys in given.items() if isinstance(keys, dict)
    }


def _keep_functions(section: Section, dumped: dict[str, Any]) -> None:
    """One from Python stays callable."""
    if isinstance(section, PythonFunction):
        dumped["function"] = section.function
    for name, value in section:
        if isinstance(value, Section):
            _keep_functions(value, dumped[name])


def _name(value: Any) -> str:
    return str(value).strip().lower()


def _check_loops(grid: Grid, user: str) -> None:
    if grid.t.boundary not in ("periodic", "open"):
        raise problem_with(
            "grid.t.boundary",
            f"must be periodic for {user}, or open for a movie that does not loop",
        )


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(LiveFunction, lambda dumper, name: dumper.represent_str(f"{name}"))


def to_yaml(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=math.inf)


def with_output(config: Config, path: str) -> Config:
    return config.model_copy(update={"output": config.output.model_copy(update={"path": path})})
