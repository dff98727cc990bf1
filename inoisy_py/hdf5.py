"""Opening a user's HDF5 file, or saying why not."""

import io
from pathlib import Path
from typing import Any

from inoisy_py.errors import InputError


def starts_with(path: Path, signature: bytes) -> bool:
    try:  # Only a regular file: a pipe could not be read again.
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            return file.read(len(signature)) == signature
    except OSError:
        return False


def is_hdf5(path: Path) -> bool:
    return starts_with(path, b"\x89HDF")


def open_hdf5(path: Path) -> Any:
    import h5py  # Only now: which build of it loads depends on whether MPI has started.

    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if not h5py.is_hdf5(path):
            raise InputError(
                f"{path} is not an HDF5 file; if it is a config, `inoisy run` it first"
            ) from None
        raise InputError(
            f"{path} is cut short, damaged, or still being written; copy or make it again ({error})"
        ) from None
