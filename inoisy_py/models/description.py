"""A tensor from the named arrays in which users describe one. docs/models.md lists the names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from inoisy_py.config.values import suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.tensor import Tensor

SCALES = ("correlation_time", "correlation_length", "axis_ratio", "angle", "vx", "vy")
NAMES = (*SCALES, "tensor", "sigma")


def check_names(names: set[str], origin: str, still: bool) -> None:
    for name in sorted(names - set(NAMES)):
        raise InputError(f"{origin} gives the unknown quantity {name!r}; {suggestion(name, NAMES)}")
    if "tensor" in names and names & set(SCALES):
        raise InputError(
            f"{origin} gives both tensor and {min(names & set(SCALES))}; keep one form"
        )
    needed = {"correlation_length"} | (set() if still else {"correlation_time"})
    if "tensor" not in names and (missing := needed - names):
        raise InputError(f"{origin} must give {' and '.join(sorted(missing))}, or the full tensor")


def tensor_from(values: Mapping[str, Array], origin: str, still: bool) -> Tensor:
    sigma = values.get("sigma", 1.0)
    if "tensor" in values:
        return replace(_from_matrix(values["tensor"], origin, still), sigma=sigma)

    def scale(name: str) -> Array:
        # A negative scale would pass for a positive one, once it is squared.
        return np.maximum(values.get(name, 1.0), 0.0)

    major, angle = scale("correlation_length"), np.radians(values.get("angle", 0.0))
    velocity: Any = values.get("vx", 0.0), values.get("vy", 0.0)
    tensor = Tensor.from_scales(
        scale("correlation_time"), major, scale("axis_ratio") * major, angle, *velocity
    )
    return replace(tensor, sigma=sigma)


def check_matrix(matrix: Array, size: int, origin: str) -> None:
    if matrix.shape[-2:] != (size, size):
        raise InputError(
            f"{origin}: the last two axes of tensor must be {size} x {size} on this grid"
        )
    diagonal = np.abs(np.einsum("...aa->...a", matrix))
    skew = np.abs(matrix - np.swapaxes(matrix, -1, -2))
    if (skew > 1e-6 * np.sqrt(diagonal[..., None] * diagonal[..., None, :])).any():
        raise InputError(f"{origin}: tensor is not symmetric; give each mixed component twice")


def _from_matrix(matrix: Array, origin: str, still: bool) -> Tensor:
    check_matrix(matrix, 2 if still else 3, origin)
    xx, xy, yy = matrix[..., -2, -2], matrix[..., -2, -1], matrix[..., -1, -1]
    if still:
        return Tensor(1.0, 0.0, 0.0, xx, xy, yy)
    tt = np.maximum(matrix[..., 0, 0], 0.0)
    vx, vy = (matrix[..., 0, a] / np.where(tt == 0, 1.0, tt) for a in (1, 2))
    return Tensor(np.sqrt(tt), vx, vy, xx - tt * vx * vx, xy - tt * vx * vy, yy - tt * vy * vy)
