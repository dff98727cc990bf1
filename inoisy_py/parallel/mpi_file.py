"""Writing blocks of C-ordered arrays that lie at known offsets in a file, with MPI-IO."""

import errno
from pathlib import Path

import numpy as np
from mpi4py import MPI

from inoisy_py.grid import Array, Block, shape_of
from inoisy_py.parallel.team import Team


class MpiFile:
    def __init__(self, team: Team, path: Path, collective: bool) -> None:
        # A view is set collectively, so ranks that write on their own open the file on their own.
        self._file = MPI.File.Open(
            team.comm if collective else MPI.COMM_SELF, str(path), MPI.MODE_WRONLY
        )
        self._collective = collective

    def write(self, offset: int, shape: tuple[int, ...], block: Block, values: Array) -> None:
        element = MPI.DOUBLE if values.itemsize == 8 else MPI.FLOAT
        if values.size:
            # The view covers the block's frames only, which keeps its extent small.
            offset += block[0].start * int(np.prod(shape[1:])) * values.itemsize
            sizes, starts = (len(values), *shape[1:]), (0, *(part.start for part in block[1:]))
            view = element.Create_subarray(sizes, shape_of(block), starts).Commit()
        else:
            view = element.Dup()
        status = MPI.Status()
        self._file.Set_view(offset, element, view)
        write = self._file.Write_all if self._collective else self._file.Write
        write([np.ascontiguousarray(values).reshape(-1), element], status)
        view.Free()
        # Open MPI reports a full disk only through the count.
        if values.size and status.Get_count(element) != values.size:
            raise OSError(errno.EIO, "short write")

    def close(self) -> None:
        self._file.Close()
