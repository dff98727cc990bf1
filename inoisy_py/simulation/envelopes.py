"""The mean surface brightness g(x, y). A new envelope is one function and one line in the table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from inoisy_py.config.black_hole import BlackHoleConfig
from inoisy_py.config.brightness import (
    Flat,
    Gaussian,
    Image,
    JohnsonSU,
    PhotonRing,
    PythonEnvelope,
    Ring,
    Shadow,
    ThickEnvelope,
)
from inoisy_py.config.models import Jet, Thick, Torus, TorusAndJet
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, VolumeGrid
from inoisy_py.models.user_code import UserFunction, on_a_frame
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
    """g on a whole frame. It does not depend on a box's z, or on a volume's φ."""
    config = whole.brightness.envelope
    if isinstance(grid, VolumeGrid):
        values = volume_envelope(whole, grid)
    elif isinstance(config, ThickEnvelope):
        raise InputError(f"brightness.envelope: {config.kind} needs a grid of r, theta and phi")
    elif isinstance(config, Image):
        values = image_envelope(config, grid, whole.observation or ObservationConfig())
    elif isinstance(config, PythonEnvelope):
        values = _from_python(config, grid)
    else:
        values = _radial(whole, np.hypot(*grid.frame_points()), grid)
    return np.broadcast_to(values[..., None], grid.shape[1:]) if len(grid.axes) > 3 else values


def volume_envelope(whole: Config, grid: VolumeGrid) -> Array:
    """On (r, θ)."""
    from inoisy_py.models.volume.thick import log_envelope

    config = whole.brightness.envelope
    if isinstance(config, ThickEnvelope):
        return np.exp(log_envelope(_shape(config.kind, whole.model), *grid.meridian))
    if isinstance(config, Image):
        raise InputError("brightness.envelope: an image cannot fill a volume; use kind: python")
    if isinstance(config, PythonEnvelope):
        return _from_python(config, grid)
    return _radial(whole, grid.meridian[0], grid)


def _shape(kind: str, model: Any) -> Thick:
    """The model, or its part of that kind, or the default one."""
    defaults: dict[str, type[Thick]] = {"torus": Torus, "jet": Jet, "torus_and_jet": TorusAndJet}
    if kind == "torus_and_jet" and isinstance(model, Torus | Jet):
        return TorusAndJet.model_validate({model.kind: model.model_dump()})
    return model if model.kind == kind else getattr(model, kind, defaults[kind]())


def _radial(whole: Config, r: Array, grid: Grid) -> Array:
    config = whole.brightness.envelope
    if isinstance(config, JohnsonSU) and config.centre is None:
        spin = (whole.black_hole or BlackHoleConfig()).spin
        inner_horizon = 1 - math.sqrt(max(1 - spin**2, 0))
        config = config.model_copy(update={"centre": inner_horizon})
    return _RADIAL[config.kind](config, r, grid)


def _from_python(config: PythonEnvelope, grid: Grid) -> Array:
    function = UserFunction(config, "brightness.envelope")
    if (values := on_a_frame(function, grid)).min() < 0:
        raise InputError(
            f"{function.name} gives the brightness {values.min():g}; it must be from 0 up"
        )
    return values
