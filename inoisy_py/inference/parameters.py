"""The model's scalars that are being fitted, and the nodes of the scan over them."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.config.document import from_mapping, override
from inoisy_py.config.inference import InferenceConfig, Unknown
from inoisy_py.config.loading import validate
from inoisy_py.config.schema import Config
from inoisy_py.config.values import suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array

_PERIODS = {"flow_angle": 360.0, "opening_angle": 180.0, "angle": 180.0}
_DEGREES_BETWEEN_NODES = 30
_PAPERS_NODES = 20
_MOST_NODES = 100_000


@dataclass(frozen=True)
class Parameter:
    """The search works in units of the scan's step: node n is at position n."""

    name: str
    start: float
    end: float
    points: int
    periodic: bool
    logarithmic: bool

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

    @property
    def nodes(self) -> Array:
        return self.value(np.arange(self.points))


def _scalars(config: Config) -> dict[str, str]:
    """Each name that can be fitted, and its dotted key."""
    model = config.to_dict()["model"]
    groups = [("model", model), ("model.parameters", model.get("parameters", {}))]
    return {
        k: f"{at}.{k}" for at, keys in groups for k, v in keys.items() if type(v) in (int, float)
    }


def parameters_of(config: Config, settings: InferenceConfig) -> list[Parameter]:
    known = _scalars(config)
    wanted = settings.fit or {name: Unknown() for name in _PERIODS if name in known}
    if not wanted:
        raise InputError(
            "inference.fit must name what to fit; "
            f"this model has {', '.join(known) or 'no scalars'}"
        )
    parameters = []
    for name, unknown in wanted.items():
        if name not in known:
            raise InputError(
                f"inference.fit: the model has no scalar {name}; {suggestion(name, known)}"
            )
        period = _PERIODS.get(name)
        if not (unknown.range or period):
            raise InputError(f"inference.fit.{name} needs a range: [low, high]")
        start, end = unknown.range or (0.0, period or 0.0)
        periodic = end - start == period
        usual = max(round((end - start) / _DEGREES_BETWEEN_NODES), 3) if period else 5
        points = unknown.points or (
            _PAPERS_NODES if settings.method == "subspace" and periodic else usual
        )
        parameters.append(Parameter(name, start, end, points, periodic, not period and start > 0))
        for value in (start, end):
            with_values(config, {name: value})
    if math.prod(p.points for p in parameters) > _MOST_NODES:
        raise InputError(
            f"inference.fit: the scan has over {_MOST_NODES:,} nodes; use fewer points"
        )
    return parameters


def with_values(config: Config, values: dict[str, float]) -> Config:
    document, keys = from_mapping(config.to_dict()), _scalars(config)
    for name, value in values.items():
        document = document.overridden_by(override(keys[name], value, "inference.fit"))
    return validate(Config, document)
