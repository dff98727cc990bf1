"""An output appears under its name only when it is whole, and replaces nothing unless forced.

It is written in a hidden folder beside its final place. The folder also catches the lock files
that MPI-IO libraries make, and keeps the user's file name away from their parsers.
"""

import contextlib
import contextvars
import ctypes
import errno
import fcntl
import filecmp
import os
import resource
import shutil
import socket
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from inoisy_py.errors import InputError
from inoisy_py.parallel.team import Team
from inoisy_py.progress import describe_bytes
from inoisy_py.storage.stages import kept_alive, remove_abandoned, removed_at_the_end, stage_for

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ADVICE = "or write less (output.dtype: float32, output.datasets)"
_twins = contextvars.ContextVar("twins", default=False)


@contextlib.contextmanager
def twins_expected() -> Iterator[None]:
    """Meanwhile an existing file is no obstacle, if it proves to be the one that we would write."""
    token = _twins.set(True)
    try:
        yield
    finally:
        _twins.reset(token)


def check_output(path: Path, size: int, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would fail after the work is done."""
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path} is not a regular file; name a file with -o")
            if any(other.exists() and path.samefile(other) for other in inputs):
                raise InputError(f"{path} is an input of this command; name another file with -o")
            if not (force or _twins.get()):
                raise _exists(path)
        path = path.resolve()
        if not path.parent.is_dir():
            raise InputError(f"the output folder {path.parent} does not exist; create it first")
        remove_abandoned(path.parent)
        with removed_at_the_end(stage := stage_for(path), Team()):
            stage.mkdir()
            _check_limits(path, size)
            # A quota does not show in the free space, but only when that is claimed or written.
            with (stage / "probe").open("wb") as file:
                reserve(file, 0, size)
                file.write(b"\0")
    except OSError as error:
        raise cannot_write(path, error) from None


def _exists(path: Path) -> InputError:
    return InputError(f"{path} exists; use --force to replace it, or choose another name")


def _check_limits(path: Path, size: int) -> None:
    if size > (free := shutil.disk_usage(path.parent).free):
        raise InputError(
            f"{path.name} needs {describe_bytes(size)}, but {path.parent} has only "
            f"{describe_bytes(free)} free; free some space, choose another folder, {_ADVICE}"
        )
    if 0 <= (limit := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) < size:
        raise InputError(
            f"{path.name} needs {describe_bytes(size)}, above this shell's file size limit of "
            f"{describe_bytes(limit)}; raise `ulimit -f`, {_ADVICE}"
        )


def reserve(file: IO[bytes], offset: int, size: int) -> None:
    """Claim the disk space where that is cheap. posix_fallocate would write it out elsewhere."""
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)
    failed = fallocate and fallocate(file.fileno(), 0, *map(ctypes.c_int64, (offset, size)))
    if failed and (number := ctypes.get_errno()) in _NO_ROOM:
        raise OSError(number, os.strerror(number))


def check_shared(path: Path, team: Team) -> None:
    """Collective. Refuse now a folder in which the ranks could not all write one file."""
    if team.size == 1:
        return
    with _stage(path.resolve(), team) as stage, team.together():
        try:
            with (stage / f"rank{team.rank}").open("wb") as file:
                _do_without_locks_if_need_be(file)
        except FileNotFoundError:
            raise InputError(
                f"rank {team.rank} on {socket.gethostname()} does not share the folder "
                f"{stage.parent} with rank 0; choose one that all nodes see (-o)"
            ) from None
        except OSError as error:
            raise cannot_write(path, error) from None


def _do_without_locks_if_need_be(file: IO[bytes]) -> None:
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        from inoisy_py.parallel.mpi_file import forgo_locks

        forgo_locks()


def cannot_write(path: Path, error: Exception) -> InputError:
    number = getattr(error, "errno", None)
    reason = os.strerror(number) if number else str(error)
    return InputError(
        f"cannot write {path}: {reason}; choose a writable folder with enough free space (-o)"
    )


@contextlib.contextmanager
def staged(path: Path, force: bool, team: Team | None = None) -> Iterator[Path]:
    """Yield the name to write under. It becomes `path` if the body ends without an error."""
    team, path = team or Team(), path.resolve()
    with (
        _stage(path, team) as stage,
        kept_alive(stage) if team.is_root else contextlib.nullcontext(),
    ):
        temporary = stage / "partial"
        try:
            yield temporary
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise cannot_write(path, error) from None
            raise
        team.on_root(lambda: _publish(temporary, path, force))


@contextlib.contextmanager
def _stage(path: Path, team: Team) -> Iterator[Path]:
    stage = team.broadcast(stage_for(path))
    # Every rank guards the folder: when a signal comes, rank 0 may be waiting inside MPI.
    with removed_at_the_end(stage, team):
        team.allgather(None)
        team.on_root(lambda: _make_stage(stage, path))
        yield stage


def _make_stage(stage: Path, path: Path) -> None:
    try:
        stage.mkdir()
    except OSError as error:
        raise cannot_write(path, error) from None


def _publish(temporary: Path, path: Path, force: bool) -> None:
    if force:
        temporary.replace(path)
    elif not _claim(temporary, path):
        if _twins.get():
            if filecmp.cmp(temporary, path, shallow=False):
                return
            raise _exists(path)
        spare = path.with_name(f"{path.stem[:60]}.{os.urandom(3).hex()}{path.suffix}")
        temporary.replace(spare)
        raise InputError(f"another job wrote {path} meanwhile; this job's result is in {spare}")


def _claim(temporary: Path, path: Path) -> bool:
    try:
        os.link(temporary, path)  # Unlike a rename, this cannot replace a file.
    except FileExistsError:
        return False
    except OSError:  # A file system without hard links.
        if path.exists():
            return False
        temporary.replace(path)
    return True
