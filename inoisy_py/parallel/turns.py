"""Doing something once, where a launcher has several tasks do it, with no MPI.

The tasks on a node meet in a private temporary folder. The first to come does the work, and the
others wait for its exit code. A task counts its own visits, so a repeated command is repeated.
"""

import contextlib
import hashlib
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from inoisy_py.node import is_alive, parent_of, private_folder, started_at
from inoisy_py.parallel.tasks import Launch

_SECONDS_BETWEEN_LOOKS = 0.02


def once_per_node(launch: Launch, what: object, work: Callable[[], int]) -> int:
    """The exit code of `work`, which only one of the tasks with the same `what` does."""
    try:
        turn, is_mine = _take_turn(launch, what)
    except OSError:  # There is nowhere to meet.
        return work()
    if not is_mine:
        return _wait_for(turn)
    code = 1
    try:
        code = work()
    finally:
        with contextlib.suppress(OSError):
            turn.with_suffix(".done").symlink_to(str(code))
    return code


def _take_turn(launch: Launch, what: object) -> tuple[Path, bool]:
    jobs = private_folder() / "tasks"
    for other in jobs.glob("*-*"):
        pid, _, start = other.name.partition("-")
        if started_at(pid) != start:
            shutil.rmtree(other, ignore_errors=True)
    digest = hashlib.sha256(ascii([what, Path.cwd()]).encode()).hexdigest()[:20]
    folder = jobs / _launcher_process(launch) / digest
    folder.mkdir(parents=True, exist_ok=True)
    visits = len(list(folder.glob(f"rank{launch.rank}.*")))
    (folder / f"rank{launch.rank}.{visits}").touch()
    turn = folder / f"{visits}.turn"
    try:  # A link appears with its content, and needs no lock.
        turn.symlink_to(str(os.getpid()))
    except FileExistsError:
        return turn, False
    return turn, True


def _launcher_process(launch: Launch) -> str:
    """The nearest ancestor that is not part of this task, as a name that is never reused."""
    mark, pid = f"{launch.rank_variable}={launch.rank}".encode(), str(os.getppid())
    with contextlib.suppress(OSError):  # slurm's daemon is root's, and cannot be read.
        while mark in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
            pid = parent_of(pid)
    if (start := started_at(pid)) is None:
        raise ProcessLookupError(pid)
    return f"{pid}-{start}"


def _wait_for(turn: Path) -> int:
    done, worker = turn.with_suffix(".done"), int(str(turn.readlink()))
    while not done.is_symlink() and is_alive(worker):
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    return int(str(done.readlink())) if done.is_symlink() else 1
