"""Visibilities as a linear function of the image, at the model's times."""

from dataclasses import replace

import numpy as np

from inoisy_py.config.observation import Gains, ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import Clock, along_the_axes, pixel_size
from inoisy_py.grid import Array, Grid
from inoisy_py.interferometry.errors import scan_numbers
from inoisy_py.interferometry.scattering import scattering_kernel
from inoisy_py.interferometry.transform import Transform

# Rows of one baseline are averaged while it moves by less than this share of a fringe.
_SMEARING = 0.1


class Visibilities:
    """Times closer than `resolution`, in the model's units, count as one instant.

    `pixel` is the width in radians of the pixels that the data were made from, or 0.
    """

    def __init__(
        self,
        data: Observation,
        grid: Grid,
        config: ObservationConfig,
        flux: float,
        floor: float,
        resolution: float,
        pixel: float = 0.0,
    ) -> None:
        clock, width = Clock.of(grid.t, config), pixel_size(grid, config) * grid.x.points
        per_hour = grid.t.step / clock.hours_per_frame
        scans = scan_numbers(data.time, config.gains or Gains())
        instant = _instants(data.time, resolution / per_hour)
        data, kept = _averaged(data, [instant, scans], _SMEARING / width)
        self.grid, self.flux, self.values = grid, flux, data.visibility
        self.period = grid.t.length if grid.t.periodic else None
        self.times = (data.time - clock.start) * per_hour
        self.rows = np.split(np.arange(len(kept)), np.flatnonzero(np.diff(instant[kept])) + 1)
        self.thermal, self.sigma = data.sigma, np.hypot(data.sigma, floor * flux)
        # Each row's fringes across the frame.
        self.cycles = np.hypot(data.u, data.v) * width
        names, self.stations = np.unique([data.station1, data.station2], return_inverse=True)
        self.stations = self.stations.reshape(2, -1)
        self.gain_numbers = scans[kept] * len(names) + self.stations

        self.transform = Transform(data, grid, config.model_copy(update={"pixel": "point"}))
        response = (
            np.prod(np.sinc(pixel * np.array(along_the_axes(data.u, data.v, config))), axis=0) ** 2
        )
        if config.is_scattered:
            response *= scattering_kernel(data.u, data.v, data.frequency)
        self.transform.along_x *= response[:, None]

    @property
    def frames(self) -> Array:
        """Of each instant."""
        return np.array([self.times[rows].mean() for rows in self.rows]) / self.grid.t.step

    def whitened(self, values: Array) -> Array:
        """Real and imaginary parts over their errors, as (2, row, ...)."""
        values = (values.T / self.sigma).T
        return np.array([values.real, values.imag])


def _instants(hours: Array, width: float) -> Array:
    """A number for each row, which rises with time."""
    starts = [hours.min()]
    for time in np.unique(hours):
        if time > starts[-1] + width:
            starts.append(time)
    return np.searchsorted(starts, hours, "right") - 1


def _averaged(data: Observation, keys: list[Array], cell: float) -> tuple[Observation, Array]:
    """Over rows with the same keys, stations and cell in (u, v); and an old row for each new."""
    names = np.unique([data.station1, data.station2], return_inverse=True)[1].reshape(2, -1)
    table = np.array([*keys, *names, np.rint(data.u / cell), np.rint(data.v / cell)])
    _, kept, group = np.unique(table, return_index=True, return_inverse=True, axis=1)
    weights = np.maximum(data.sigma, 1e-9 * np.abs(data.visibility).max()) ** -2.0
    total = np.bincount(group.ravel(), weights)

    def mean(values: Array) -> Array:
        return np.bincount(group.ravel(), weights * values) / total

    values = mean(data.visibility.real) + 1j * mean(data.visibility.imag)
    rows = replace(data.rows(kept), time=mean(data.time), u=mean(data.u), v=mean(data.v))
    return replace(rows, visibility=values, sigma=total**-0.5), kept
