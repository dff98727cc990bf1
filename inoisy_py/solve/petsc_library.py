"""Starting PETSc, by the rule in `parallel.launcher`, and asking what this build of it can do."""

import ctypes
import importlib.util
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from inoisy_py.parallel.launcher import petsc_world
from inoisy_py.parallel.team import Team


@dataclass(frozen=True)
class PetscBuild:
    version: str
    index_bits: int
    has_hypre: bool
    has_mpi: bool


# The options that PETSc read as it started, such as -log_view. They act only then.
USED_AT_START: set[str] = set()


def started_petsc() -> Any:
    """The PETSc module, if it has started."""
    petsc = sys.modules.get("petsc4py.PETSc")
    return petsc if petsc and petsc.Sys.isInitialized() else None


def find_petsc(options: str = "", team: Team | None = None) -> PetscBuild | str:
    """The build, or the reason why there is none to use.

    It starts PETSc if need be: on the `team`, all of which must call this, or else alone.
    """
    team = team or Team()
    # Each start adds a collective call at exit, so it must happen equally often on all ranks.
    petsc = started_petsc() or _load()
    found = petsc if isinstance(petsc, str) else _describe(petsc)
    if team.size > 1 and isinstance(found, PetscBuild) and not found.has_mpi:
        found = "this PETSc was built without MPI"
    for rank, theirs in enumerate(team.allgather(found)):
        if isinstance(theirs, str):
            return f"on rank {rank}, {theirs}" if rank else theirs
    if not started_petsc():
        _start(options, team)
    return _describe(started_petsc())


def _load() -> Any:
    """Whatever can fail on one node alone fails here, before the ranks depend on each other."""
    if importlib.util.find_spec("petsc4py") is None:
        return "petsc4py is not installed"
    try:
        from petsc4py.lib import ImportPETSc

        return ImportPETSc()
    except (ImportError, RuntimeError, ValueError) as error:
        return f"petsc4py does not import: {error}"


def _start(options: str, team: Team) -> None:
    import petsc4py

    # The application owns the signals: PETSc's handler would print a page on every rank.
    with petsc_world(team) as comm:
        petsc4py.init(["inoisy", "-no_signal_handler", *options.split()], comm=comm)
    table = started_petsc().Options()
    USED_AT_START.update(filter(was_used, table.getAll()))
    for name in table.getAll():
        if name == "no_signal_handler" or (f"-{name}" in options.split() and "log" not in name):
            table.delValue(name)


def _library(petsc: Any) -> ctypes.CDLL:
    return ctypes.CDLL(petsc.__file__)


def _describe(petsc: Any) -> PetscBuild | str:
    if petsc.ScalarType is not np.float64:
        return f"this PETSc has {np.dtype(petsc.ScalarType)} scalars, not real double precision"
    version = ".".join(map(str, petsc.Sys.getVersion()))
    bits = 8 * np.dtype(petsc.IntType).itemsize
    # Without MPI it has a stand-in of its own, MPIUNI.
    has_mpi = not hasattr(_library(petsc), "MPIUNI_Memcpy")
    return PetscBuild(version, bits, bool(petsc.Sys.hasExternalPackage("hypre")), has_mpi)


def hold_for_good(comm: Any) -> None:
    """Keep PETSc's copy of a communicator, to the very end of the process. Collective.

    It would go with the last object on it, which Python may drop at another time on each rank.
    Some ranks would then make a new copy, or clean up at the exit, and wait for the rest in vain.
    """
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(started_petsc().Comm(comm).duplicate()))


def was_used(name: str) -> bool:
    """Whether PETSc has read this option. Older petsc4py cannot ask."""
    flag = ctypes.c_int(0)
    _library(started_petsc()).PetscOptionsUsed(None, name.encode(), ctypes.byref(flag))
    return bool(flag.value)


def named_options(options: str) -> dict[str, str]:
    """Those of the string, over those from $PETSC_OPTIONS and PETSc's own files."""
    table = started_petsc().Options()
    before = table.getAll()
    table.insertString(options)
    found = table.getAll()
    restore_options(before)
    return found


def restore_options(before: dict[str, str]) -> None:
    table = started_petsc().Options()
    for name, value in table.getAll().items():
        if name not in before:
            table.delValue(name)
        elif value != before[name]:
            table[name] = before[name]
