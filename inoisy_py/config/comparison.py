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
    "camera",
    "observation",
    "inference",
}


def is_incidental(key: str) -> bool:
    return key in _INCIDENTAL or key.partition(".")[0] in _INCIDENTAL


def essentials(config: Config) -> dict[str, Any]:
    return {k: value for k, value in flattened(config.to_dict()).items() if not is_incidental(k)}


def flattened(data: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in data.items():
        flat |= (
            flattened(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return flat
