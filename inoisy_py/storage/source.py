"""A right-hand side that the user supplies as /data/data_raw of an HDF5 file."""

from pathlib import Path

import h5py
import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block, describe_shape
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.parallel.layout import pieces, within

_PIECE_NODES = 1 << 20


def _dataset(file: h5py.File, path: Path, shape: tuple[int, ...]) -> h5py.Dataset:
    dataset = file.get("data/data_raw")
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu":
        raise InputError(f"--source {path} must hold real numbers in /data/data_raw")
    if dataset.shape not in (
        shape,
        tuple(n for n in shape if n > 1),
        shape[1:] if shape[0] == 1 else shape,
    ):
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
        # The file may leave out axes of one point.
        axes = (
            range(len(shape) - dataset.ndim, len(shape))
            if dataset.shape == shape[-dataset.ndim :]
            else [a for a, n in enumerate(shape) if n > 1]
        )
        for piece in pieces(block, _PIECE_NODES):
            values = out[within(piece, block)]
            try:
                values[...] = dataset[tuple(piece[a] for a in axes)].reshape(values.shape)
            except OSError as error:
                raise InputError(f"--source {path} is damaged; make it again ({error})") from None
            if not np.isfinite(values).all():
                first = np.argwhere(~np.isfinite(values))[0] + [part.start for part in piece]
                raise InputError(
                    f"--source {path} has a NaN or an infinity at index {tuple(first.tolist())}; "
                    "replace it with a finite value"
                )
