"""Stations on Kepler orbits around the Earth."""

import numpy as np

from inoisy_py.config.observation import Orbit
from inoisy_py.grid import Array

_GM = 3.986004418e14  # m³/s²


def orbit_positions(orbit: Orbit, seconds: Array) -> Array:
    """In metres as (time, 3), with x towards the equinox and z towards the pole."""
    a, e = 1e3 * orbit.radius, orbit.eccentricity
    mean = (np.radians(orbit.anomaly) + np.sqrt(_GM / a**3) * seconds) % (2 * np.pi)
    # From π, Newton's method converges for any eccentricity.
    eccentric = np.full_like(mean, np.pi)
    for _ in range(40):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    from_periapsis = a * (np.cos(eccentric) - e + 1j * np.sqrt(1 - e * e) * np.sin(eccentric))
    from_node, tilt = (
        from_periapsis * np.exp(1j * np.radians(orbit.periapsis)),
        np.radians(orbit.inclination),
    )
    equator = (from_node.real + 1j * from_node.imag * np.cos(tilt)) * np.exp(
        1j * np.radians(orbit.node)
    )
    return np.column_stack([equator.real, equator.imag, from_node.imag * np.sin(tilt)])
