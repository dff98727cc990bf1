"""The `brightness` section and its envelopes."""

import itertools
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import model_validator

from inoisy_py.config.values import (
    FunctionName,
    InputPath,
    NonNegative,
    Number,
    Positive,
    PythonFunction,
    Range,
    Section,
    Truth,
    by_kind,
    choice,
    items,
    number_or_kind,
    problem_with,
)

Standardize = Literal["global", "local", "none"]


class Flat(Section):
    kind: str = "flat"


class Shadow(Section):
    kind: str = "shadow"
    radius: Positive = 2.0


class Gaussian(Section):
    kind: str = "gaussian"
    width: Positive = 2.0


class Ring(Section):
    kind: str = "ring"
    width: Positive = 1.0


class JohnsonSU(Section):
    kind: str = "johnson_su"
    gamma: Number = -1.5
    width: Positive = 0.5
    centre: Number | None = None


class PhotonRing(Section):
    kind: str = "photon_ring"


class Image(Section):
    kind: str = "image"
    file: InputPath
    dataset: str | None = None
    x_range: Range | None = None
    y_range: Range | None = None


class TorusEnvelope(Section):
    """The shape of these three is the model's, if it has such a part."""

    kind: str = "torus"


class JetEnvelope(Section):
    kind: str = "jet"


class TorusAndJetEnvelope(Section):
    kind: str = "torus_and_jet"


class PythonEnvelope(PythonFunction):
    kind: str = "python"
    function: FunctionName = "envelope"


ThickEnvelope = TorusEnvelope | JetEnvelope | TorusAndJetEnvelope
EnvelopeConfig = (
    ThickEnvelope
    | PythonEnvelope
    | Flat
    | Shadow
    | Gaussian
    | Ring
    | JohnsonSU
    | PhotonRing
    | Image
)
if not TYPE_CHECKING:
    EnvelopeConfig = by_kind(EnvelopeConfig)


class RadialAmplitude(Section):
    kind: str = "radial"
    radii: Annotated[tuple[NonNegative, ...], items()]
    values: Annotated[tuple[Number, ...], items()]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if not self.radii or any(b <= a for a, b in itertools.pairwise(self.radii)):
            raise problem_with("radii", "must list increasing radii")
        if len(self.values) != len(self.radii):
            raise problem_with("values", f"must list one for each of the {len(self.radii)} radii")
        return self


class PythonAmplitude(PythonFunction):
    kind: str = "python"
    function: FunctionName = "amplitude"


Amplitude = float | RadialAmplitude | PythonAmplitude
if not TYPE_CHECKING:
    Amplitude = number_or_kind(RadialAmplitude | PythonAmplitude)


class BrightnessConfig(Section):
    envelope: EnvelopeConfig
    amplitude: Amplitude = 0.5
    standardize: Annotated[Standardize, choice(Standardize)] = "global"
    preserve_mean: Truth = False
