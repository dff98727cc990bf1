"""Running the members of a sweep that are not finished yet, in groups of ranks."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from inoisy_py.config.sweep import Member
from inoisy_py.errors import InoisyError, InputError, UnreadableError
from inoisy_py.parallel.memory import ranks_on_this_node
from inoisy_py.parallel.team import Team, let_go
from inoisy_py.pipeline.products import make_product, product_difference
from inoisy_py.progress import log
from inoisy_py.raytrace.ray_maps import RayMaps
from inoisy_py.simulation.finished import difference
from inoisy_py.simulation.plan import start_petsc_for
from inoisy_py.simulation.runner import Runner
from inoisy_py.storage.staging import check_shared


@dataclass(frozen=True)
class Status:
    """`missing`, `finished`, `differs` or `unreadable`; after a run, `written` or `failed`."""

    name: str
    reason: str = ""
    exit_code: int = 0
    work: tuple[Path, ...] = ()


def survey(members: Sequence[Member], team: Team) -> dict[int, Status]:
    mine = {member.index: _status(member) for member in members[team.rank :: team.size]}
    return {index: status for part in team.allgather(mine) for index, status in part.items()}


def _status(member: Member) -> Status:
    """Its `work` is the files that are missing, that differ, or whose source differs."""
    work, replaced, reasons = [], [], []
    checks: list[tuple[Path, Path | None, Callable[[], str | None]]]
    checks = [(member.path, None, partial(difference, member.path, member.config))]
    checks += [(p.path, p.source, partial(product_difference, p)) for p in member.products]
    for path, source, find_difference in checks:
        if not os.path.exists(path):  # noqa: PTH110 (never raises)
            work.append(path)
            replaced += [path] if source in replaced else []
            continue
        try:
            reason = "its source differs" if source in replaced else find_difference()
        except UnreadableError as error:
            return Status("unreadable", str(error))
        if reason:
            work, replaced = [*work, path], [*replaced, path]
            reasons.append(reason if source is None else f"of {path.name}, {reason}")
    name = "differs" if reasons else "missing" if work else "finished"
    return Status(name, next(iter(reasons), ""), work=tuple(work))


def _complete(
    member: Member, work: Sequence[Path], force: bool, runner: Runner, maps: RayMaps
) -> None:
    if member.path in work:
        runner.run(member.config, force)
    for product in member.products:
        if product.path in work:
            make_product(product, force, runner.team, maps)


def run_sweep(
    members: Sequence[Member], team: Team, groups: int, force: bool, petsc_options: str
) -> dict[int, Status]:
    if not 1 <= groups <= team.size:
        raise InputError(f"--groups must be from 1 to the job's {team.size} ranks, not {groups}")
    statuses = survey(members, team)
    for index, status in statuses.items():
        if status.name == "differs" and not force:
            reason = f"it exists, but {status.reason}; use --force to replace it"
            statuses[index] = Status("failed", reason, InputError.exit_code)
        elif (
            status.name == "unreadable"
        ):  # It may well be finished, so not even --force replaces it.
            statuses[index] = Status("failed", status.reason, InputError.exit_code)
    waiting = [m for m in members if statuses[m.index].name in ("missing", "differs")]
    log.info("%d of %d members to run", len(waiting), len(members))
    if waiting:
        check_shared(waiting[0].path, team)
    # PETSc starts on all ranks at once, since a group may never come to need it.
    start_petsc_for((member.config for member in waiting), team, petsc_options)
    group, neighbours, mine = team.rank * groups // team.size, ranks_on_this_node(team), {}
    maps = RayMaps()
    with team.split(group) as part, Runner(part, petsc_options, neighbours) as runner:
        for member in waiting[group::groups]:
            log.info("member %d: %s", member.index, member.path)
            try:
                _complete(member, statuses[member.index].work, force, runner, maps)
                mine[member.index] = Status("written")
            except InoisyError as error:
                if not part.can_go_on(error):
                    raise
                log.info("member %d failed; the others go on", member.index)
                mine[member.index] = Status("failed", str(error), error.exit_code)
                let_go(error)
    for results in team.allgather(mine):
        statuses |= results
    return statuses
