"""The baselines that an array has as the Earth turns, and their thermal noise."""

import numpy as np

from inoisy_py.config.observation import EARTH_RADIUS_KM, ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import SPEED_OF_LIGHT, sidereal_hours
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.interferometry.arrays import Station, load_array
from inoisy_py.interferometry.orbits import orbit_positions

_TWO_BIT_EFFICIENCY = 0.88


def _track(station: Station, config: ObservationConfig, hours: Array) -> Array:
    """Its place at each time, in metres along axes that turn with the Earth."""
    if not (orbit := (config.orbits or {}).get(station.name)):
        return np.tile(station.position, (len(hours), 1))
    x, y, z = orbit_positions(orbit, 3600 * (hours - config.hours[0])).T
    turned = (x + 1j * y) * np.exp(-1j * np.radians(15 * sidereal_hours(config.days[0], hours)))
    return np.column_stack([turned.real, turned.imag, z])


def earth_rotation_coverage(config: ObservationConfig) -> Observation:
    """Every pair of stations that both see the source, at each time; the visibilities are zero."""
    # As in eht-imaging, the more sensitive station of a pair comes first, and rows go by name.
    stations = sorted(load_array(config.array, config.orbits or {}), key=lambda s: s.sefd_right)
    names, source = np.array([s.name for s in stations]), config.source
    night = np.linspace(*config.hours, config.times, endpoint=False)
    times = np.concatenate([24 * (day - config.days[0]) + night for day in config.days])
    places = np.stack([_track(station, config, times) for station in stations], axis=1)
    hour_angle, dec = (
        np.radians(15 * (sidereal_hours(config.days[0], times) - source.ra)),
        np.radians(source.dec),
    )
    cos, sin, one = np.cos(hour_angle), np.sin(hour_angle), np.ones_like(times)
    towards = np.array([np.cos(dec) * cos, -np.cos(dec) * sin, np.sin(dec) * one]).T
    east = np.array([sin, cos, 0 * one]).T
    north = np.cross(towards, east)
    height, distance = np.einsum("ta,tsa->ts", towards, places), np.linalg.norm(places, axis=2)
    elevation = np.degrees(np.arcsin(np.clip(height / distance, -1, 1)))
    up = np.where(
        np.isin(names, list(config.orbits or ())),
        (height > 0) | (distance**2 - height**2 > (1e3 * EARTH_RADIUS_KM) ** 2),
        (elevation > config.elevation[0]) & (elevation < config.elevation[1]),
    )
    k, i, j = np.nonzero(np.triu(up[:, :, None] & up[:, None, :], 1))
    if not k.size:
        raise InputError(
            "no two stations see the source at once; change observation.hours or .source"
        )
    baseline = (places[k, i] - places[k, j]) * config.frequency / SPEED_OF_LIGHT
    sefd = np.array([(s.sefd_right, s.sefd_left) for s in stations])
    variance = (sefd[i] * sefd[j]).sum(axis=1) / (2 * config.bandwidth * config.integration)
    return Observation(
        time=times[k],
        station1=names[i],
        station2=names[j],
        u=(baseline * east[k]).sum(axis=1),
        v=(baseline * north[k]).sum(axis=1),
        visibility=np.zeros(len(k), complex),
        sigma=0.5 * np.sqrt(variance) / _TWO_BIT_EFFICIENCY,
        integration=np.full(len(k), config.integration),
        source=source.name,
        ra=source.ra,
        dec=source.dec,
        mjd=config.days[0],
        frequency=config.frequency,
        bandwidth=config.bandwidth,
        stations={s.name: (*s.position, (s.sefd_right + s.sefd_left) / 2) for s in stations},
    ).rows(np.lexsort((names[j], names[i], k)))
