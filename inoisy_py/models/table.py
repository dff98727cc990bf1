"""A model given by arrays in an HDF5 file, and interpolated linearly between their nodes.

What is interpolated is the tensor's parts and not the angle, which keeps it positive definite.
"""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.models import TableModel
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, RingGrid, describe_shape
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.models.description import check_names, tensor_from
from inoisy_py.models.tensor import Model, Tensor


def table_model(config: TableModel, grid: Grid) -> Model:
    path = Path(config.file)
    with open_hdf5(path) as file:
        names = set(file) - set("txy")
        check_names(names, str(path), grid.still)
        nodes = [
            _nodes(file, n, axis.nodes, path)
            for n, axis in zip("txy", grid.cartesian().axes, strict=True)
        ]
        if isinstance(grid, RingGrid) and not {"x", "y"} <= set(file):
            _check_scalars(file, names, path)
        ranks = {name: _rank(file, name, nodes, path) for name in names}

    def tensor(*points: Array) -> Tensor:
        # Only the window that these points need is read.
        places = [_locate(*pair) for pair in zip(nodes, points, strict=True)]
        window = tuple(slice(low.min(), high.max() + 1) for low, high, _ in places)
        with open_hdf5(path) as file:
            values = {
                name: np.asarray(file[name][window[3 - rank :]], float)
                for name, rank in ranks.items()
            }
        sampled = tensor_from(values, str(path), grid.still)
        return Tensor(
            *(_interpolate(getattr(sampled, part.name), places) for part in fields(Tensor))
        )

    return Model(tensor, steady=3 not in ranks.values(), nodes=(nodes[1][:, None], nodes[2][None]))


def _check_scalars(file: Any, names: set[str], path: Path) -> None:
    for name in sorted(names):
        if getattr(file[name], "ndim", 0) > 2 * (name == "tensor"):
            raise InputError(
                f"{path}: {name} must be on (x, y), and this grid is rings; add the table's own "
                "coordinates as the datasets x and y"
            )


def _is_real(item: Any) -> bool:
    return hasattr(item, "dtype") and item.dtype.kind in "fiu" and item.shape is not None


def _nodes(file: Any, name: str, default: Array, path: Path) -> Array:
    if name not in file:
        return default
    nodes = np.asarray(file[name], float) if _is_real(file[name]) else np.empty(0)
    if (
        nodes.ndim != 1
        or not nodes.size
        or not np.isfinite(nodes).all()
        or (np.diff(nodes) <= 0).any()
    ):
        raise InputError(f"{path}: {name} must be a 1-D array of increasing coordinates")
    return nodes


def _rank(file: Any, name: str, nodes: list[Array], path: Path) -> int:
    """How many of the axes t, x, y the array has."""
    if not _is_real(file[name]):
        raise InputError(f"{path}: {name} must be an array of real numbers")
    shape = file[name].shape[:-2] if name == "tensor" else file[name].shape
    whole = tuple(map(len, nodes))
    if shape not in ((), whole[1:], whole):
        raise InputError(
            f"{path}: {name} is {describe_shape(shape)}, but must be a scalar, "
            f"{describe_shape(whole[1:])} or {describe_shape(whole)}; for other nodes than the "
            "grid's, add the coordinates as the datasets x, y and t"
        )
    return len(shape)


def _locate(nodes: Array, points: Array) -> tuple[Array, Array, Array]:
    """The nodes on either side, and the share of the upper. Past the ends the edge value holds."""
    index = np.interp(points.ravel(), nodes, np.arange(len(nodes)))
    # A point on a node reads no other, so a fault in the table is reported where it is.
    index = np.where(np.abs(index - np.rint(index)) < 1e-9, np.rint(index), index)
    return np.floor(index).astype(int), np.ceil(index).astype(int), index % 1


def _interpolate(values: Any, places: list[tuple[Array, Array, Array]]) -> Any:
    for axis in range(-np.ndim(values), 0):
        low, high, share = places[axis]
        share = share.reshape(-1, *[1] * (-axis - 1))
        below, above = (np.take(values, index - low.min(), axis) for index in (low, high))
        values = (1 - share) * below + share * above
    return values
