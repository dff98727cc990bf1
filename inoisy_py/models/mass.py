"""The mass function, which is all that tells one rotating regular black hole from another."""

from typing import Any


def hayward_mass(u: Any, charge: float) -> tuple[Any, Any, Any]:
    """m, dm/du and (1 − m)/u at u = 1/r, for m = r³/(r³ + g³). Plain arithmetic, so it compiles."""
    m = 1 / (1 + (charge * u) * (charge * u) * (charge * u))
    deficit = charge * (charge * u) * (charge * u) * m
    return m, -3 * deficit * m, deficit
