"""How much memory this job may still take on its node."""

import contextlib
import os
import resource
import socket
from collections.abc import Iterator
from pathlib import Path

from inoisy_py.errors import InputError
from inoisy_py.parallel.team import Team
from inoisy_py.progress import describe_bytes

_MEGABYTE = 1 << 20
# The mount point and the limit's file, for cgroup v2 and v1, by the controller named in /proc.
_CGROUPS = {
    "": ("sys/fs/cgroup", "memory.max"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}


def available_memory(ranks_on_node: int, root: Path = Path("/")) -> tuple[int, str] | None:
    """The tightest limit on all of this node's ranks together, and what sets it."""
    # What the ranks hold already is part of their estimate, so it counts as available.
    held = ranks_on_node * _own_memory()
    limits = [*_system(root, held), *_cgroups(root, held), *_slurm()]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        limits.append((address_space * ranks_on_node, "ulimit -v"))
    return min(limits, default=None)


def _table(path: Path) -> dict[str, int]:
    with contextlib.suppress(OSError):
        rows = [line.split() for line in path.read_text().splitlines()]
        return {row[0].rstrip(":"): int(row[1]) for row in rows if row[1:] and row[1].isdigit()}
    return {}


def _own_memory() -> int:
    return 1024 * _table(Path("/proc/self/status")).get("RssAnon", 0)


def _system(root: Path, held: int) -> Iterator[tuple[int, str]]:
    if kilobytes := _table(root / "proc/meminfo").get("MemAvailable"):
        yield 1024 * kilobytes + held, "the node's free memory"
    else:
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "the node's memory"


def _cgroups(root: Path, held: int) -> Iterator[tuple[int, str]]:
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers not in _CGROUPS:
            continue
        mount, limit_file = _CGROUPS[controllers]
        relative = Path(group.lstrip("/"))
        for folder in (root / mount / part for part in (relative, *relative.parents)):
            with contextlib.suppress(OSError, ValueError):  # No such level, or "max".
                limit = int((folder / limit_file).read_text())
                # The kernel gives back page cache and its own caches, but not these.
                stat = _table(folder / "memory.stat")
                used = stat.get("anon", stat.get("total_rss", 0))
                yield min(limit, limit - used + held), "the cgroup's limit"


def _slurm() -> Iterator[tuple[int, str]]:
    def number(name: str) -> int:
        text = os.environ.get(name, "")
        return int(text) if text.isdigit() else 0

    per_cpu = number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
    if megabytes := number("SLURM_MEM_PER_NODE") or per_cpu:
        yield megabytes * _MEGABYTE, "slurm's --mem or --mem-per-cpu"


def ranks_on_this_node(team: Team) -> int:
    return team.allgather(socket.gethostname()).count(socket.gethostname())


def check_memory(bytes_per_rank: int, ranks_on_node: int) -> None:
    needed, limit = bytes_per_rank * ranks_on_node, available_memory(ranks_on_node)
    if limit and needed > limit[0]:
        raise InputError(
            f"this job needs about {describe_bytes(needed)} of memory on a node, but only "
            f"{describe_bytes(limit[0])} is available ({limit[1]}); ask for more memory or more "
            "nodes, or use a smaller grid"
        )
