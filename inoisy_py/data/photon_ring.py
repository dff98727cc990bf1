"""The result of `photon-ring`."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from inoisy_py.data.fringes import fringe_width
from inoisy_py.data.pictures import figure_of
from inoisy_py.data.sky import MICROARCSECOND
from inoisy_py.errors import InputError
from inoisy_py.grid import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In widths of the critical curve. Narrower fringes are those of a bright side against the rest.
_WIDTHS = np.array([0.8, 1.5])
_OCTAVES = 8


@dataclass(frozen=True, repr=False)
class PhotonRing:
    """Each frame's visibilities on baselines that no image could carry.

    `visibility` is V = ∬ I exp(−2πi u·x) in Jy, on (order, angle, frame, baseline). `baselines` are
    in Gλ, `angles` in degrees from α towards β, and `t` in M. `critical_widths` are the critical
    curve's along those angles, in µas. `brightest` is the position angle of the blurred ring's
    peak in each frame, in degrees east of north. `microarcseconds` and `hours` are per M.
    """

    visibility: Array
    baselines: Array
    angles: Array
    t: Array
    critical_widths: Array
    brightest: Array
    microarcseconds: float
    hours: float | None
    periodic: bool
    # The disk fades out towards this radius, in M; and the FWHM of the blur, in µas.
    outer_radius: float
    beam: float
    config: dict[str, Any]
    meta: dict[str, Any] = field(default_factory=dict)
    path: Path | None = None

    def _of(self, order: int | None, *where: Any) -> Array:
        if order is None:
            return self.visibility[(slice(None), *where)].sum(axis=0)
        if order not in range(len(self.visibility)):
            raise InputError(f"there are the orders 0 to {len(self.visibility) - 1}, not {order}")
        return self.visibility[(order, *where)]

    def amplitude(self, order: int | None = None) -> Array:
        """|V| in Jy, on (angle, frame, baseline): of one order, or by default of their sum.

        Args:
            order: 0 for the direct image, 1 for the first ring, and so on; None for their sum.
        """
        return np.abs(self._of(order))

    def mean_amplitude(self, order: int | None = None) -> Array:
        """The mean over time of each frame's |V|, in Jy, on (angle, baseline).

        Args:
            order: 0 for the direct image, 1 for the first ring, and so on; None for their sum.
        """
        return self.amplitude(order).mean(axis=1, dtype=float)

    def light_curve(self, order: int | None = None) -> Array:
        """V(0) of each frame, in Jy.

        Args:
            order: 0 for the direct image, 1 for the first ring, and so on; None for their sum.
        """
        return self._of(order, 0, slice(None), 0).real.astype(float)

    def widths(self, order: int | None = None, band: tuple[float, float] | None = None) -> Array:
        """The ring's width along each angle, in µas, from the period of the mean amplitude.

        Args:
            order: One order, or by default their sum.
            band: The baselines to use, in Gλ. By default the longest octave of them that has
                clear fringes along the most angles.

        Returns:
            NaN for an angle along which the band has no clear fringes.
        """
        longest, amplitudes = float(self.baselines[-1]), self.mean_amplitude(order)
        if band and not 0 <= band[0] < min(band[1], longest):
            raise InputError(f"the band must rise, and start between 0 and {longest:.4g} Glambda")
        octaves = [(top / 2, top) for top in longest * 2 ** -np.arange(0, _OCTAVES, 0.5)]
        cycles = self.baselines * 1e9 * MICROARCSECOND * self.microarcseconds
        widths = np.full(len(self.angles), np.nan)
        limits = np.outer(self.critical_widths / self.microarcseconds, _WIDTHS)
        for low, high in [band] if band else octaves:
            inside = (self.baselines >= low) & (self.baselines <= high)
            rows = zip(amplitudes[:, inside], limits, strict=True)
            found = np.array([fringe_width(cycles[inside], row, *ends) for row, ends in rows])
            if np.isfinite(found).sum() > np.isfinite(widths).sum():
                widths = found
        return self.microarcseconds * widths

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write it as HDF5; or, if `path` ends in .csv, its mean amplitudes as a table.

        Args:
            path: Its name.
            force: Replace an existing file.
        """
        from inoisy_py.formats import save_photon_ring

        save_photon_ring(self, Path(path), force)

    def plot(self, **options: Any) -> "Figure":
        """A matplotlib figure.

        Args:
            options: `angle` in degrees, which chooses the nearest baseline for the amplitudes.
        """
        return figure_of(self, **options)

    def __repr__(self) -> str:
        orders, angles, frames, _ = self.visibility.shape
        size = f"{orders} orders, {angles} angles, {frames} frames"
        return f"<PhotonRing: {size}, to {self.baselines[-1]:.4g} Glambda>"


def width_table(ring: PhotonRing, band: tuple[float, float] | None = None) -> dict[str, list[Any]]:
    """In µas, with None where there is no clear width."""
    columns = {"angle": ring.angles, "total": ring.widths(None, band)}
    columns |= {f"order_{n}": ring.widths(n, band) for n in range(1, len(ring.visibility))}
    columns["critical"] = ring.critical_widths
    return {name: [None if math.isnan(v) else v for v in c.tolist()] for name, c in columns.items()}
