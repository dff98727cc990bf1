"""A volume's model from the user's function of r and theta. docs/volumes.md lists the names."""

from collections.abc import Callable, Mapping

import numpy as np

from inoisy_py.config.models import PythonModel
from inoisy_py.config.values import suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.description import check_matrix
from inoisy_py.models.python import as_array
from inoisy_py.models.user_code import UserFunction
from inoisy_py.models.volume.tensor import VolumeTensor, vectors

_LENGTHS, _VELOCITIES = ("length_r", "length_theta", "length_phi"), ("vr", "vtheta", "vphi")
_SCALES = ("correlation_time", "correlation_length", *_LENGTHS, *_VELOCITIES)
_NAMES = (*_SCALES, "tensor", "sigma")


def python_volume(config: PythonModel, still: bool) -> Callable[[Array, Array], VolumeTensor]:
    function = UserFunction(config)
    if other := sorted(
        {"t", "x", "y", "z", "phi"} & set(function.arguments) - set(config.parameters)
    ):
        raise InputError(
            f"{function.name} takes {other[0]}, but a volume's model is steady and axisymmetric; "
            "give it the arguments r and theta"
        )

    def tensor(r: Array, theta: Array) -> VolumeTensor:
        given = function(r=r.copy(), theta=theta.copy())
        if not isinstance(given, Mapping):
            raise InputError(
                f"{function.name} must return a dict, such as {{'correlation_length': 2}}"
            )
        _check_names(set(map(str, given)), function.name, still)
        values = {
            name: as_array(name, v, r.shape, function.name, "r and theta")
            for name, v in given.items()
        }
        parts = (
            _from_matrix(values["tensor"], function.name, still)
            if "tensor" in values
            else _from_scales(values)
        )
        return VolumeTensor.on(r.shape, *parts, values.get("sigma", 1.0))

    return tensor


def _check_names(names: set[str], origin: str, still: bool) -> None:
    for name in sorted(names - set(_NAMES)):
        raise InputError(
            f"{origin} gives the unknown quantity {name!r}; {suggestion(name, _NAMES)}"
        )
    if "tensor" in names and names & set(_SCALES):
        raise InputError(
            f"{origin} gives both tensor and {min(names & set(_SCALES))}; keep one form"
        )
    needed = {"correlation_time"} if not still else set()
    needed |= set() if names >= set(_LENGTHS) else {"correlation_length"}
    if "tensor" not in names and (missing := needed - names):
        raise InputError(f"{origin} must give {' and '.join(sorted(missing))}, or the full tensor")


def _from_scales(values: Mapping[str, Array]) -> tuple[Array, Array, Array]:
    lengths = vectors(*(values.get(name, values.get("correlation_length", 0)) for name in _LENGTHS))
    # A negative length would pass for a positive one, once it is squared.
    spatial = np.square(np.maximum(lengths, 0))[..., None] * np.eye(3)
    velocity = vectors(*(values.get(name, 0.0) for name in _VELOCITIES))
    return values.get("correlation_time", np.ones(())), velocity, spatial


def _from_matrix(matrix: Array, origin: str, still: bool) -> tuple[Array, Array, Array]:
    check_matrix(matrix, 3 if still else 4, origin)
    if still:
        return np.ones(()), np.zeros(3), matrix
    mixed = matrix[..., 0, 1:]
    velocity = mixed / matrix[..., 0, :1]
    spatial = matrix[..., 1:, 1:] - mixed[..., None] * velocity[..., None, :]
    return np.sqrt(matrix[..., 0, 0]), velocity, spatial
