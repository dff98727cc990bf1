"""The `brightness` section and its envelopes."""

from typing import TYPE_CHECKING, Annotated, Literal

from inoisy_py.config.values import Number, Positive, Section, Truth, by_kind, choice

Standardize = Literal["global", "none"]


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


EnvelopeConfig = Flat | Shadow | Gaussian | Ring
if not TYPE_CHECKING:
    EnvelopeConfig = by_kind(EnvelopeConfig)


class BrightnessConfig(Section):
    envelope: EnvelopeConfig
    amplitude: Number = 0.5
    standardize: Annotated[Standardize, choice(Standardize)] = "global"
    preserve_mean: Truth = False
