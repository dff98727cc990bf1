"""The mean surface brightness g(x, y). A new envelope is one function and one line in the table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from inoisy_py.config.black_hole import BlackHoleConfig
from inoisy_py.config.brightness import Flat, Gaussian, Image, JohnsonSU, PhotonRing, Ring, Shadow
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.grid import Array, Grid
from inoisy_py.simulation.envelope_image import image_envelope


def _flat(config: Flat, r: Array, grid: Grid) -> Array:
    return np.ones_like(r)


def _shadow(config: Shadow, r: Array, grid: Grid) -> Array:
    """s⁴ exp(−s²) with s = radius/r: Lee & Gammie (2021), equation 14."""
    s2 = (config.radius / np.maximum(r, config.radius / 100)) ** 2
    return s2 * s2 * np.exp(-s2)


def _gaussian(config: Gaussian, r: Array, grid: Grid) -> Array:
    return np.exp(-0.5 * (r / config.width) ** 2)


def _ring(config: Ring, r: Array, grid: Grid) -> Array:
    """Lee & Gammie (2021), equation 24."""
    return (r / config.width) ** 3 * np.exp(-r / config.width)


def _johnson_su(config: JohnsonSU, r: Array, grid: Grid) -> Array:
    offset = r - config.centre
    skewed = config.gamma + np.arcsinh(offset / config.width)
    return np.exp(-0.5 * skewed**2) / np.hypot(offset, config.width)


def _photon_ring(config: PhotonRing, r: Array, grid: Grid) -> Array:
    """Of Levis et al. (2021), in units of the field of view."""
    s = np.maximum(r / grid.cartesian().x.length, 1e-3)
    ring = 0.95 + np.exp(-100 * (np.clip(s, 0.17, 0.22) - 0.17))
    return np.where(
        s <= 0.17, np.exp(-((0.34 / s) ** 2)), ring * np.exp(-4 - 8 * np.maximum(s - 0.22, 0))
    )


_RADIAL: dict[str, Callable[[Any, Array, Grid], Array]] = {
    "flat": _flat,
    "shadow": _shadow,
    "gaussian": _gaussian,
    "ring": _ring,
    "johnson_su": _johnson_su,
    "photon_ring": _photon_ring,
}


def envelope(whole: Config, grid: Grid) -> Array:
    """g on a whole frame. It does not depend on z."""
    config = whole.brightness.envelope
    if isinstance(config, JohnsonSU) and config.centre is None:
        spin = (whole.black_hole or BlackHoleConfig()).spin
        inner_horizon = 1 - math.sqrt(max(1 - spin**2, 0))
        config = config.model_copy(update={"centre": inner_horizon})
    if isinstance(config, Image):
        values = image_envelope(config, grid, whole.observation or ObservationConfig())
    else:
        values = _RADIAL[config.kind](config, np.hypot(*grid.frame_points()), grid)
    return np.broadcast_to(values[..., None], grid.shape[1:]) if len(grid.axes) > 3 else values
