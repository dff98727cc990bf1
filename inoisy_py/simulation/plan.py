"""How a config will be run, and whether this machine can do it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from inoisy_py.config.models import SpectrumModel
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.fields.window import default_padding, loop_around
from inoisy_py.grid import Array, Grid, VolumeGrid, describe_shape, shape_of
from inoisy_py.models import build_model
from inoisy_py.models.axisymmetric import Profile, radial_profile
from inoisy_py.models.scales import sampled_radii, sampled_scales
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.launcher import GET_MPI
from inoisy_py.parallel.layout import Layout, choose_layout
from inoisy_py.parallel.memory import check_memory
from inoisy_py.parallel.tasks import detect_launch
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log
from inoisy_py.solve.forecast import spectral_iterations
from inoisy_py.solve.petsc_library import PetscBuild, find_petsc, named_options
from inoisy_py.solve.sizes import (
    MERIDIAN_BYTES,
    direct_bytes,
    krylov_bytes,
    polar_bytes,
    solver_bytes,
    volume_bytes,
)

if TYPE_CHECKING:
    from inoisy_py.models.volume.tensor import VolumeTensor
    from inoisy_py.solve.polar.system import RingSystem
    from inoisy_py.solve.volume.system import VolumeSystem

# The interpreter, the libraries, and the compiler on a first run.
_BYTES_PER_PROCESS = 300_000_000
_BYTES_OF_METADATA = 100_000
# An algebraic multigrid's whole solve costs as much as this many iterations of spectral-mg.
_BREAK_EVEN = 150
# On fewer nodes, PyAMG is done before PETSc would have repaid its start.
_WORTH_PETSC = 1 << 17


@dataclass(frozen=True)
class Polar:
    profile: Profile
    system: "RingSystem"


@dataclass(frozen=True)
class Volume:
    # On the grid's own r and θ.
    tensor: "VolumeTensor"
    system: "VolumeSystem"


@dataclass(frozen=True)
class Plan:
    config: Config
    grid: Grid
    model: Model | None
    layout: Layout
    # The grid that is solved: for an open movie a longer, periodic one.
    loop: Grid
    # For an open movie, the times over which the field forgets, at sample points.
    memories: Array | None = None
    polar: Polar | None = None
    volume: Volume | None = None
    engine: str = "direct"
    preconditioner: str = "none"
    petsc: PetscBuild | None = None
    petsc_options: str = ""
    # All that PETSc will see, from the environment too.
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def actual_preconditioner(self) -> str:
        named = self.options.get("pc_type", "python")
        return self.preconditioner if named == "python" else named

    @property
    def loop_layout(self) -> Layout:
        return Layout(self.loop.shape, self.layout.ranks)

    @property
    def bytes_per_rank(self) -> int:
        grid, layout = self.loop, self.loop_layout
        if self.volume:
            cells = self.volume.system.volume.shape
            return _BYTES_PER_PROCESS + volume_bytes(cells, grid.t.points, self.grid, self.layout)
        if self.polar:
            top = self.polar.system.rings.top
            return _BYTES_PER_PROCESS + polar_bytes(top, grid.t.points, self.grid, self.layout)
        if self.model is None or self.engine == "direct":
            window = 8 * math.prod(shape_of(self.layout.blocks[0])) * (grid != self.grid)
            return _BYTES_PER_PROCESS + direct_bytes(grid, layout, self.model is not None) + window
        scheme = self.config.field.scheme
        solver = solver_bytes(self.model, grid, layout, self.actual_preconditioner, scheme)
        solver += krylov_bytes(self.options, layout)
        if self.config.field.alpha % 2:  # The sum so far, and a second solver for each shift.
            solver = 2 * solver - 8 * math.prod(shape_of(layout.blocks[0]))
        return _BYTES_PER_PROCESS + solver

    @property
    def file_bytes(self) -> int:
        output = self.config.output
        arrays = len(output.datasets) * self.grid.size * np.dtype(output.dtype).itemsize
        envelope = 8 * math.prod(self.grid.shape[1:]) * bool(self.polar and arrays)
        envelope += 32 * math.prod(self.grid.shape[1:3]) * bool(self.volume)
        return arrays + envelope + 24 * sum(self.grid.shape) + _BYTES_OF_METADATA

    def describe(self) -> str:
        ranks = math.prod(self.layout.ranks)
        split = f"{ranks} ranks as {describe_shape(self.layout.ranks)}" if ranks > 1 else "1 rank"
        method = f"{self.engine} engine" + f", {self.actual_preconditioner}" * (
            self.engine != "direct"
        )
        if self.config.field.scheme == "adapted":
            method = f"adapted scheme, {method}"
        if self.polar:
            top = self.polar.system.rings.top
            method = f"polar scheme on {len(top)} rings, to m = {top[-1]:.0f}"
        if self.volume:
            method = f"harmonics to m = {self.volume.system.top}"
        if self.loop != self.grid:
            method += f", cut from a loop of {self.loop.t.points} frames"
        nodes = describe_shape(self.grid.shape)
        return f"{self.config.model.kind} on {nodes} nodes, {split}, {method}"


def iterates(config: Config) -> bool:
    """Whether its field needs an iterative solver, and so may want PETSc."""
    direct = config.field.scheme == "polar" or config.field.equation == "advection-diffusion"
    return not (direct or isinstance(config.model, SpectrumModel))


def start_petsc_for(configs: Iterable[Config], team: Team, petsc_options: str) -> None:
    """Collective. After it, `make_plan` involves no other rank."""
    wanted = any(iterates(config) and config.solver.engine != "embedded" for config in configs)
    if wanted and team.size > 1 and isinstance(found := find_petsc(petsc_options, team), str):
        raise team.shared(_no_petsc(f"a job of {team.size} tasks", found))


def _no_petsc(user: str, reason: str) -> InputError:
    return InputError(f"{user} needs PETSc, but {reason}. To get the MPI stack, {GET_MPI}")


def make_plan(config: Config, ranks: int, petsc_options: str = "", light: bool = False) -> Plan:
    """With `light`, `auto` starts PETSc only if the embedded engine would not do as well.

    Nor does it then start PETSc in the user's own MPI job, which may want it for itself.
    """
    grid, solver = config.grid.build(), config.solver
    if isinstance(grid, VolumeGrid):
        return _in_a_volume(config, grid, ranks, petsc_options)
    is_polar, is_fourier = config.field.scheme == "polar", isinstance(config.model, SpectrumModel)
    keep_whole = 2 if is_polar else grid.present[0] if is_fourier else 0
    layout = choose_layout(grid.shape, ranks, solver.ranks, keep_whole)
    model = None if is_fourier else build_model(config, grid)
    profile = radial_profile(model, grid) if model and is_polar else None
    if model and not (model.steady or profile) and config.field.equation != "matern":
        raise InputError(
            f"field.equation: {config.field.equation} needs a model that does not depend on t"
        )
    needs = _needs_petsc(config, ranks, petsc_options)
    if solver.engine == "embedded" and needs:
        raise InputError(
            f"{needs} needs the petsc engine, but solver.engine is embedded, which is one process "
            f"without PETSc. Set it to auto; if PETSc is missing, {GET_MPI}"
        )
    plan = _looped(Plan(config, grid, model, layout, grid), profile)
    if model is None or not iterates(config):
        _warn_of_options(petsc_options)
        return _on_rings(plan, profile) if profile else plan
    is_easy = plan.loop.size < _WORTH_PETSC if config.field.scheme == "adapted" else model.steady
    modest = is_easy or not detect_launch().is_alone
    embedded = solver.engine == "embedded" or (light and not needs and modest)
    found = "" if embedded else find_petsc(petsc_options)
    if needs and isinstance(found, str):
        raise _no_petsc(needs, found)
    petsc = found if isinstance(found, PetscBuild) else None
    preconditioner: str = solver.preconditioner
    if preconditioner == "auto":
        preconditioner = _fastest(plan, petsc)
    if preconditioner == "hypre" and petsc and not petsc.has_hypre:
        raise InputError(
            "solver.preconditioner: this PETSc was built without hypre; use auto or gamg"
        )
    plan = replace(plan, engine="petsc" if petsc else "embedded", preconditioner=preconditioner)
    options = named_options(petsc_options) if petsc else {}
    return replace(plan, petsc=petsc, petsc_options=petsc_options, options=options)


def _looped(plan: Plan, profile: Profile | None) -> Plan:
    """With the longer loop that an open movie is cut from."""
    grid, model, field, axis = plan.grid, plan.model, plan.config.field, plan.config.grid.t
    # The stencil's separable field needs no loop: it is stationary from its first frame.
    if axis is None or axis.boundary != "open" or (field.equation == "separable" and not profile):
        return plan
    memories = None
    if model:
        times = (
            profile.at(sampled_radii(grid)).time if profile else sampled_scales(model, grid).time
        )
        # A smoother field remembers for longer.
        stretch = {"matern": math.sqrt(max(2 * field.alpha - 3, 1)), "separable": 1}
        memories = np.asarray(times) * stretch.get(field.equation, field.beta)
    padding = axis.padding or default_padding(grid.t, memories, has_static_part=not profile)
    if padding / grid.t.step + grid.t.points >= 2**31:
        raise InputError(f"grid.t.padding: {padding:g} is over 2**31 frames; lower it")
    # A model that depends on time jumps where the loop closes, so that is kept far from the window.
    t = loop_around(grid.t, padding, centred=bool(model and not model.steady and not profile))
    return replace(plan, loop=grid.with_time(t), memories=memories)


def _warn_of_options(petsc_options: str) -> None:
    if petsc_options:
        log.warning(
            "--petsc-options has no effect: this field needs no iterative solver of PETSc's"
        )


def _in_a_volume(config: Config, grid: VolumeGrid, ranks: int, petsc_options: str) -> Plan:
    from inoisy_py.fields.matern import matern_norm
    from inoisy_py.models.volume import volume_model
    from inoisy_py.solve.volume.system import build_system

    _warn_of_options(petsc_options)
    layout = choose_layout(grid.shape, ranks, config.solver.ranks, keep_whole=3)
    plan = _looped(Plan(config, grid, None, layout, grid), None)
    _check_frames(plan)
    # Before any array of a meridian's size is made.
    check_memory(MERIDIAN_BYTES * grid.r.points * grid.theta.points, 1)
    model, field = volume_model(config), config.field
    norm = matern_norm(field.alpha, grid.dimensions) * field.sigma**2
    system = build_system(model, grid.with_time(plan.loop.t), field.alpha / 2, norm)
    return replace(plan, volume=Volume(model(*grid.meridian), system))


def _on_rings(plan: Plan, profile: Profile) -> Plan:
    from inoisy_py.fields.polar.equations import ring_system

    _check_frames(plan)
    return replace(plan, polar=Polar(profile, ring_system(profile, plan.config.field, plan.loop)))


def _check_frames(plan: Plan) -> None:
    if not plan.grid.still and plan.loop.t.points == 1:
        raise InputError(
            "grid.t: a polar movie has no static part, so one frame of it would be zero; use more "
            "points, or leave grid.t out for a still image"
        )


def _algebraic(petsc: PetscBuild | None) -> str:
    return "pyamg" if petsc is None else "hypre" if petsc.has_hypre else "gamg"


def second_choice(plan: Plan) -> Plan | None:
    """What `auto` turns to if its forecast for a model that depends on time was too hopeful."""
    is_forecast = plan.config.solver.preconditioner == "auto" and plan.petsc and not plan.options
    if (
        is_forecast
        and plan.model
        and not plan.model.steady
        and plan.preconditioner == "spectral-mg"
    ):
        return replace(plan, preconditioner=_algebraic(plan.petsc))
    return None


def _fastest(plan: Plan, petsc: PetscBuild | None) -> str:
    """By the measurements in docs/performance.md."""
    assert plan.model is not None
    algebraic = _algebraic(petsc)
    if plan.config.field.scheme == "adapted":
        return algebraic
    if plan.model.steady or petsc is None:
        return "spectral-mg"
    solver = plan.config.solver
    expected = spectral_iterations(plan.model, plan.loop, solver.rtol)
    return "spectral-mg" if expected < min(_BREAK_EVEN, 0.75 * solver.max_iterations) else algebraic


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
    if plan.loop.size >= 2**31:
        raise InputError(
            f"the grid has {plan.loop.size:,} nodes, more than this PETSc's 32-bit indices can "
            f"hold ({2**31 - 1:,}); use a smaller grid, or {remedy}"
        )
    entries = 19 * math.prod(shape_of(plan.loop_layout.blocks[0]))
    # The adapted stencil counts its own entries.
    is_assembled = plan.actual_preconditioner != "spectral-mg"
    if plan.config.field.scheme == "standard" and is_assembled and entries >= 2**31:
        raise InputError(
            f"a rank's part of the matrix has {entries:,} entries, more than this PETSc's 32-bit "
            f"indices can hold; use more ranks, spectral-mg, or {remedy}"
        )
