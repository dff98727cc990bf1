"""What the stations add to the signal: thermal noise, and gains that change from scan to scan."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from inoisy_py.config.observation import Gains
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import ROUNDING_OF_TIMES
from inoisy_py.grid import Array

# Rows of the seed's white noise, far from a field's own, which has the same seed by default.
_THERMAL_ROW = 2**62
_FIRST_GAIN_ROW, FIRST_SCREEN_ROW = _THERMAL_ROW + 2**32, _THERMAL_ROW + 2**34


def complex_noise(seed: int, row: int, start: int, stop: int) -> Array:
    """Each part has unit variance."""
    from inoisy_py.fields.noise import white_noise

    block = slice(row, row + 1), slice(2 * start, 2 * stop)
    return white_noise(seed, (1, 2 * stop), block)[0].view(complex)


def with_thermal_noise(data: Observation, seed: int) -> Observation:
    noisy = {}
    for n, (name, values) in enumerate(visibilities_of(data).items()):
        sigma = data.sigma if name == "visibility" else data.stokes_sigma
        noisy[name] = values + sigma * complex_noise(seed, _THERMAL_ROW + n, 0, len(data))
    return replace(data, **noisy)


def scan_numbers(hours: Array, gains: Gains) -> Array:
    return np.floor((hours + ROUNDING_OF_TIMES) * 60 / gains.scan).astype(int)


def with_gains(data: Observation, gains: Gains, seed: int) -> Observation:
    """V·g₁·g₂*, the same for both hands. The noise and its σ are scaled with the signal."""
    from scipy.special import ndtr

    scans = scan_numbers(data.time, gains)
    ends, first = np.array([data.station1, data.station2]), int(scans.min())
    gain = np.empty(ends.shape, complex)
    for name in np.unique(ends).tolist():
        # By name, so that a station's gains do not depend on the rest of the array.
        row = _FIRST_GAIN_ROW + zlib.crc32(name.encode(errors="replace"))
        normals = complex_noise(seed, row, first, int(scans.max()) + 1)
        mine = normals[np.broadcast_to(scans, ends.shape)[ends == name] - first]
        phase = np.radians(gains.phase) * (2 * ndtr(mine.imag) - 1)
        gain[ends == name] = np.exp(gains.amplitude * mine.real + 1j * phase)
    factor = gain[0] * gain[1].conj()
    changed = {name: factor * values for name, values in visibilities_of(data).items()}
    sigma = None if data.stokes_sigma is None else np.abs(factor) * data.stokes_sigma
    return replace(data, **changed, sigma=np.abs(factor) * data.sigma, stokes_sigma=sigma)


def visibilities_of(data: Observation) -> dict[str, Any]:
    columns = {name: getattr(data, name) for name in ("visibility", "stokes_q", "stokes_u")}
    return {name: values for name, values in columns.items() if values is not None}
