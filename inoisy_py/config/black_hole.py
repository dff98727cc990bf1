"""The `black_hole`, `gas` and `camera` sections. G = c = M = 1, and angles are in degrees."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from inoisy_py.config.values import (
    Count,
    FunctionName,
    NonNegative,
    Number,
    Positive,
    PythonFunction,
    Range,
    Section,
    Truth,
    choice,
    items,
    problem_with,
)

Light = Literal["slow", "fast", "difference"]
Share = Annotated[NonNegative, Field(le=1)]


class MassFunction(PythonFunction):
    kind: str = "python"
    function: FunctionName = "mass"


class BlackHoleConfig(Section):
    spin: Annotated[Number, Field(ge=-2, le=2)] = 0.0
    charge: Annotated[NonNegative, Field(le=5)] = 0.0
    inner_radius: Annotated[Positive, Field(lt=1e4)] | None = None
    mass_function: MassFunction | None = None

    @model_validator(mode="after")
    def _one_mass(self) -> Self:
        if self.mass_function and self.charge:
            raise problem_with("charge", "cannot go with a mass_function, which replaces it")
        return self


class GasConfig(Section):
    angular_momentum: Annotated[Positive, Field(le=1)] = 1.0
    radial_mix: Share = 1.0
    azimuthal_mix: Share = 1.0


class FrameTimes(Section):
    points: Count | None = None
    range: Range | None = None


class CameraConfig(Section):
    inclination: Annotated[NonNegative, Field(le=180)] = 17.0
    pixels: Annotated[Count, Field(le=20_000)] = 256
    half_width: Annotated[Positive, Field(le=1e6)] = 10.0
    orders: Annotated[Count, Field(le=8)] = 3
    light: Annotated[Light, choice(Light)] = "slow"
    times: FrameTimes | None = None
    weights: Annotated[tuple[NonNegative, ...], items()] | None = None
    keep_orders: Truth = False
    supersampling: Annotated[NonNegative, Field(le=100)] = 1.0

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and len(self.weights) != self.orders:
            raise problem_with(
                "weights", f"must list one weight for each of the {self.orders} orders"
            )
        return self
