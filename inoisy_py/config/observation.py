"""The `observation` section. docs/interferometry.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from inoisy_py.config.values import (
    Count,
    InputPath,
    NonNegative,
    Number,
    Pair,
    Positive,
    Range,
    Section,
    Seed,
    Truth,
    choice,
    choose,
    input_path,
    problem_with,
)

Pixel = Literal["triangle", "point"]
EARTH_RADIUS_KM = 6378.137
BUILT_IN_ARRAYS = ("eht2017", "levis21")
SOURCES = {
    "sgra": {"name": "SGRA", "ra": 17.761121055553343, "dec": -29.00784305556},
    "m87": {"name": "M87", "ra": 12.513728717168174, "dec": 12.39112323919932},
}


def _array(value: Any) -> str:
    """A name has no dot or slash; anything else is a file."""
    if isinstance(value, str) and not set(value) & set("./"):
        return choose(value, BUILT_IN_ARRAYS)
    return input_path(value)


def _source(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return SOURCES[choose(value.replace(" ", "").rstrip("*"), SOURCES)]


def _night(hours: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= hours[0] < hours[1] < 1e5:
        raise ValueError(
            "must increase from 0 or later; go on past 24 after midnight, as in [22, 27]"
        )
    return hours


class Source(Section):
    name: str = "SOURCE"
    ra: Annotated[NonNegative, Field(lt=24)]
    dec: Annotated[Number, Field(ge=-90, le=90)]


class Orbit(Section):
    """Kepler elements, in km and degrees. `anomaly` is the mean one at the start of the night."""

    radius: Annotated[Positive, Field(lt=1e9)]
    eccentricity: Annotated[NonNegative, Field(lt=1)] = 0.0
    inclination: Annotated[NonNegative, Field(le=180)] = 0.0
    node: Number = 0.0
    periapsis: Number = 0.0
    anomaly: Number = 0.0

    @model_validator(mode="after")
    def _above_the_ground(self) -> Self:
        if self.radius * (1 - self.eccentricity) <= EARTH_RADIUS_KM:
            raise problem_with("radius", "takes the orbit into the Earth; give km from its centre")
        return self


class ObservationConfig(Section):
    array: Annotated[str, BeforeValidator(_array)] = "eht2017"
    orbits: dict[str, Orbit] | None = None
    source: Annotated[Source, BeforeValidator(_source), Field(validate_default=True)] = "sgra"  # type: ignore[assignment]
    mjd: Annotated[Count, Field(lt=10**6)] = 57850
    hours: Annotated[Pair, AfterValidator(_night)] = (4.0, 15.5)
    times: Annotated[Count, Field(le=100_000)] = 64
    elevation: Range = (10.0, 85.0)
    frequency: Positive = 226191789062.5
    bandwidth: Positive = 1856e6
    integration: Positive = 60.0
    coverage: InputPath | None = None
    field_of_view: Positive = 160.0
    flux: Positive = 2.0
    mass: Positive | None = None
    pixel: Annotated[Pixel, choice(Pixel)] = "triangle"
    thermal_noise: Truth = False
    seed: Seed | None = None

    @model_validator(mode="after")
    def _units(self) -> Self:
        if self.frequency < 1e6:
            raise problem_with("frequency", "is in Hz: write 230e9 for 230 GHz")
        if self.field_of_view < 0.01:
            raise problem_with("field_of_view", "is in microarcseconds: write 160, not 160e-6")
        return self
