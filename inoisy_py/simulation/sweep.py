"""Running the members of a sweep that are not finished yet, in groups of ranks."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from inoisy_py.config.sweep import Member
from inoisy_py.errors import InoisyError, InputError, UnreadableError
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log
from inoisy_py.simulation.finished import difference
from inoisy_py.simulation.plan import ranks_on_this_node, start_petsc_for
from inoisy_py.simulation.runner import Runner
from inoisy_py.storage.staging import check_shared


@dataclass(frozen=True)
class Status:
    """`missing`, `finished`, `differs` or `unreadable`; after a run, `written` or `failed`."""

    name: str
    reason: str = ""
    exit_code: int = 0


def survey(members: Sequence[Member], team: Team) -> dict[int, Status]:
    mine = {member.index: _status(member) for member in members[team.rank :: team.size]}
    return {index: status for part in team.allgather(mine) for index, status in part.items()}


def _status(member: Member) -> Status:
    if not os.path.exists(member.path):  # noqa: PTH110 (never raises)
        return Status("missing")
    try:
        reason = difference(member.path, member.config)
    except UnreadableError as error:
        return Status("unreadable", str(error))
    return Status("differs", reason) if reason else Status("finished")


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
    with team.split(group) as part, Runner(part, petsc_options, neighbours) as runner:
        for member in waiting[group::groups]:
            log.info("member %d: %s", member.index, member.path)
            try:
                runner.run(member.config, force)
                mine[member.index] = Status("written")
            except InoisyError as error:
                if not part.can_go_on(error):
                    raise
                log.info("member %d failed; the others go on", member.index)
                mine[member.index] = Status("failed", str(error), error.exit_code)
    for results in team.allgather(mine):
        statuses |= results
    return statuses
