"""Starting PETSc, and asking what this build of it can do."""

import functools
import importlib.util
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class PetscBuild:
    version: str
    index_bits: int
    has_hypre: bool


def start_petsc(options: str = "") -> Any:
    """The PETSc module. Options such as -log_view act only if they are there at the start."""
    import petsc4py

    # Each init adds a collective call at exit, so it must happen equally often on all ranks.
    if (started := sys.modules.get("petsc4py.PETSc")) and started.Sys.isInitialized():
        return started
    # The application owns the signals: PETSc's handler would print a page on every rank.
    petsc4py.init([sys.argv[0], "-no_signal_handler", *options.split()])
    from petsc4py import PETSc

    for name in PETSc.Options().getAll():
        if name == "no_signal_handler" or (f"-{name}" in options.split() and "log" not in name):
            PETSc.Options().delValue(name)
    return PETSc


@functools.cache
def find_petsc(options: str = "") -> PetscBuild | str:
    """The build, or the reason why there is none to use."""
    if importlib.util.find_spec("petsc4py") is None:
        return "petsc4py is not installed"
    try:
        petsc = start_petsc(options)
    except (ImportError, RuntimeError, ValueError) as error:
        return f"petsc4py does not import: {error}"
    if petsc.ScalarType is not np.float64:
        return f"this PETSc has {np.dtype(petsc.ScalarType)} scalars, not real double precision"
    version = ".".join(map(str, petsc.Sys.getVersion()))
    bits = 8 * np.dtype(petsc.IntType).itemsize
    return PetscBuild(version, bits, bool(petsc.Sys.hasExternalPackage("hypre")))
