"""The `model` section: one class per kind. Angles are in degrees."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from inoisy_py.config.spectra import SpectrumConfig
from inoisy_py.config.values import (
    FunctionName,
    InputPath,
    NonNegative,
    Number,
    Pair,
    Positive,
    PythonFunction,
    Section,
    by_kind,
    items,
)


class Disk(Section):
    kind: str = "disk"
    correlation_orbits: Positive = 1.0
    length_per_radius: Positive = 5.0
    axis_ratio: Positive = 0.1
    flow_angle: Number = 0.0
    opening_angle: Number = 70.0
    omega_exponent: Number = 1.5
    core_radius: Positive = 0.5


class Uniform(Section):
    kind: str = "uniform"
    correlation_time: Positive = 1.0
    correlation_length: Positive = 1.0
    axis_ratio: Positive = 1.0
    angle: Number = 0.0
    velocity: Pair = (0.0, 0.0)


class RelativisticDisk(Section):
    kind: str = "relativistic_disk"
    correlation_orbits: Positive = 1.0
    length_per_radius: Positive = 5.0
    axis_ratio: Positive = 0.1
    opening_angle: Number = 70.0


Lengths = Annotated[tuple[Positive, Positive, Positive], items(3)]


class Torus(Section):
    kind: str = "torus"
    radius: Positive = 12.0
    width: Positive = 8.0
    height: Positive = 5.0
    correlation_orbits: Positive = 1.0
    correlation_lengths: Lengths = (5.0, 1.5, 0.6)
    pitch_angle: Number = 9.0
    infall: Annotated[NonNegative, Field(le=1)] = 0.2


class Jet(Section):
    kind: str = "jet"
    width: Positive = 2.5
    opening: NonNegative = 0.3
    correlation_time: Positive = 10.0
    correlation_lengths: Lengths = (2.5, 2.5, 2.5)
    pitch_angle: Number = 9.0
    speed: Annotated[NonNegative, Field(lt=1)] = 0.5


class TorusAndJet(Section):
    kind: str = "torus_and_jet"
    torus: Torus = Field(default_factory=Torus)
    jet: Jet = Field(default_factory=Jet)
    jet_brightness: Positive = 1.0


class PythonModel(PythonFunction):
    kind: str = "python"
    function: FunctionName = "model"


class TableModel(Section):
    kind: str = "table"
    file: InputPath


class SpectrumModel(Section):
    kind: str = "spectrum"
    spectrum: SpectrumConfig


Thick = Torus | Jet | TorusAndJet
ModelConfig = Disk | Thick | Uniform | RelativisticDisk | PythonModel | TableModel | SpectrumModel
if not TYPE_CHECKING:
    ModelConfig = by_kind(ModelConfig)
