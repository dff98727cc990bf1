"""The story of one run: check, draw, write."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from inoisy_py.config.schema import Config
from inoisy_py.errors import ConvergenceError, InputError
from inoisy_py.fields.brightness import Lighting
from inoisy_py.fields.sampler import Realization, Request, Sampler
from inoisy_py.formats.destination import Destination, InFile
from inoisy_py.grid import Array
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team, let_go
from inoisy_py.progress import Stopwatch, log
from inoisy_py.simulation.amplitudes import amplitude
from inoisy_py.simulation.envelopes import envelope
from inoisy_py.simulation.finished import input_stamps
from inoisy_py.simulation.plan import (
    Plan,
    check_indices,
    make_plan,
    second_choice,
    start_petsc_for,
)
from inoisy_py.simulation.resolution import doubts
from inoisy_py.simulation.result import describe, write_arrays
from inoisy_py.simulation.samplers import build_sampler
from inoisy_py.solve.engine import Convergence
from inoisy_py.storage.arrays import choose_driver
from inoisy_py.storage.source import check_source, read_source

# An HDF5 attribute holds 64 kB.
_MOST_INNER_COUNTS = 4096


@dataclass(frozen=True)
class Job:
    """A run that has passed its checks. Any seed will do."""

    plan: Plan
    lighting: Lighting
    driver: str
    provenance: dict[str, Any]
    source: Path | None = None


class Runner:
    """Runs configs on a team. One that differs from the last only in its seed reuses the set-up."""

    def __init__(self, team: Team, petsc_options: str = "", ranks_on_node: int = 0) -> None:
        self.team, self._petsc_options = team, petsc_options
        self._ranks_on_node = ranks_on_node or ranks_on_this_node(team)
        self._stopwatch = Stopwatch()
        self._sampler: Sampler | None = None
        self._warned: list[str] = []
        self._built_for: tuple[Any, ...] = ()

    def run(
        self,
        config: Config,
        force: bool,
        source: Path | None = None,
        inputs: Iterable[Path] = (),
        keep_steps: bool = False,
    ) -> dict[str, Any]:
        """Write config.output.path, and return what its /meta says."""
        destination = InFile(Path(str(config.output.path)), force, self.team, inputs)
        job = self.prepare(config, destination, source)
        return self.make(job, config.seed, destination, keep_steps)

    def prepare(
        self,
        config: Config,
        destination: Destination | None,
        source: Path | None = None,
        light: bool = False,
    ) -> Job:
        team = self.team
        self._stopwatch.seconds.clear()
        with self._stopwatch("checks"):
            plan = self.plan(config, source, light)
            if destination:
                destination.check(plan.file_bytes, [*config.input_files(), *filter(None, [source])])
            with team.together():
                driver = choose_driver(config.output.driver, team)
                lighting = Lighting(envelope(config, plan.grid), amplitude(config, plan.grid))
            provenance = team.on_root(lambda: _provenance(plan, driver, source))
        log.info("%s", plan.describe())
        team.on_root(lambda: self._warn_once(plan))
        return Job(plan, lighting, driver, provenance, source)

    def make(
        self, job: Job, seed: int, destination: Destination, keep_steps: bool = False
    ) -> dict[str, Any]:
        """Draw a field into the destination, and return what its /meta says."""
        config, stopwatch = job.plan.config.model_copy(update={"seed": seed}), self._stopwatch
        plan = replace(job.plan, config=config)
        field = self.draw(plan, job.source, keep_steps)
        if config.brightness.standardize == "local":
            field = replace(field, rms=self._local_rms())
        with destination.begun():
            summaries = write_arrays(
                destination, plan, self.team, field, job.lighting, job.driver, stopwatch
            )
            meta = job.provenance | _outcome(field.convergence, stopwatch)
            description = describe(plan, summaries, job.lighting.envelope, meta)
            destination.finish(description)
        stopwatch.seconds.clear()
        return {"config": description.meta["config"]} | meta

    def rehearse(self, config: Config, source: Path | None) -> dict[str, Any]:
        """Solve, and write nothing."""
        return _outcome(self.draw(self.plan(config, source), source).convergence, self._stopwatch)

    def plan(self, config: Config, source: Path | None = None, light: bool = False) -> Plan:
        """A plan that this machine can carry out."""
        start_petsc_for([config], self.team, self._petsc_options)
        with self.team.together():
            plan = make_plan(config, self.team.size, self._petsc_options, light)
            check_indices(plan)
            check_memory(plan.bytes_per_rank, self._ranks_on_node)
            if source and (plan.polar or plan.volume or plan.loop != plan.grid):
                raise InputError(
                    "--source gives the right-hand side on the grid's nodes, and this field is "
                    "solved on others; use field.scheme: standard, with a time that is not open"
                )
            if source:
                check_source(source, plan.grid.shape)
        return plan

    def draw(self, plan: Plan, source: Path | None = None, keep_steps: bool = False) -> Realization:
        config = plan.config
        needs = (
            config.grid,
            config.model,
            config.field,
            config.solver,
            config.black_hole,
            config.gas,
        )
        if self._sampler is None or needs != self._built_for:
            self._sampler, self._built_for = self._build(plan), needs

        def fill(out: Array) -> None:
            assert source is not None
            with self.team.together():
                read_source(source, plan.grid.shape, plan.layout.blocks[self.team.rank], out)

        request = Request(config.seed, fill if source else None, keep_steps)
        try:
            return self._sampler.draw(request)
        except ConvergenceError as error:
            if (other := second_choice(plan)) is None:
                raise
            let_go(error)
        log.info("spectral-mg is too slow for this model; going on with %s", other.preconditioner)
        with self.team.together():
            check_indices(other)
            check_memory(other.bytes_per_rank, self._ranks_on_node)
        return self._build(other).draw(request)

    def _build(self, plan: Plan) -> Sampler:
        self.close()
        with self._stopwatch("setup"):
            self._sampler = build_sampler(plan, self.team, self._stopwatch)
        return self._sampler

    def _local_rms(self) -> Array:
        assert self._sampler is not None
        with self._stopwatch("variance"):
            return self._sampler.local_rms()

    def _warn_once(self, plan: Plan) -> None:
        earlier, self._warned = self._warned, doubts(plan)
        for line in self._warned:
            if line not in earlier:
                log.warning("%s", line)

    def close(self) -> None:
        if self._sampler:
            self._sampler.close()
        self._sampler = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        # Closing is collective, and after an error of one rank the others may be elsewhere.
        if error is None or self.team.can_go_on(error):
            self.close()


def _provenance(plan: Plan, driver: str, source: Path | None) -> dict[str, Any]:
    return {
        "inputs": input_stamps(plan.config, source),
        "engine": plan.engine,
        "petsc_options": plan.petsc_options,
        "ranks": len(plan.layout.blocks),
        "process_grid": list(plan.layout.ranks),
        "driver": driver,
    } | ({"period": plan.loop.t.length} if plan.loop != plan.grid else {})


def _outcome(convergence: Convergence, stopwatch: Stopwatch) -> dict[str, Any]:
    return {
        "preconditioner": convergence.preconditioner,
        "iterations": convergence.iterations,
        "residual": convergence.residual,
        "inner_iterations": convergence.inner_iterations[:_MOST_INNER_COUNTS].tolist(),
        "timings": {stage: round(seconds, 4) for stage, seconds in stopwatch.seconds.items()},
    }
