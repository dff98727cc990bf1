"""Λ(r, θ) in a volume. A new model is one function and one line in `volume_model`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from inoisy_py.config.models import Jet, PythonModel, Torus, TorusAndJet, Uniform
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.gas import hole_of, inner_radius_of
from inoisy_py.models.volume.python import python_volume
from inoisy_py.models.volume.tensor import VolumeTensor
from inoisy_py.models.volume.thick import jet_tensor, torus_and_jet_tensor, torus_tensor

# Of r and θ, as arrays of one shape.
VolumeModel = Callable[[Array, Array], VolumeTensor]
_THICK: dict[type, Callable[..., VolumeTensor]] = {
    Torus: torus_tensor,
    Jet: jet_tensor,
    TorusAndJet: torus_and_jet_tensor,
}


def volume_model(config: Config) -> VolumeModel:
    """The configured model. Wherever it is evaluated, it is checked."""
    section = config.model
    if isinstance(section, PythonModel):
        model = python_volume(section, still=config.grid.t is None)
    elif isinstance(section, Uniform):
        model = partial(_uniform, section)
    else:
        hole = hole_of(config)
        model = partial(_THICK[type(section)], section, hole, hole.edge(inner_radius_of(config)))
    return partial(_checked, model)


def _uniform(model: Uniform, r: Array, theta: Array) -> VolumeTensor:
    if model.axis_ratio != 1 or any(model.velocity):
        raise InputError(
            "model: in a volume, uniform must be isotropic and at rest; remove axis_ratio and "
            "velocity, or write a python model"
        )
    spatial = np.square(model.correlation_length) * np.eye(3)
    return VolumeTensor.on(r.shape, model.correlation_time, np.zeros(3), spatial)


def _checked(model: VolumeModel, r: Array, theta: Array) -> VolumeTensor:
    with np.errstate(all="ignore"):
        tensor = model(r, theta)
    if not (good := tensor.is_sound).all():
        raise InputError(
            f"model: the correlation tensor is not finite and positive definite at r = "
            f"{r[~good][0]:g}, theta = {theta[~good][0]:g}. A volume's model is evaluated at all "
            "radii and angles, beyond the grid too; every scale must be finite and above zero"
        )
    return tensor
