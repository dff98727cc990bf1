"""The `model.spectrum` section: one class per kind of power spectrum, and their modifiers."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import model_validator

from inoisy_py.config.values import (
    FunctionName,
    InputPath,
    Number,
    Positive,
    PythonFunction,
    Section,
    by_kind,
    choice,
    items,
    problem_with,
)

AxisName = Literal["t", "x", "y", "z"]


class Modifier(Section):
    scale: Positive | None = None
    stretch: Annotated[tuple[Positive, ...], items()] | None = None
    rotate: Number | None = None
    plane: Annotated[tuple[Annotated[AxisName, choice(AxisName)], ...], items(2)] | None = None

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if sum(value is not None for value in (self.scale, self.stretch, self.rotate)) != 1:
            raise ValueError("each entry of the list takes one of scale, stretch and rotate")
        if self.plane and (self.rotate is None or self.plane[0] == self.plane[1]):
            raise problem_with("plane", "goes with rotate, and names two different axes")
        return self


class _Modifiable(Section):
    kind: str
    modifiers: Annotated[tuple[Modifier, ...], items()] = ()


class PowerLaw(_Modifiable):
    kind: str = "power_law"
    index: Number = -2.0


class SaturatedPowerLaw(_Modifiable):
    kind: str = "saturated_power_law"
    index: Number = -2.0
    inner: Positive
    outer: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.outer is not None and self.outer <= self.inner:
            raise problem_with("outer", f"must be above the inner wavenumber, {self.inner:g}")
        return self


class White(_Modifiable):
    kind: str = "white"


class Matern(_Modifiable):
    kind: str = "matern"
    nu: Positive = 0.5
    correlation_length: Positive = 1.0


class SpectrumTable(_Modifiable):
    kind: str = "table"
    file: InputPath


class PythonSpectrum(_Modifiable, PythonFunction):
    kind: str = "python"
    function: FunctionName = "spectrum"


SpectrumConfig = PowerLaw | SaturatedPowerLaw | White | Matern | SpectrumTable | PythonSpectrum
if not TYPE_CHECKING:
    SpectrumConfig = by_kind(SpectrumConfig)
