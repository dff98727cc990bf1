"""The `inference` section. docs/inference.md explains each key."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from inoisy_py.config.values import Count, NonNegative, Range, Section, Truth, choice

Method = Literal["likelihood", "subspace"]
Likelihood = Literal["auto", "rings", "stencil"]
Envelope = Literal["auto", "given", "recover"]
Quantity = Literal["auto", "field", "brightness"]


class Unknown(Section):
    range: Range | None = None
    points: Annotated[Count, Field(ge=2, le=1000)] | None = None


def _unknowns(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return {str(name): {} for name in names} if isinstance(names, list | tuple) else value


class InferenceConfig(Section):
    method: Annotated[Method, choice(Method)] = "likelihood"
    likelihood: Annotated[Likelihood, choice(Likelihood)] = "auto"
    lens: Truth | None = None
    fit: Annotated[dict[str, Unknown], BeforeValidator(_unknowns)] | None = None
    data: Annotated[Quantity, choice(Quantity)] = "auto"
    envelope: Annotated[Envelope, choice(Envelope)] = "auto"
    modes: Annotated[Count, Field(le=5000)] | None = None
    harmonics: Count | None = None
    pixels: Annotated[Count, Field(ge=5)] | None = None
    noise_floor: NonNegative = 0.005
