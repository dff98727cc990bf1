"""The object that draws a plan's fields, whatever their seed."""

import itertools
from collections.abc import Callable
from dataclasses import replace

from inoisy_py.config.models import SpectrumModel
from inoisy_py.fields.matern import MaternSampler
from inoisy_py.fields.sampler import Sampler, Workplace
from inoisy_py.fields.separable import SeparableSampler
from inoisy_py.fields.window import WindowSampler
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch
from inoisy_py.simulation.plan import Plan
from inoisy_py.solve.embedded import EmbeddedEngine
from inoisy_py.solve.engine import Engine, Settings
from inoisy_py.solve.schemes import stencil_of


def build_sampler(plan: Plan, team: Team, stopwatch: Stopwatch) -> Sampler:
    place = Workplace(plan.grid, plan.layout, team, stopwatch)
    if plan.volume:
        from inoisy_py.fields.volume import VolumeSampler

        config = plan.config
        return VolumeSampler(place, plan.volume.system, config.field.accuracy, config.solver)
    if plan.polar:
        from inoisy_py.fields.polar.sampler import PolarSampler

        return PolarSampler(place, plan.polar.system, plan.config.field.accuracy)
    if plan.loop == plan.grid:
        return _on_the_box(plan, place)
    loop = replace(place, grid=plan.loop, layout=plan.loop_layout)
    return WindowSampler(place, loop, _on_the_box(plan, loop))


def _on_the_box(plan: Plan, place: Workplace) -> Sampler:
    config = plan.config
    if isinstance(config.model, SpectrumModel):
        from inoisy_py.fields.fourier import FourierSampler, configured_spectrum

        with place.team.together():
            spectrum = configured_spectrum(config.model.spectrum, plan.grid)
        return FourierSampler(place, spectrum.scale(config.field.sigma**2))
    assert plan.model is not None
    if config.field.equation == "advection-diffusion":
        from inoisy_py.fields.advection import AdvectionSampler

        return AdvectionSampler(place, plan.model, config.field, config.solver.rtol)
    if config.field.equation == "separable":
        # The frames are not coupled, so the solver may as well see a periodic time.
        loop = replace(place, grid=plan.grid.with_periodic_time())
        frames = MaternSampler(loop, plan.model, config.field, _engines(plan, loop))
        return SeparableSampler(place, plan.model, frames)
    return MaternSampler(place, plan.model, config.field, _engines(plan, place))


def _engines(plan: Plan, place: Workplace) -> Callable[[Model], Engine]:
    # The first is set up first, and the second solves first if alpha is fractional.
    numbers, first_to_solve = itertools.count(), int(bool(plan.config.field.alpha % 2))
    return lambda model: _engine(plan, place, model, next(numbers) == first_to_solve)


def _engine(plan: Plan, place: Workplace, model: Model, warns: bool) -> Engine:
    solver = plan.config.solver
    operator = stencil_of(plan.config.field.scheme)(model, place.grid, place.layout, place.team)
    settings = Settings(
        plan.preconditioner, solver.rtol, solver.max_iterations, plan.petsc_options, warns
    )
    if plan.petsc is None:
        return EmbeddedEngine(operator, settings, place.stopwatch)
    from inoisy_py.solve.petsc import PetscEngine

    return PetscEngine(operator, settings, place.stopwatch)
