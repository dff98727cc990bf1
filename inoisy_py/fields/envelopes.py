"""The mean surface brightness g(x, y). A new envelope is one function and one line in the table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inoisy_py.config.brightness import EnvelopeConfig, Flat, Gaussian, Image, Ring, Shadow
from inoisy_py.fields.image import image_envelope
from inoisy_py.grid import Array, Grid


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


_RADIAL: dict[str, Callable[[Any, Array, Grid], Array]] = {
    "flat": _flat,
    "shadow": _shadow,
    "gaussian": _gaussian,
    "ring": _ring,
}


def envelope(config: EnvelopeConfig, grid: Grid) -> Array:
    """g on a whole frame. It does not depend on z."""
    if isinstance(config, Image):
        values = image_envelope(config, grid)
    else:
        values = _RADIAL[config.kind](config, np.hypot(grid.x.nodes[:, None], grid.y.nodes), grid)
    return np.broadcast_to(values[..., None], grid.shape[1:]) if len(grid.axes) > 3 else values
