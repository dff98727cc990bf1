"""Run every combination of some config values and seeds, skipping what is finished."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InoisyError, InputError

if TYPE_CHECKING:
    from inoisy_py.config.sweep import Member
    from inoisy_py.pipeline.sweep import Status

_FAILURES_NAMED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", type=Path, metavar="CONFIG", help="a YAML file")
    add("-o", "--output", type=Path, metavar="FOLDER", help="default: the config's name")
    add("--vary", action="append", default=[], metavar="KEY=A,B,C", help="may be repeated")
    add("--seeds", metavar="0:5", help="a range, its end excluded, or a list such as 1,4,9")
    add("--trace", action="store_true", help="go on to trace each field, with every camera")
    add("--observe", action="store_true", help="go on to observe each field, or its images")
    add("--list", action="store_true", help="print each member and its state; run nothing")
    add("--index", type=int, metavar="I", help="run only member I, counted from 0")
    add("--groups", type=int, default=1, metavar="N", help="split the ranks into N groups")
    add("--force", action="store_true", help="replace files that another config made")
    arguments.add_set(parser)
    arguments.add_petsc_options(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    from inoisy_py.config.loading import open_document
    from inoisy_py.config.sweep import members_of

    folder = args.output or Path(args.config.stem)
    document = team.on_root(lambda: open_document(args.config, inputs.overrides(args)))
    stages = ["images"] * args.trace + ["observation"] * args.observe
    everyone = members = members_of(
        document, args.config.stem, folder, args.vary, args.seeds, stages
    )
    if args.index is not None:
        if not 0 <= args.index < len(members):
            raise InputError(f"--index must be from 0 to {len(members) - 1}, not {args.index}")
        members = [members[args.index]]
    from inoisy_py.pipeline.sweep import run_sweep, survey
    from inoisy_py.storage.manifest import update_manifest

    if args.list:
        return _print(members, survey(members, team), args, session)
    team.on_root(lambda: update_manifest(folder, args.config, (m.describe() for m in everyone)))
    statuses = run_sweep(members, team, args.groups, args.force, args.petsc_options)
    _print(members, statuses, args, session)
    if failed := [member for member in members if statuses[member.index].exit_code]:
        lines = [f"  {m.path}: {statuses[m.index].reason}" for m in failed[:_FAILURES_NAMED]]
        error = InoisyError("\n".join([f"{len(failed)} of {len(members)} members failed:", *lines]))
        error.exit_code = statuses[failed[0].index].exit_code
        raise error


def _print(
    members: "list[Member]",
    statuses: "dict[int, Status]",
    args: argparse.Namespace,
    session: Session,
) -> None:
    rows, lines = [], []
    for member in members:
        status = statuses[member.index]
        rows.append(
            member.describe()
            | {"path": str(member.path), "status": status.name, "reason": status.reason}
        )
        paths = [member.path, *(product.path for product in member.products)]
        lines.append("\t".join(map(str, [member.index, status.name, *paths])))
    session.print("\n".join(lines), rows if args.json else None)
