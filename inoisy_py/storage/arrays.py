"""The big arrays of a file, which all ranks write at once, each its own blocks.

Rank 0 lays them out, contiguous and preallocated. The ranks then write through h5py's mpio driver,
or, where h5py has none, at the arrays' offsets with MPI-IO.
"""

import contextlib
import ctypes
import errno
import math
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block, shape_of
from inoisy_py.parallel.team import Team
from inoisy_py.storage.staging import cannot_write

Shapes = Mapping[str, tuple[int, ...]]
Write = Callable[[str, Block, Array], None]

_LARGE_FILE, _SENT_AT_ONCE = 1 << 31, 1 << 26


def choose_driver(wanted: str, team: Team) -> str:
    if team.size == 1:
        return "serial"
    has_mpio = h5py.get_config().mpi
    if wanted == "mpio" and not has_mpio:
        raise InputError("output.driver: this h5py has no mpio driver; use auto or mpi-io")
    return "mpio" if has_mpio and wanted != "mpi-io" else "mpi-io"


@contextlib.contextmanager
def editing(path: Path, mode: str = "r+") -> Iterator[h5py.File]:
    """Open a staged file in one process. No one else has it, and many file systems cannot lock."""
    try:
        with h5py.File(
            path, mode, locking=False, alignment_threshold=1 << 16, alignment_interval=4096
        ) as file:
            yield file
    except OSError as error:
        raise cannot_write(path.parents[1], error) from None


@contextlib.contextmanager
def writing_arrays(
    path: Path, team: Team, shapes: Shapes, dtype: str, driver: str, collective: bool = False
) -> Iterator[Write]:
    """Yield write(name, block, values). If `collective`, every rank must call it equally often."""
    offsets = team.on_root(lambda: _lay_out(path, shapes, dtype))
    failures: list[Exception] = []
    # MPI-IO libraries read a colon in a path as a prefix, and some overflow on long paths.
    with contextlib.chdir(path.parent):
        writer: Any
        if driver == "mpi-io":
            writer = _OffsetWriter(team, Path(path.name), collective, shapes, offsets)
        else:
            writer = _Hdf5Writer(team, Path(path.name), collective)
        size = sum(map(math.prod, shapes.values())) * np.dtype(dtype).itemsize
        cache = _PageCache(Path(path.name), size)

        def write(name: str, block: Block, values: Array) -> None:
            try:
                writer.write(name, block, values := np.ascontiguousarray(values, dtype))
                cache.note(values.nbytes)
            except (OSError, RuntimeError) as error:
                failures.append(error)  # Carry on, so that the collective calls stay matched.

        # Closing is collective, so a rank that fails alone must not try it.
        yield write
        writer.close()
    with team.together():
        if failures:
            raise cannot_write(path.parents[1], failures[0])


def _lay_out(path: Path, shapes: Shapes, dtype: str) -> dict[str, int]:
    with editing(path, "w") as file:
        offsets = {}
        for name, shape in shapes.items():
            properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            offsets[name] = file.create_dataset(name, shape, dtype, dcpl=properties).id.get_offset()
            _reserve(path, offsets[name], math.prod(shape) * np.dtype(dtype).itemsize)
        return offsets


def _reserve(path: Path, offset: int, size: int) -> None:
    """Claim the disk space where that is cheap. posix_fallocate would write it out elsewhere."""
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)
    with path.open("r+b") as file:
        failed = fallocate and fallocate(file.fileno(), 0, *map(ctypes.c_int64, (offset, size)))
    if failed and (number := ctypes.get_errno()) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        raise OSError(number, os.strerror(number))


class _PageCache:
    """Sends a large file on to the disk as it is written, so that its pages can be used again."""

    def __init__(self, path: Path, size: int) -> None:
        self._path, self._unsent = path, 0
        self._active = size > _LARGE_FILE and hasattr(os, "posix_fadvise")

    def note(self, written: int) -> None:
        self._unsent += written
        if self._active and self._unsent > _SENT_AT_ONCE:
            self._unsent = 0
            with contextlib.suppress(OSError), self._path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class _Hdf5Writer:
    def __init__(self, team: Team, path: Path, collective: bool) -> None:
        access = {"driver": "mpio", "comm": team.comm} if team.size > 1 else {"locking": False}
        self._file = h5py.File(path, "r+", **access)
        self._transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        if collective and team.size > 1:
            self._transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)

    def write(self, name: str, block: Block, values: Array) -> None:
        # The low-level call, because h5py's own skips an empty selection, and the others then hang.
        dataset = self._file[name].id
        in_file, in_memory = dataset.get_space(), h5py.h5s.create_simple(values.shape)
        if values.size:
            in_file.select_hyperslab(tuple(part.start for part in block), shape_of(block))
        else:
            in_file.select_none()
            in_memory.select_none()
        dataset.write(in_memory, in_file, values, dxpl=self._transfer)

    def close(self) -> None:
        self._file.close()


class _OffsetWriter:
    def __init__(
        self, team: Team, path: Path, collective: bool, shapes: Shapes, offsets: Mapping[str, int]
    ) -> None:
        from inoisy_py.parallel.mpi_file import MpiFile

        self._file, self._shapes, self._offsets = MpiFile(team, path, collective), shapes, offsets

    def write(self, name: str, block: Block, values: Array) -> None:
        self._file.write(self._offsets[name], self._shapes[name], block, values)

    def close(self) -> None:
        self._file.close()
