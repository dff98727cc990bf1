"""The `observation` section. docs/interferometry.md explains each key."""

import itertools
import math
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
    items,
    problem_with,
)

Pixel = Literal["triangle", "point"]
Scattering = Literal["none", "blur", "screen"]
EARTH_RADIUS_KM = 6378.137
DEFAULT_MJD, DEFAULT_FIELD_OF_VIEW, DEFAULT_FLUX = 57850, 160.0, 2.0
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


def _distinct(nights: tuple[int, ...]) -> tuple[int, ...]:
    if not nights or len(set(nights)) < len(nights):
        raise ValueError("must list one MJD or more, each once")
    return tuple(sorted(nights))


Day = Annotated[Count, Field(lt=10**6)]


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


class Gains(Section):
    """The rms of ln|g|; the largest phase, in degrees; and how long a gain holds, in minutes."""

    amplitude: Annotated[NonNegative, Field(le=2)] = 0.0
    phase: Annotated[NonNegative, Field(le=180)] = 0.0
    scan: Annotated[Number, Field(ge=0.01)] = 10.0


class ObservationConfig(Section):
    """The date and the scales are None until they are given, so that a picture can tell."""

    array: Annotated[str, BeforeValidator(_array)] = "eht2017"
    orbits: dict[str, Orbit] | None = None
    source: Annotated[Source, BeforeValidator(_source), Field(validate_default=True)] = "sgra"  # type: ignore[assignment]
    mjd: Day | None = None
    nights: Annotated[tuple[Day, ...], items(), AfterValidator(_distinct)] | None = None
    hours: Annotated[Pair, AfterValidator(_night)] = (4.0, 15.5)
    times: Annotated[Count, Field(le=100_000)] = 64
    elevation: Range = (10.0, 85.0)
    frequency: Positive = 226191789062.5
    bandwidth: Positive = 1856e6
    integration: Positive = 60.0
    coverage: InputPath | None = None
    field_of_view: Positive | None = None
    flux: Positive | None = None
    mass: Positive | None = None
    distance: Positive | None = None
    duration: Positive | None = None
    epoch: Annotated[NonNegative, Field(lt=10**6)] | None = None
    position_angle: Number = 0.0
    pixel: Annotated[Pixel, choice(Pixel)] = "triangle"
    scattering: Annotated[Scattering, choice(Scattering)] | None = None
    gains: Gains | None = None
    thermal_noise: Truth = False
    seed: Seed | None = None

    @model_validator(mode="after")
    def _units(self) -> Self:
        if self.frequency < 1e6:
            raise problem_with("frequency", "is in Hz: write 230e9 for 230 GHz")
        if self.field_of_view and self.field_of_view < 0.01:
            raise problem_with("field_of_view", "is in microarcseconds: write 160, not 160e-6")
        if self.mass and self.distance and not 1e-3 < self.mass / self.distance < 1e5:
            raise problem_with(
                "distance",
                "is in parsecs and the mass in solar masses, as in 16.8e6 and 6.5e9 for M87; "
                "these give a size that no black hole has",
            )
        return self

    @model_validator(mode="after")
    def _each_scale_once(self) -> Self:
        if self.distance and not self.mass:
            raise problem_with("distance", "needs observation.mass, in solar masses, too")
        if self.distance and self.field_of_view:
            raise problem_with("field_of_view", "follows from the mass and distance; remove it")
        if self.mass and self.duration:
            raise problem_with("duration", "follows from the mass; remove it")
        if self.epoch is not None and not self.has_clock:
            raise problem_with(
                "epoch", "needs observation.mass or .duration, to say how fast the movie runs"
            )
        if self.nights and self.mjd:
            raise problem_with("nights", "takes the place of observation.mjd; keep one of them")
        gaps = [24 * (later - day) for day, later in itertools.pairwise(self.days)]
        if self.hours[1] - self.hours[0] > min(gaps, default=math.inf):
            raise problem_with("hours", "last until the next of the nights; shorten them")
        return self

    @property
    def days(self) -> tuple[int, ...]:
        """The nights' MJDs. Times are counted from the start of the first."""
        return self.nights or (self.mjd or DEFAULT_MJD,)

    @property
    def has_clock(self) -> bool:
        return bool(self.mass or self.duration)

    @property
    def is_scattered(self) -> bool:
        return self.scattering in ("blur", "screen")

    @property
    def has_size(self) -> bool:
        return bool(self.distance or self.field_of_view)

    def completed(self) -> Self:
        """With the defaults of what has not been given."""
        defaults = {
            "mjd": None if self.nights else self.days[0],
            "field_of_view": None if self.distance else self.field_of_view or DEFAULT_FIELD_OF_VIEW,
            "flux": self.flux or DEFAULT_FLUX,
        }
        return self.model_copy(update=defaults)
