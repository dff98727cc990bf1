"""The part of a config that determines a run's result."""

from typing import Any

from inoisy_py.config.schema import Config

# These say how and where the work is done, and leave the result as it is.
_INCIDENTAL = {
    "solver.engine",
    "solver.preconditioner",
    "solver.ranks",
    "solver.max_iterations",
    "output.path",
    "output.driver",
    "emission",
    "hot_spots",
    "camera",
    "observation",
    "inference",
}
_PLACEMENT = [
    f"observation.{key}" for key in ("field_of_view", "mass", "distance", "position_angle")
]


def is_incidental(key: str) -> bool:
    return key in _INCIDENTAL or key.partition(".")[0] in _INCIDENTAL


def essentials(config: Config) -> dict[str, Any]:
    keys = flattened(config.to_dict())
    kept = _PLACEMENT if "observation" in config.sections_of_the_field() else ()
    return {key: value for key, value in keys.items() if key in kept or not is_incidental(key)}


def flattened(data: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in data.items():
        flat |= (
            flattened(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return flat
