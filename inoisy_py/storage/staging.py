"""An output appears under its name only when it is whole, and replaces nothing unless forced.

It is written in a hidden folder beside its final place. The folder also catches the lock files
that MPI-IO libraries make, and keeps the user's file name away from their parsers.
"""

import contextlib
import errno
import os
import re
import resource
import shutil
import signal
import socket
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType

from inoisy_py.errors import InputError
from inoisy_py.parallel.team import Team
from inoisy_py.progress import describe_bytes

# Whether a process on another host is alive cannot be known, so its leftovers get a day.
_SECONDS_UNTIL_ABANDONED = 86400
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def check_output(path: Path, size: int, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would fail after the work is done."""
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path} is not a regular file; name a file with -o")
            if any(other.exists() and path.samefile(other) for other in inputs):
                raise InputError(f"{path} is an input of this command; name another file with -o")
            if not force:
                raise InputError(
                    f"{path} exists; use --force to replace it, or choose another name"
                )
        path = path.resolve()
        if not path.parent.is_dir():
            raise InputError(f"the output folder {path.parent} does not exist; create it first")
        _remove_abandoned(path.parent)
        probe = _stage_for(path)
        with _removed_at_the_end(probe):
            probe.mkdir()
    except OSError as error:
        raise cannot_write(path, error) from None
    advice = "or write less (output.dtype: float32, output.datasets)"
    if size > (free := shutil.disk_usage(path.parent).free):
        raise InputError(
            f"{path.name} needs {describe_bytes(size)}, but {path.parent} has only "
            f"{describe_bytes(free)} free; free some space, choose another folder, {advice}"
        )
    if 0 <= (limit := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) < size:
        raise InputError(
            f"{path.name} needs {describe_bytes(size)}, above this shell's file size limit of "
            f"{describe_bytes(limit)}; raise `ulimit -f`, {advice}"
        )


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
    stage = team.broadcast(_stage_for(path))
    # Every rank guards the folder: when a signal comes, rank 0 may be waiting inside MPI.
    with _removed_at_the_end(stage):
        team.allgather(None)
        team.on_root(lambda: _make_stage(stage, path))
        temporary = stage / "partial"
        try:
            yield temporary
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise cannot_write(path, error) from None
            raise
        team.on_root(lambda: _publish(temporary, path, force))


def _make_stage(stage: Path, path: Path) -> None:
    try:
        stage.mkdir()
    except OSError as error:
        raise cannot_write(path, error) from None


def _publish(temporary: Path, path: Path, force: bool) -> None:
    if force:
        temporary.replace(path)
    elif not _claim(temporary, path):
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


def _this_place() -> str:
    """Where process ids mean the same: containers on one host have their own."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()}.{namespace.stat().st_ino if namespace.exists() else 0}"


def _stage_for(path: Path) -> Path:
    return path.with_name(f".inoisy-{_this_place()}-{os.getpid()}-{os.urandom(3).hex()}.partial")


def _remove_abandoned(folder: Path) -> None:
    """Clear what killed jobs left here."""
    for stage in folder.glob(".inoisy-*.partial"):
        if owner := re.fullmatch(r"\.inoisy-(.*)-(\d{1,9})-\w+\.partial", stage.name):
            with contextlib.suppress(OSError):
                dead = owner[1] == _this_place() and not _alive(int(owner[2]))
                if dead or time.time() - stage.stat().st_mtime > _SECONDS_UNTIL_ABANDONED:
                    shutil.rmtree(stage)


def _alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except ProcessLookupError:
        return False
    except OSError:
        return True


@contextlib.contextmanager
def _removed_at_the_end(folder: Path) -> Iterator[None]:
    """Outside this context a signal ends the process at once, since there is nothing to clear."""

    def remove() -> None:
        for _ in range(3):  # Another rank may be adding a file just now.
            shutil.rmtree(folder, ignore_errors=True)

    def on_signal(number: int, _: FrameType | None) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    in_charge = threading.current_thread() is threading.main_thread()
    taken = [n for n in _ENDING_SIGNALS if in_charge and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        remove()
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
