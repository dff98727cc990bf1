"""Writing at known offsets in a file with MPI-IO, in a way that needs no locks.

Every write is one contiguous run. For any other, MPI-IO libraries may read the bytes in between and
write them back, which loses another rank's data unless locks work across nodes.
"""

import errno
import os
from pathlib import Path

from mpi4py import MPI

from inoisy_py.grid import Array


def hints() -> MPI.Info:
    info = MPI.Info.Create()
    info.Set("romio_ds_write", "disable")
    return info


def forgo_locks() -> None:
    """On NFS, both common libraries lock even a contiguous write, and abort if they cannot."""
    os.environ.setdefault("ROMIO_FSTYPE_FORCE", "ufs:")
    os.environ.setdefault("OMPI_MCA_fs_ufs_lock_algorithm", "1")


class MpiFile:
    def __init__(self, path: Path) -> None:
        info = hints()
        self._file = MPI.File.Open(MPI.COMM_SELF, str(path), MPI.MODE_WRONLY, info)
        info.Free()

    def write(self, offset: int, values: Array) -> None:
        status = MPI.Status()
        self._file.Write_at(offset, [values.reshape(-1), MPI.BYTE], status)
        # Open MPI reports a full disk only through the count.
        if status.Get_count(MPI.BYTE) != values.nbytes:
            raise OSError(errno.EIO, "short write")

    def close(self) -> None:
        self._file.Close()
