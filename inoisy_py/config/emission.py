"""The `emission` and `hot_spots` sections. Lengths and times are in M, and angles in degrees."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from inoisy_py.config.values import NonNegative, Number, Positive, Section, by_kind, items


def _has_a_direction(field: tuple[float, float, float]) -> tuple[float, float, float]:
    if not any(field):
        raise ValueError(
            "must not be all zeros; give the direction as [radial, toroidal, vertical]"
        )
    return field


Direction = Annotated[tuple[Number, Number, Number], items(3), AfterValidator(_has_a_direction)]


class Plain(Section):
    kind: str = "plain"
    disk: NonNegative = 1.0
    spectral_index: Annotated[Number, Field(ge=-3, le=10)] = 0.0
    absorption: NonNegative = 0.0


class Synchrotron(Section):
    kind: str = "synchrotron"
    disk: NonNegative = 1.0
    magnetic_field: Direction = (0.48, 0.64, 0.6)
    spectral_index: Annotated[Number, Field(ge=-1, le=10)] = 1.0
    polarization_fraction: Annotated[NonNegative, Field(le=1)] = 0.7


Emission = Plain | Synchrotron
EmissionConfig = Emission
if not TYPE_CHECKING:
    EmissionConfig = by_kind(Emission)


class HotSpot(Section):
    """It is at `radius` and `azimuth` at the field's time `time`. Widths are a Gaussian's σ."""

    radius: Annotated[Positive, Field(lt=1e4)]
    azimuth: Number = 0.0
    time: Number = 0.0
    width: Positive = 0.5
    brightness: NonNegative = 1.0
    duration: Positive | None = None


def _named(spots: Any) -> Any:
    if not isinstance(spots, dict) or not isinstance(spots.get("radius", {}), dict):
        raise ValueError("give each spot a name, as in {flare: {radius: 6}}")
    return {str(name): spot for name, spot in spots.items() if spot is not None}


HotSpots = Annotated[dict[str, HotSpot], BeforeValidator(_named)]
