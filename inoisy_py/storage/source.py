"""A right-hand side that the user supplies as /data/data_raw of an HDF5 file."""

from pathlib import Path

import h5py
import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block, describe_shape
from inoisy_py.parallel.layout import pieces, within
from inoisy_py.storage.reader import open_hdf5

_PIECE_NODES = 1 << 20


def _dataset(file: h5py.File, path: Path, shape: tuple[int, ...]) -> h5py.Dataset:
    dataset = file.get("data/data_raw")
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu":
        raise InputError(f"--source {path} must hold real numbers in /data/data_raw")
    if dataset.shape != shape and (1, *dataset.shape) != shape:
        raise InputError(
            f"--source {path} has the shape {describe_shape(dataset.shape)}, but the grid is "
            f"{describe_shape(shape)}; set the grid's points to match"
        )
    return dataset


def check_source(path: Path, shape: tuple[int, ...]) -> None:
    with open_hdf5(path) as file:
        _dataset(file, path, shape)


def read_source(path: Path, shape: tuple[int, ...], block: Block, out: Array) -> None:
    with open_hdf5(path) as file:
        dataset = _dataset(file, path, shape)
        for piece in pieces(block, _PIECE_NODES):
            values = out[within(piece, block)]
            try:
                values[...] = dataset[piece[-dataset.ndim :]]
            except OSError as error:
                raise InputError(f"--source {path} is damaged; make it again ({error})") from None
            if not np.isfinite(values).all():
                first = np.argwhere(~np.isfinite(values))[0] + [part.start for part in piece]
                raise InputError(
                    f"--source {path} has a NaN or an infinity at index {tuple(first.tolist())}; "
                    "replace it with a finite value"
                )
