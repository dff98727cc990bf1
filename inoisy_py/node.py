"""This node's processes and cores, and a folder on it that is the user's alone."""

import contextlib
import math
import os
import stat
import tempfile
from pathlib import Path


def private_folder() -> Path:
    """Raises OSError if there is none: what another user made or can change is never trusted."""
    folder = Path(tempfile.gettempdir()) / f"inoisy_py-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(folder)
    return folder


def _status(pid: int | str) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()


def is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
        return _status(pid)[0] != "Z"
    except ProcessLookupError:
        return False
    except OSError:
        return True


def parent_of(pid: str) -> str:
    return _status(pid)[1]


def started_at(pid: str) -> str | None:
    """In ticks since the boot, which tells a process from a later one with its number."""
    try:
        return _status(pid)[19]
    except OSError:
        return None


def core_count() -> int:
    """The physical cores that this process may use."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    cpus = os.sched_getaffinity(0)
    siblings = [Path(f"/sys/devices/system/cpu/cpu{n}/topology/thread_siblings_list") for n in cpus]
    return len({path.read_text() if path.exists() else path for path in siblings})


def granted_cores() -> int:
    """Those of them that slurm or a container's quota leaves it."""
    limits = [core_count()]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    with contextlib.suppress(OSError, ValueError):  # No cgroup v2, or "max".
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        limits.append(math.ceil(quota / period))
    return max(min(limits), 1)


def give_back_memory() -> None:
    """What glibc has kept of freed arrays, in a heap for each thread. Before a large allocation."""
    import ctypes

    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
