"""A model given by the user's function of (x, y), or of (t, x, y)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inoisy_py.config.models import PythonModel
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, describe_shape
from inoisy_py.models.description import check_names, tensor_from
from inoisy_py.models.tensor import Model, Tensor
from inoisy_py.models.user_code import UserFunction


def python_model(config: PythonModel, grid: Grid) -> Model:
    function = UserFunction(config)
    takes_time = "t" in function.arguments

    def describe(t: Array, x: Array, y: Array) -> dict[str, Array]:
        # Whole planes, so that masks and in-place arithmetic work as the user expects.
        x, y = (np.array(axis) for axis in np.broadcast_arrays(x, y))
        values = function(x=x, y=y, **({"t": t.copy()} if takes_time else {}))
        if not isinstance(values, Mapping):
            raise InputError(
                f"{function.name} must return a dict, such as {{'correlation_length': 2}}"
            )
        check_names(set(map(str, values)), function.name, grid.still)
        shape = np.broadcast_shapes(t.shape, x.shape)
        return {name: as_array(name, value, shape, function.name) for name, value in values.items()}

    def tensor(t: Array, x: Array, y: Array) -> Tensor:
        return tensor_from(describe(t, x, y), function.name, grid.still)

    # A function that takes t and ignores it still gets the fast solver.
    k, i, j = (np.arange(n) % points for n, points in zip((2, 3, 4), grid.shape, strict=True))
    x, y = (axis[np.ix_(i, j)][None] for axis in np.broadcast_arrays(*grid.frame_points()))
    with np.errstate(all="ignore"):
        probe = describe(grid.t.nodes[k, None, None], x, y)
    shapes = [v.shape[:-2] if name == "tensor" else v.shape for name, v in probe.items()]
    return Model(tensor, grid.still or not any(len(s) == 3 and s[0] > 1 for s in shapes))


def as_array(
    name: str, value: Any, shape: tuple[int, ...], origin: str, axes: str = "t, x and y"
) -> Array:
    try:
        if name == "tensor" and isinstance(value, list | tuple):  # Rows of components.
            parts = np.stack(np.broadcast_arrays(*(part for row in value for part in row)), axis=-1)
            value = parts.reshape(*parts.shape[:-1], len(value), -1)
        array = np.asarray(value).astype(float, casting="same_kind")
        np.broadcast_to(array[..., 0, 0] if name == "tensor" else array, shape)
    except (ValueError, TypeError, IndexError):
        raise InputError(
            f"{origin}: {name} must be real numbers that broadcast against {axes} "
            f"({describe_shape(shape)} in this call)"
        ) from None
    return array
