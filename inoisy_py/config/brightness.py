"""The `brightness` section and its envelopes."""

from typing import TYPE_CHECKING, Annotated, Literal

from inoisy_py.config.values import (
    InputPath,
    Number,
    Positive,
    Range,
    Section,
    Truth,
    by_kind,
    choice,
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


EnvelopeConfig = Flat | Shadow | Gaussian | Ring | JohnsonSU | PhotonRing | Image
if not TYPE_CHECKING:
    EnvelopeConfig = by_kind(EnvelopeConfig)


class BrightnessConfig(Section):
    envelope: EnvelopeConfig
    amplitude: Number = 0.5
    standardize: Annotated[Standardize, choice(Standardize)] = "global"
    preserve_mean: Truth = False
