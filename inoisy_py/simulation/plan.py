"""How a config will be run, and whether this machine can do it."""

import math
import socket
from dataclasses import dataclass

import numpy as np

from inoisy_py.config.models import SpectrumModel
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Grid, describe_shape, shape_of
from inoisy_py.models import build_model
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.launcher import GET_MPI
from inoisy_py.parallel.layout import Layout, choose_layout
from inoisy_py.parallel.memory import available_memory
from inoisy_py.parallel.team import Team
from inoisy_py.progress import describe_bytes, log
from inoisy_py.solve.petsc_library import PetscBuild, find_petsc
from inoisy_py.solve.sizes import direct_bytes, solver_bytes

# The interpreter, the libraries, and the compiler on a first run.
_BYTES_PER_PROCESS = 300_000_000
_BYTES_OF_METADATA = 100_000


@dataclass(frozen=True)
class Plan:
    config: Config
    grid: Grid
    model: Model | None
    layout: Layout
    engine: str
    preconditioner: str
    petsc: PetscBuild | None
    petsc_options: str

    @property
    def bytes_per_rank(self) -> int:
        nodes = math.prod(shape_of(self.layout.blocks[0]))
        if self.model is None or self.engine == "direct":
            return _BYTES_PER_PROCESS + direct_bytes(self.grid, self.layout, self.model is not None)
        solver = solver_bytes(self.model, self.grid, self.layout, self.preconditioner)
        if self.config.field.alpha % 2:  # The sum so far, and a second solver for each shift.
            solver = 2 * solver - 8 * nodes
        return _BYTES_PER_PROCESS + solver

    @property
    def file_bytes(self) -> int:
        output = self.config.output
        arrays = len(output.datasets) * self.grid.size * np.dtype(output.dtype).itemsize
        return arrays + 24 * sum(self.grid.shape) + _BYTES_OF_METADATA

    def describe(self) -> str:
        ranks = math.prod(self.layout.ranks)
        split = f"{ranks} ranks as {describe_shape(self.layout.ranks)}" if ranks > 1 else "1 rank"
        return (
            f"{self.config.model.kind} on {describe_shape(self.grid.shape)} nodes, {split}, "
            f"{self.engine} engine" + f", {self.preconditioner}" * (self.engine != "direct")
        )


def make_plan(config: Config, ranks: int, petsc_options: str = "", light: bool = False) -> Plan:
    """With `light`, `auto` starts PETSc only if the embedded engine would not do as well."""
    grid, solver = config.grid.build(), config.solver
    layout = choose_layout(
        grid.shape,
        ranks,
        solver.ranks,
        keep_whole=grid.present[0] if isinstance(config.model, SpectrumModel) else 0,
    )
    model = None if isinstance(config.model, SpectrumModel) else build_model(config, grid)
    if model and not model.steady and config.field.equation != "matern":
        raise InputError(
            f"field.equation: {config.field.equation} needs a model that does not depend on t"
        )
    needs = _needs_petsc(config, ranks, petsc_options)
    if solver.engine == "embedded" and needs:
        raise InputError(
            f"{needs} needs the petsc engine, but solver.engine is embedded, which is one process "
            f"with spectral-mg. Set it to auto; if PETSc is missing, {GET_MPI}"
        )
    if model is None or config.field.equation == "advection-diffusion":
        if petsc_options:
            log.warning("--petsc-options has no effect: this field needs no iterative solver")
        return Plan(config, grid, model, layout, "direct", "none", None, "")
    embedded = solver.engine == "embedded" or (light and not needs and model.steady)
    found = "" if embedded else find_petsc(petsc_options)
    if needs and isinstance(found, str):
        raise InputError(f"{needs} needs PETSc, but {found}. To get the MPI stack, {GET_MPI}")
    petsc = found if isinstance(found, PetscBuild) else None
    preconditioner: str = solver.preconditioner
    if preconditioner == "auto":
        preconditioner = _fastest(model, petsc)
    if preconditioner == "hypre" and petsc and not petsc.has_hypre:
        raise InputError(
            "solver.preconditioner: this PETSc was built without hypre; use auto or gamg"
        )
    engine = "petsc" if petsc else "embedded"
    return Plan(config, grid, model, layout, engine, preconditioner, petsc, petsc_options)


def _fastest(model: Model, petsc: PetscBuild | None) -> str:
    """By the measurements in docs/performance.md."""
    if model.steady or petsc is None:
        return "spectral-mg"
    return "hypre" if petsc.has_hypre else "gamg"


def _needs_petsc(config: Config, ranks: int, petsc_options: str) -> str | None:
    solver = config.solver
    reasons = {
        f"a job of {ranks} tasks": ranks > 1,
        "solver.engine: petsc": solver.engine == "petsc",
        f"solver.preconditioner: {solver.preconditioner}": solver.preconditioner
        in ("hypre", "gamg"),
        "--petsc-options": bool(petsc_options),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def check_indices(plan: Plan) -> None:
    if plan.petsc is None or plan.petsc.index_bits > 32:
        return
    remedy = "a PETSc configured --with-64-bit-indices (Debian: python3-petsc4py-64-real)"
    if plan.grid.size >= 2**31:
        raise InputError(
            f"the grid has {plan.grid.size:,} nodes, more than this PETSc's 32-bit indices can "
            f"hold ({2**31 - 1:,}); use a smaller grid, or {remedy}"
        )
    entries = 19 * math.prod(shape_of(plan.layout.blocks[0]))
    if plan.preconditioner in ("hypre", "gamg") and entries >= 2**31:
        raise InputError(
            f"a rank's part of the matrix has {entries:,} entries, more than this PETSc's 32-bit "
            f"indices can hold; use more ranks, spectral-mg, or {remedy}"
        )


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
