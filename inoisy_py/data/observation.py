"""A table of visibilities."""

import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from inoisy_py.data.pictures import figure_of
from inoisy_py.grid import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Observation:
    """One row per baseline and time. V(u, v) = ∬ I exp(+2πi(u·east + v·north)).

    `time` is in hours (UT) from the start of the day `mjd`, `u` and `v` in wavelengths, and
    `visibility` and `sigma` (of each of its two parts) in Jy. `ra` is in hours, `dec` in degrees;
    both are NaN if the position is unknown.

    `visibility` is Stokes I. Polarized data also have `stokes_q`, `stokes_u` and their
    `stokes_sigma`, in Jy, with NaN in rows that lack the cross hands.
    """

    time: Array
    station1: Array
    station2: Array
    u: Array
    v: Array
    visibility: Array
    sigma: Array
    integration: Array
    source: str
    ra: float
    dec: float
    mjd: int
    frequency: float
    bandwidth: float
    # Name to geocentric (X, Y, Z) in metres and SEFD in Jy; zeros where they are unknown.
    stations: dict[str, tuple[float, ...]]
    # The config that made it, if `inoisy observe` did.
    config: dict[str, Any] = field(default_factory=dict)
    # The file that it was read from.
    path: Path | None = None
    stokes_q: Array | None = None
    stokes_u: Array | None = None
    stokes_sigma: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def has_position(self) -> bool:
        return math.isfinite(self.ra + self.dec)

    def rows(self, selection: Any) -> "Observation":
        """Some of its rows, as another observation.

        Args:
            selection: An array of indices, a slice, or a mask such as `data.station1 == "ALMA"`.
        """
        columns = {k: v[selection] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **columns)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write it.

        Args:
            path: A .uvfits; or a .csv, for the EHT's table.
            force: Replace an existing file.
        """
        from inoisy_py.formats import save_observation

        save_observation(self, Path(path), force)

    def plot(self) -> "Figure":
        """A matplotlib figure of its coverage, amplitudes and closure phases."""
        return figure_of(self)


def summary(data: Observation) -> dict[str, Any]:
    length = np.hypot(data.u, data.v)
    return {
        "kind": "observation",
        "source": data.source,
        "ra": data.ra if data.has_position else None,
        "dec": data.dec if data.has_position else None,
        **{name: getattr(data, name) for name in ("mjd", "frequency", "bandwidth")},
        "rows": len(data),
        "polarized_rows": 0 if data.stokes_q is None else int(np.isfinite(data.stokes_q).sum()),
        "times": len(np.unique(data.time)),
        "hours": [float(data.time.min()), float(data.time.max())],
        "stations": sorted({*data.station1.tolist(), *data.station2.tolist()}),
        "baselines": [float(length.min()), float(length.max())],
        "median_snr": float(np.median(np.abs(data.visibility) / data.sigma)),
        "config": data.config,
    }
