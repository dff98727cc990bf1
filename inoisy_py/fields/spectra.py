"""Power spectra P(k) in any number of dimensions.

k is angular, in the inverse of the grid's units, and the variance is Σ P(k)/volume over k ≠ 0.
"""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.tables import read_table
from inoisy_py.errors import InputError
from inoisy_py.fields.matern import matern_norm
from inoisy_py.grid import Array
from inoisy_py.progress import log

Wavevector = Sequence[Array]
_POWER_NAMES = ("p", "pk", "power", "psd", "spectrum")


def _squared(k: Wavevector) -> Array:
    return sum((np.square(component) for component in k[1:]), np.square(k[0], dtype=float))


@dataclass(frozen=True)
class Spectrum:
    """Make one with a class method, change it with `scale`, `stretch` and `rotate`.

    Calling it with one array of wavenumbers per axis gives P.

    Wavenumbers are angular, in the inverse of the box's unit of length.

    Example:
        >>> float(Spectrum.power_law(-2).scale(100)(3.0, 4.0))
        4.0
    """

    _power: Callable[[Wavevector], Any]
    # Whether P keeps its value when any one component of k changes sign.
    _mirrored: bool = True

    def __call__(self, *k: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._power([np.asarray(component, float) for component in k]))

    @classmethod
    def power_law(cls, index: float) -> "Spectrum":
        """P = |k|^index.

        Args:
            index: The lower, the smoother the field; −11/3 is Kolmogorov's in 3-D.
        """
        return cls(lambda k: _squared(k) ** (index / 2))

    @classmethod
    def saturated_power_law(
        cls, index: float, inner: float, outer: float | None = None
    ) -> "Spectrum":
        """|k|^index, but flat below the wavenumber `inner` and zero above `outer`.

        Args:
            index: As for `power_law`.
            inner, outer: Wavenumbers, in radians per unit length.
        """

        def power(k: Wavevector) -> Array:
            k2 = _squared(k)
            return np.where(
                k2 > (outer or math.inf) ** 2, 0, np.maximum(k2, inner**2) ** (index / 2)
            )

        return cls(power)

    @classmethod
    def white(cls) -> "Spectrum":
        """P = 1."""
        return cls(lambda k: 1.0)

    @classmethod
    def matern(cls, nu: float, correlation_length: float) -> "Spectrum":
        """P = N² λ^d (1 + k²λ²)^−(ν + d/2), whose integral is a variance of 1.

        Args:
            nu: The smoothness; 0.5 is rough, and 2.5 smooth.
            correlation_length: λ, in the box's unit.
        """
        if not (nu > 0 and correlation_length > 0):
            raise InputError("a Matérn spectrum needs nu and correlation_length above zero")

        def power(k: Wavevector) -> Array:
            d = len(k)
            height = matern_norm(nu + d / 2, d) * np.power(correlation_length, d, dtype=float)
            return height * (1 + _squared(k) * np.square(correlation_length)) ** -(nu + d / 2)

        return cls(power)

    @classmethod
    def isotropic(cls, function: Callable[[Array], Any]) -> "Spectrum":
        """P = function(|k|).

        Args:
            function: Of an array of |k|, in radians per unit length.
        """
        return cls(lambda k: function(np.sqrt(_squared(k))))

    @classmethod
    def anisotropic(cls, function: Callable[..., Any]) -> "Spectrum":
        """P = function(k0, k1, ...), which gets one array per axis.

        Args:
            function: Of wavenumbers in radians per unit length, which broadcast.
        """
        return cls(lambda k: function(*np.broadcast_arrays(*k)), False)

    @classmethod
    def from_table(cls, path: str | os.PathLike[str]) -> "Spectrum":
        """From a text file with the columns |k| and P: power laws between rows, zero outside.

        Args:
            path: The file. Its |k| is in radians per unit length.
        """
        return cls.isotropic(_Table(Path(path)))

    def scale(self, factor: float) -> "Spectrum":
        """Multiply the power, and so the variance.

        Args:
            factor: A pure number, above 0.
        """
        return Spectrum(lambda k: factor * self._power(k), self._mirrored)

    def stretch(self, *factors: float) -> "Spectrum":
        """Lengthen features by a factor per axis, or one for all. The variance stays.

        Args:
            factors: Pure numbers, above 0.
        """

        def power(k: Wavevector) -> Any:
            if len(factors) not in (1, len(k)) or min(factors) <= 0:
                raise InputError(f"stretch takes one positive factor, or {len(k)}: one per axis")
            each = np.broadcast_to(factors, len(k))
            return each.prod() * self._power([s * part for s, part in zip(each, k, strict=True)])

        return Spectrum(power, self._mirrored)

    def rotate(self, degrees: float, plane: tuple[int, int] = (-2, -1)) -> "Spectrum":
        """Turn the field's features from the first axis of `plane` towards the second.

        Args:
            degrees: The angle.
            plane: The numbers of two axes.
        """
        cos, sin, (a, b) = math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), plane

        def power(k: Wavevector) -> Any:
            if not all(-len(k) <= axis < len(k) for axis in plane) or (a - b) % len(k) == 0:
                raise InputError(f"rotate needs two different axes of the field's {len(k)}")
            turned = list(k)
            turned[a], turned[b] = cos * k[a] + sin * k[b], cos * k[b] - sin * k[a]
            return self._power(turned)

        return Spectrum(power, False)


class _Table:
    def __init__(self, path: Path) -> None:
        points: dict[float, float] = {}
        above, rows = read_table(path, "table of k and P", range(2))
        header = next((row.cells for row in reversed(above) if row.cells), [])
        names = [re.split(r"[^a-z]", cell.lower().lstrip("|"))[0] for cell in header[:2]]
        swapped = len(names) == 2 and names[0] in _POWER_NAMES and names[1] in ("k", "wavenumber")
        for row in rows:
            k = row.number(int(swapped))
            try:
                power = row.number(int(not swapped))
            except InputError as error:
                raise InputError(f"{error} (at k = {k:g})") from None
            if len(row.cells) > max([2, *(len(header.cells) for header in above)]):
                raise InputError(
                    f"{row.place}: {len(row.cells)} columns, where k and P are two; write decimal "
                    "points, not decimal commas, or add a header that names any further columns"
                )
            if k < 0 or power < 0 or points.setdefault(k, power) != power:
                fault = (
                    "is given twice"
                    if min(k, power) >= 0
                    else f"is {power:g}; neither may be negative"
                )
                raise InputError(f"{row.place}: P at k = {k:g} {fault}")
        if len(points) < 2:
            raise InputError(f"{path} needs at least two rows of k and P")
        self._path, self._warned = path, False
        self._k, self._power = np.array(sorted(points.items())).T

    def __call__(self, k: Array) -> Array:
        outside = (k < self._k[0] * (1 - 1e-12)) | (k > self._k[-1] * (1 + 1e-12))
        if not self._warned and (outside & (k > 0)).any():
            log.warning(
                "%s covers k = %g to %g; the grid's other modes get no power",
                self._path,
                *self._k[[0, -1]],
            )
            self._warned = True
        # A power law cannot reach a zero of k or of P; a straight line serves there.
        logs = [np.log(np.where(column > 0, column, np.nan)) for column in (self._k, self._power)]
        usable = self._k > 0
        curved = np.exp(np.interp(np.log(k), logs[0][usable], logs[1][usable], left=np.nan))
        return np.where(
            outside, 0, np.where(np.isnan(curved), np.interp(k, self._k, self._power), curved)
        )
