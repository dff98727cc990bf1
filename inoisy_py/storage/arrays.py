"""The big arrays of a file, which all ranks write at once, each its own blocks.

Rank 0 lays them out, contiguous and preallocated. The ranks then write through h5py's mpio driver,
or, where h5py has none, at the arrays' offsets with MPI-IO. Each write is one contiguous run, so
that none depends on locks.
"""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block, shape_of
from inoisy_py.parallel.layout import contiguous_runs, within
from inoisy_py.parallel.team import Team
from inoisy_py.storage.read_back import ReadBack
from inoisy_py.storage.staging import cannot_write, reserve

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
    path: Path, team: Team, shapes: Shapes, dtype: str, driver: str
) -> Iterator[Write]:
    """Yield write(name, block, values), which each rank calls on its own."""
    offsets = team.on_root(lambda: _lay_out(path, shapes, dtype))
    places = _Places(shapes, offsets, np.dtype(dtype))
    failures: list[Exception] = []
    sample, cache, one_thread = ReadBack(), _PageCache(path, places.total_bytes), threading.Lock()
    # MPI-IO libraries read a colon in a path as a prefix, and some overflow on long paths.
    with contextlib.chdir(path.parent) if team.size > 1 else contextlib.nullcontext():
        writer: Any
        if driver == "mpi-io":
            with team.together(), _as_input_error(path):
                writer = _OffsetWriter(Path(path.name), places)
        else:
            writer = _Hdf5Writer(team, Path(path.name) if team.size > 1 else path)

        def write(name: str, block: Block, values: Array) -> None:
            values = np.ascontiguousarray(values, dtype)
            try:
                with one_thread:
                    for run in contiguous_runs(block, shapes[name]) if not failures else []:
                        writer.write(name, run, part := values[within(run, block)])
                        sample.note(places.offset(name, run), part)
                    cache.note(values.nbytes)
            except (OSError, RuntimeError) as error:
                failures.append(error)  # Carry on, so that all ranks come to close the file.

        # Closing is collective, so a rank that fails alone must not try it.
        yield write
        try:
            writer.close()
        except (OSError, RuntimeError) as error:  # A network file system may report only now.
            failures.append(error)
    with team.together():
        if failures:
            raise cannot_write(path.parents[1], failures[0])
    sample.check(path, team)


@contextlib.contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise cannot_write(path.parents[1], error) from None


@dataclass(frozen=True)
class _Places:
    shapes: Shapes
    offsets: Mapping[str, int]
    dtype: np.dtype

    @property
    def total_bytes(self) -> int:
        return sum(map(math.prod, self.shapes.values())) * self.dtype.itemsize

    def offset(self, name: str, block: Block) -> int:
        node = np.ravel_multi_index([part.start for part in block], self.shapes[name])
        return self.offsets[name] + int(node) * self.dtype.itemsize


def _lay_out(path: Path, shapes: Shapes, dtype: str) -> dict[str, int]:
    with editing(path, "w") as file:
        offsets = {}
        for name, shape in shapes.items():
            properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            offsets[name] = file.create_dataset(name, shape, dtype, dcpl=properties).id.get_offset()
            with path.open("r+b") as raw:
                reserve(raw, offsets[name], math.prod(shape) * np.dtype(dtype).itemsize)
        return offsets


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
    def __init__(self, team: Team, path: Path) -> None:
        if team.size == 1:
            self._file = h5py.File(path, "r+", locking=False)
            return
        from inoisy_py.parallel.mpi_file import hints

        info = hints()
        self._file = h5py.File(path, "r+", driver="mpio", comm=team.comm, info=info, locking=False)
        info.Free()

    def write(self, name: str, block: Block, values: Array) -> None:
        dataset = self._file[name].id
        in_file = dataset.get_space()
        in_file.select_hyperslab(tuple(part.start for part in block), shape_of(block))
        dataset.write(h5py.h5s.create_simple(values.shape), in_file, values)

    def close(self) -> None:
        self._file.close()


class _OffsetWriter:
    def __init__(self, path: Path, places: _Places) -> None:
        from inoisy_py.parallel.mpi_file import MpiFile

        self._file, self._places = MpiFile(path), places

    def write(self, name: str, block: Block, values: Array) -> None:
        self._file.write(self._places.offset(name, block), values)

    def close(self) -> None:
        self._file.close()
