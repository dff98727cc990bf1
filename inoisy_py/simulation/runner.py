"""The story of one run: check, draw, write."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from inoisy_py.config.schema import Config
from inoisy_py.fields.envelopes import envelope
from inoisy_py.fields.matern import MaternSampler
from inoisy_py.grid import Array
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch, log
from inoisy_py.simulation.finished import input_stamps
from inoisy_py.simulation.plan import (
    Plan,
    check_indices,
    check_memory,
    make_plan,
    ranks_on_this_node,
)
from inoisy_py.simulation.result import write_arrays, write_description
from inoisy_py.simulation.samplers import build_sampler
from inoisy_py.solve.engine import Convergence
from inoisy_py.storage.arrays import choose_driver
from inoisy_py.storage.source import check_source, read_source
from inoisy_py.storage.staging import check_output, staged

# An HDF5 attribute holds 64 kB.
_MOST_INNER_COUNTS = 4096


class Runner:
    """Runs configs on a team. One that differs from the last only in its seed reuses the set-up."""

    def __init__(self, team: Team, petsc_options: str = "", ranks_on_node: int = 0) -> None:
        self.team, self._petsc_options = team, petsc_options
        self._ranks_on_node = ranks_on_node or ranks_on_this_node(team)
        self._stopwatch = Stopwatch()
        self._sampler: MaternSampler | None = None
        self._built_for: tuple[Any, ...] = ()

    def run(
        self, config: Config, force: bool, source: Path | None = None, inputs: Iterable[Path] = ()
    ) -> dict[str, Any]:
        """Write config.output.path, and return what its /meta says."""
        team, stopwatch, path = self.team, self._stopwatch, Path(str(config.output.path))
        stopwatch.seconds.clear()
        with stopwatch("checks"):
            plan = make_plan(config, team.size, self._petsc_options)
            driver = choose_driver(config.output.driver, team)
            self.check(plan, source)
            inputs = [*inputs, *filter(None, [source])]
            team.on_root(lambda: check_output(path, plan.file_bytes, force, inputs))
            with team.together():
                mean_brightness = envelope(config.brightness.envelope, plan.grid)
        log.info("%s", plan.describe())
        meta = _provenance(plan, driver, source)
        field, convergence = self.draw(plan, source)
        with staged(path, force, team) as partial:
            summaries = write_arrays(partial, plan, team, field, mean_brightness, driver, stopwatch)
            meta |= _outcome(convergence, stopwatch)
            team.on_root(lambda: write_description(partial, plan, summaries, meta))
        return meta

    def check(self, plan: Plan, source: Path | None = None) -> None:
        check_indices(plan)
        with self.team.together():
            check_memory(plan.bytes_per_rank, self._ranks_on_node)
            if source:
                check_source(source, plan.grid.shape)

    def draw(self, plan: Plan, source: Path | None = None) -> tuple[Array, Convergence]:
        """This rank's block of the field."""
        config = plan.config
        needs = config.grid, config.model, config.field, config.solver
        if self._sampler is None or needs != self._built_for:
            self.close()
            with self._stopwatch("setup"):
                self._sampler = build_sampler(plan, self.team, self._stopwatch)
            self._built_for = needs

        def fill(out: Array) -> None:
            assert source is not None
            with self.team.together():
                read_source(source, plan.grid.shape, plan.layout.blocks[self.team.rank], out)

        return self._sampler.draw(config.seed, fill if source else None)

    def close(self) -> None:
        if self._sampler:
            self._sampler.close()
        self._sampler = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type | None, *_: object) -> None:
        # Closing is collective, and after an error the other ranks may be elsewhere.
        if error is None or self.team.size == 1:
            self.close()


def _provenance(plan: Plan, driver: str, source: Path | None) -> dict[str, Any]:
    return {
        "config": plan.config.to_yaml(),
        "inputs": input_stamps(source),
        "engine": plan.engine,
        "petsc_options": plan.petsc_options,
        "ranks": len(plan.layout.blocks),
        "process_grid": list(plan.layout.ranks),
        "driver": driver,
    }


def _outcome(convergence: Convergence, stopwatch: Stopwatch) -> dict[str, Any]:
    return {
        "preconditioner": convergence.preconditioner,
        "iterations": convergence.iterations,
        "residual": convergence.residual,
        "inner_iterations": convergence.inner_iterations[:_MOST_INNER_COUNTS].tolist(),
        "timings": {stage: round(seconds, 4) for stage, seconds in stopwatch.seconds.items()},
    }
