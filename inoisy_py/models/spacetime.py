"""A rotating black hole with the mass function m(r): Hayward's, or the user's.

G = c = M = 1, in Boyer–Lindquist coordinates. "Prograde" means counter-clockwise, so it is against
the hole's rotation when the spin is negative.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.mass import MassTable, hayward_mass

MassFunction = Callable[[Array], Any]
_RADII = np.geomspace(0.05, 40, 6000)


def outermost_root(function: Callable[[Array], Array], radii: Array = _RADII) -> float:
    """Where a function that is positive far out first turns negative, or NaN."""
    for _ in range(8):
        with np.errstate(all="ignore"):
            values = function(radii)
        ends = np.flatnonzero(~(values > 0))
        if not ends.size or np.isnan(values[ends[-1]]) or ends[-1] == len(radii) - 1:
            return math.nan
        radii = np.linspace(radii[ends[-1]], radii[ends[-1] + 1], 20)
    return float(radii.mean())


class Frame(NamedTuple):
    """The metric as an observer with no angular momentum splits it."""

    sigma: Array
    delta: Array
    lapse: Array
    # That observer's dφ/dt, and √g_φφ.
    drag: Array
    girth: Array


@dataclass(frozen=True)
class BlackHole:
    """Its radii are in M, and NaN where they do not exist.

    Args:
        spin: a/M. It is negative against the gas.
        charge: Hayward's g in M, for m(r) = r³/(r³ + g³); 0 is Kerr's.
        mass_function: In its place, m(r) for an array of radii, tending to 1 far away.

    Example:
        >>> round(BlackHole(spin=0.0).isco, 6)
        6.0
    """

    spin: float = 0.0
    charge: float = 0.0
    mass_function: MassFunction | None = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.spin) and 0 <= self.charge < math.inf):
            raise InputError("a black hole needs a finite spin, and a finite charge from 0 up")
        if self.mass_function and self.charge:
            raise InputError("a mass_function replaces the charge; give one of them")
        if self.mass_function and not isinstance(self.mass_function, MassTable):
            object.__setattr__(
                self, "mass_function", MassTable.of(self.mass_function, "mass_function")
            )

    @property
    def cubics(self) -> Array:
        """For compiled code; empty for Hayward's."""
        table = self.mass_function
        return (table if isinstance(table, MassTable) else MassTable(b"")).cubics

    def _mass(self, r: Any) -> tuple[Any, Any, Any]:
        table = self.mass_function
        return (
            table.terms(1 / r) if isinstance(table, MassTable) else hayward_mass(1 / r, self.charge)
        )

    def frame(self, r: Array, theta: Array) -> Frame:
        """The metric at `r` (in M) and `theta` (in radians)."""
        aa, sine, delta = self.spin**2, np.sin(theta), self.delta(r)
        spread = r * r + aa
        sigma, area = spread - aa * sine * sine, spread * spread - aa * delta * sine * sine
        drag = self.spin * (spread - delta) / area
        return Frame(
            sigma, delta, np.sqrt(sigma * delta / area), drag, np.sqrt(area / sigma) * sine
        )

    def edge(self, inner_radius: float | None) -> float:
        """The radius in M inside which nothing shines: the horizon, or a larger `inner_radius`."""
        if math.isnan(self.horizon) and inner_radius is None:
            a, limit = self.spin, "|spin| must be below 1"
            if abs(a) < 1:
                limit = f"at this spin the largest charge is {largest_charge(a):.4f}"
            cause = f"charge {self.charge:g} give no horizon: {limit}"
            raise InputError(
                f"spin {a:g} and {'this mass give no horizon' if self.mass_function else cause}. "
                "To go on without one, give black_hole.inner_radius, where the emission ends"
            )
        return float(np.nanmax([self.horizon, inner_radius or 0.0]))

    @cached_property
    def horizon(self) -> float:
        """The outer one."""
        # Near extremality Δ is negative only in a sliver around its minimum.
        dip = outermost_root(lambda r: self.delta(r + 1e-20j).imag)
        if not self.delta(dip) <= 0:
            return math.nan
        return outermost_root(self.delta, np.linspace(dip, max(3, 4 * dip), 50))

    @cached_property
    def isco(self) -> float:
        """The outermost minimum of a prograde orbit's energy."""
        return outermost_root(
            lambda r: np.where(self._norm(r, 1) > 0, self.orbit(r + 1e-20j)[0].imag, np.nan)
        )

    @cached_property
    def photon_orbits(self) -> tuple[float, float]:
        """The prograde and the retrograde one."""
        first, second = (outermost_root(lambda r, s=s: self._norm(r, s)) for s in (1, -1))  # type: ignore[misc]
        return first, second

    def mass(self, r: Any) -> Any:
        """m in M, at the radii `r` in M."""
        return self._mass(r)[0]

    def delta(self, r: Any) -> Any:
        """Δ = r² + a² − 2mr in M², at the radii `r` in M."""
        return r * r + self.spin**2 - 2 * self.mass(r) * r

    def metric(self, r: Any) -> tuple[Any, Any, Any]:
        """g_tt, g_tφ and g_φφ on the equator, at the radii `r` in M."""
        a, pull = self.spin, 2 * self.mass(r) / r
        return pull - 1, -a * pull, r * r + a * a * (1 + pull)

    def _rate(self, r: Any) -> Any:
        """S, which gives the orbital frequencies ±S/(1 ± aS)."""
        m, slope, _ = self._mass(r)
        return np.sqrt((m + slope / r) / r**3)

    def _norm(self, r: Any, sense: int) -> Any:
        """−(d/dτ)² of a circular orbit's tangent (1 + aS, S); positive if it is timelike."""
        (tt, tp, pp), s = self.metric(r), sense * self._rate(r)
        t = 1 + self.spin * s
        return -(tt * t * t + 2 * tp * t * s + pp * s * s)

    def orbit(self, r: Any) -> tuple[Any, Any]:
        """Energy and angular momentum per unit mass, of prograde circular orbits at `r` in M."""
        (tt, tp, pp), s, size = self.metric(r), self._rate(r), np.sqrt(self._norm(r, 1))
        t = 1 + self.spin * s
        return -(tt * t + tp * s) / size, (tp * t + pp * s) / size


def largest_charge(spin: float) -> float:
    low, high = 0.0, 1.1
    while high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (low, middle) if math.isnan(BlackHole(spin, middle).horizon) else (middle, high)
    return low
