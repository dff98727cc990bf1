"""Opening a user's HDF5 file, or saying why not."""

import errno
import io
import os
import re
from pathlib import Path
from typing import Any

from inoisy_py.errors import InputError, UnreadableError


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
        with path.open("rb") as file:
            file.read(1)
    except OSError as error:
        raise UnreadableError(f"cannot read {path}: {error.strerror}") from None
    try:
        try:
            return h5py.File(path, "r")
        except OSError as error:
            if not _is_about_locks(error) or _error_number(error) == errno.EAGAIN:
                raise
            return h5py.File(path, "r", locking=False)  # This file system has no locks.
    except OSError as error:
        raise _not_opened(path, error, h5py) from None


def _causes(error: OSError) -> str:
    """HDF5's words, without the file's name."""
    return re.sub(r"'.*'", "", str(error))


def _is_about_locks(error: OSError) -> bool:
    return re.search(r"\block", _causes(error)) is not None


def _error_number(error: OSError) -> int:
    found = re.search(r"errno = (\d+)", str(error))
    return error.errno or (int(found[1]) if found else 0)


def _not_opened(path: Path, error: OSError, h5py: Any) -> InputError:
    number = _error_number(error)
    if number == errno.EAGAIN or "already open" in _causes(error):
        return UnreadableError(f"cannot open {path}: a program has it open for writing; close that")
    if _is_about_locks(error):
        return UnreadableError(
            f"cannot open {path}: it cannot be locked; unset HDF5_USE_FILE_LOCKING"
        )
    if number:
        return UnreadableError(f"cannot open {path}: {os.strerror(number)}")
    if not is_hdf5(path) and not h5py.is_hdf5(path):
        return InputError(f"{path} is not an HDF5 file; if it is a config, `inoisy run` it first")
    return InputError(
        f"{path} is cut short, damaged, or still being written; copy or make it again ({error})"
    )
