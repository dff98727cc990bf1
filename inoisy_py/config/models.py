"""The `model` section: one class per kind. Angles are in degrees."""

from typing import TYPE_CHECKING

from inoisy_py.config.spectra import SpectrumConfig
from inoisy_py.config.values import (
    FunctionName,
    InputPath,
    Number,
    Pair,
    Positive,
    PythonFunction,
    Section,
    by_kind,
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


class PythonModel(PythonFunction):
    kind: str = "python"
    function: FunctionName = "model"


class TableModel(Section):
    kind: str = "table"
    file: InputPath


class SpectrumModel(Section):
    kind: str = "spectrum"
    spectrum: SpectrumConfig


ModelConfig = Disk | Uniform | RelativisticDisk | PythonModel | TableModel | SpectrumModel
if not TYPE_CHECKING:
    ModelConfig = by_kind(ModelConfig)
