"""The scalars that are being fitted, and the nodes of the scan over them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig
from inoisy_py.config.document import from_mapping
from inoisy_py.config.inference import InferenceConfig, Unknown
from inoisy_py.config.loading import validate
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.config.values import suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array

_PERIODS = {"flow_angle": 360.0, "opening_angle": 180.0, "angle": 180.0, "position_angle": 360.0}
# How the disk is seen: each name's section, and that section's defaults.
_VIEW = {
    "inclination": ("camera", CameraConfig),
    "position_angle": ("observation", ObservationConfig),
    "spin": ("black_hole", BlackHoleConfig),
}
# Nearer to face-on the position angle means nothing. No node of the scan is edge-on.
_RANGES = {"inclination": (7.5, 172.5), "spin": (-0.98, 0.98)}
_DEGREES_BETWEEN_NODES = {"flow_angle": 15, "inclination": 15, "position_angle": 30}
_DEGREES_BETWEEN_OTHERS, _NODES_OF_A_SCALE, _PAPERS_NODES = 10, 5, 20
_MOST_NODES = 2_000_000


@dataclass(frozen=True)
class Parameter:
    """The search works in units of the scan's step: node n is at position n."""

    name: str
    start: float
    end: float
    points: int
    periodic: bool
    logarithmic: bool
    is_of_the_view: bool = False

    def value(self, position: float | Array) -> Array:
        if self.periodic:
            return np.asarray(self.start + (self.end - self.start) * (position / self.points % 1))
        share = np.asarray(position) / (self.points - 1)
        if self.logarithmic:
            return self.start * (self.end / self.start) ** share
        return self.start + (self.end - self.start) * share

    def step(self, position: float) -> float:
        """The value's derivative."""
        if self.logarithmic:
            return float(self.value(position)) * math.log(self.end / self.start) / (self.points - 1)
        return (self.end - self.start) / (self.points - (not self.periodic))

    def unit(self, position: float) -> float:
        """The change that is as large as a radian."""
        return math.degrees(1) if is_angle(self.name) else abs(float(self.value(position)))

    @property
    def nodes(self) -> Array:
        return self.value(np.arange(self.points))

    @property
    def middle(self) -> float:
        """A position that is typical: of an angle, one that has no symmetry."""
        return (self.points - 1) / (4 if is_angle(self.name) else 2)


def is_angle(name: str) -> bool:
    return name in _PERIODS or name == "inclination"


def _of_the_model(config: Config) -> dict[str, float]:
    keys = dict(getattr(config.model, "parameters", None) or config.model)
    return {name: value for name, value in keys.items() if type(value) in (int, float)}


def value_in(config: Config, name: str) -> float | None:
    if name in (own := _of_the_model(config)) or name not in _VIEW:
        return own.get(name)
    section, defaults = _VIEW[name]
    return float(getattr(getattr(config, section) or defaults(), name))


def parameters_of(config: Config, settings: InferenceConfig) -> list[Parameter]:
    own = _of_the_model(config)
    wanted = settings.fit or {name: Unknown() for name in _PERIODS if name in own}
    if not wanted:
        raise InputError(
            f"inference.fit must name what to fit; this model has {', '.join(own) or 'no scalars'}"
        )
    parameters = []
    for name, unknown in wanted.items():
        if name not in (known := [*own, *_VIEW]):
            raise InputError(
                f"inference.fit: the model has no scalar {name}; {suggestion(name, known)}"
            )
        parameters.append(parameter := _parameter(name, unknown, settings, name not in own))
        for value in (parameter.start, parameter.end):
            validate(Config, from_mapping(with_values(config, {name: value}).to_dict()))
    if math.prod(p.points for p in parameters) > _MOST_NODES:
        raise InputError(
            f"inference.fit: the scan has over {_MOST_NODES:,} nodes; use fewer points"
        )
    return parameters


def _parameter(name: str, unknown: Unknown, settings: InferenceConfig, of_view: bool) -> Parameter:
    period = _PERIODS.get(name)
    usual = (0.0, period) if period else _RANGES.get(name) if of_view else None
    if not (ends := unknown.range or usual):
        raise InputError(f"inference.fit.{name} needs a range: [low, high]")
    start, end = ends
    periodic, points = end - start == period, _NODES_OF_A_SCALE
    if settings.method == "subspace" and periodic:
        points = _PAPERS_NODES
    elif is_angle(name):
        degrees = _DEGREES_BETWEEN_NODES.get(name, _DEGREES_BETWEEN_OTHERS)
        points = max(round((end - start) / degrees) + (not periodic), 3)
    logarithmic = not (is_angle(name) or of_view) and start > 0
    return Parameter(name, start, end, unknown.points or points, periodic, logarithmic, of_view)


def with_values(config: Config, values: dict[str, float]) -> Config:
    """They are not checked: both ends of each range have been."""
    own, sections = _of_the_model(config), dict[str, Any]()
    changed = {name: value for name, value in values.items() if name in own}
    parameters = getattr(config.model, "parameters", None)
    sections["model"] = config.model.model_copy(
        update={"parameters": parameters | changed} if parameters else changed
    )
    for name in values.keys() - own.keys():
        section, defaults = _VIEW[name]
        before = getattr(config, section) or defaults()
        sections[section] = before.model_copy(update={name: values[name]})
    return config.model_copy(update=sections)
