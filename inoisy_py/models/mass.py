"""The mass function, which is all that tells one rotating regular black hole from another."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array

# A user's function is tabulated evenly in w = 1/(1 + r).
_PIECES, _FAR = 4096, 1e9


def hayward_mass(u: Any, charge: float) -> tuple[Any, Any, Any]:
    """m, dm/du and (1 − m)/u at u = 1/r, for m = r³/(r³ + g³). Plain arithmetic, so it compiles."""
    m = 1 / (1 + (charge * u) * (charge * u) * (charge * u))
    deficit = charge * (charge * u) * (charge * u) * m
    return m, -3 * deficit * m, deficit


def spline_mass(u: Any, offset: Any, c: Any) -> tuple[Any, Any, Any]:
    """The same from the cubic `c` for (1 − m)/u, at `offset` pieces from its start."""
    deficit = ((c[0] * offset + c[1]) * offset + c[2]) * offset + c[3]
    slope = ((3 * c[0] * offset + 2 * c[1]) * offset + c[2]) * _PIECES / ((1 + u) * (1 + u))
    return 1 - u * deficit, -deficit - u * slope, deficit


def piece_at(u: Any) -> Any:
    return _PIECES * u / (1 + u)


@dataclass(frozen=True)
class MassTable:
    """A user's m(r) as cubics, which compiled code can read, and which take a complex step."""

    key: bytes = field(repr=False)

    @classmethod
    def of(cls, function: Callable[[Array], Any], name: str) -> "MassTable":
        from scipy.interpolate import CubicSpline

        pieces = np.arange(1.0, _PIECES)
        r = np.append(_FAR, _PIECES / pieces - 1)
        with np.errstate(all="ignore"):
            result = function(r.copy())
        try:
            mass = np.broadcast_to(np.asarray(result).astype(float, casting="same_kind"), r.shape)
        except (ValueError, TypeError):
            raise InputError(f"{name} must return one real mass for each radius") from None
        if not abs(mass[0] - 1) < 1e-6:
            raise InputError(f"{name} is {mass[0]:g} far away; give m and r in units of that mass")
        # A formula may fail deep inside. It then keeps its last value.
        good = np.logical_and.accumulate(np.isfinite(mass))
        if not good[r >= 1].all():
            raise InputError(
                f"{name} is not finite at r = {r[~good][0]:.3g}; it must be, from 1 up"
            )
        deficit = ((1 - np.where(good, mass, mass[good][-1])) * r)[1:]
        spline, starts = CubicSpline(pieces, deficit), np.arange(_PIECES)
        terms = [spline(starts, n) / factorial for n, factorial in ((3, 6), (2, 2), (1, 1), (0, 1))]
        return cls(np.column_stack(terms).tobytes())

    @property
    def cubics(self) -> Array:
        return np.frombuffer(self.key).reshape(-1, 4)

    def __call__(self, r: Array) -> Any:
        return self.terms(1 / r)[0]

    def terms(self, u: Any) -> tuple[Any, Any, Any]:
        place = piece_at(np.asarray(u))
        piece = np.clip(np.nan_to_num(place.real), 0, _PIECES - 1).astype(int)
        return spline_mass(u, place - piece, self.cubics.T[:, piece])
