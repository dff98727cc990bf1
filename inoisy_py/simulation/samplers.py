"""The object that draws a plan's fields, whatever their seed."""

from inoisy_py.fields.matern import MaternSampler
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch
from inoisy_py.simulation.plan import Plan
from inoisy_py.solve.embedded import EmbeddedEngine
from inoisy_py.solve.engine import Engine, Settings
from inoisy_py.solve.operator import Operator


def build_sampler(plan: Plan, team: Team, stopwatch: Stopwatch) -> MaternSampler:
    solver = plan.config.solver
    operator = Operator(plan.model, plan.grid, plan.layout, team)
    settings = Settings(plan.preconditioner, solver.rtol, solver.max_iterations, plan.petsc_options)
    engine: Engine
    if plan.petsc:
        from inoisy_py.solve.petsc import PetscEngine

        engine = PetscEngine(operator, settings, stopwatch)
    else:
        engine = EmbeddedEngine(operator, settings, stopwatch)
    return MaternSampler(engine, plan.config.field, stopwatch)
