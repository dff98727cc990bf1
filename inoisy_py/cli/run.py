"""Draw one random field from a config, and write it to an HDF5 file."""

import argparse
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.progress import describe_bytes, log

if TYPE_CHECKING:
    from inoisy_py.config.schema import Config
    from inoisy_py.parallel.team import Team


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        type=Path,
        metavar="CONFIG",
        help="a YAML file, or a result or fit that stores one",
    )
    arguments.add_output(parser, "default: output.path, or the config's name with .h5")
    arguments.add_set(parser)
    parser.add_argument("--seed", metavar="N", help="override the config's seed")
    parser.add_argument(
        "--source",
        type=Path,
        metavar="FILE",
        help="take this file's /data/data_raw as the right-hand side, unscaled, in place of noise",
    )
    parser.add_argument(
        "--skip-existing", action="store_true", help="do nothing if the output has this config"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="print the config, layout, memory and file size"
    )
    parser.add_argument("--ranks", type=int, metavar="N", help="plan a --dry-run for N ranks")
    arguments.add_petsc_options(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    import inoisy_py.pipeline.configs  # noqa: F401 (on all ranks at once, not after rank 0)

    config = team.on_root(lambda: _read_config(args))
    if args.dry_run:
        return _dry_run(config, args, team, session)
    if args.ranks is not None:
        raise InputError("--ranks is for --dry-run; to run on N ranks, use `mpirun -n N inoisy`")
    from inoisy_py.simulation.runner import Runner

    path = Path(str(config.output.path))
    if args.skip_existing and team.on_root(lambda: _is_finished(path, config, args)):
        log.info("%s is already there, with this config", path)
        return session.print(str(path), {"path": str(path), "skipped": True} if args.json else None)
    with Runner(team, args.petsc_options) as runner:
        meta = runner.run(config, args.force, args.source, [args.config])
    log.info("%s, in %.1f s", describe_outcome(meta), session.seconds)
    session.print(str(path), {"path": str(path), "skipped": False} | meta if args.json else None)


def describe_outcome(meta: dict[str, Any]) -> str:
    steps = meta["iterations"]
    if not steps:
        return "done"
    return f"residual {meta['residual']:.2g} after {steps} iteration{'s' * (steps != 1)}"


def _read_config(args: argparse.Namespace) -> "Config":
    from inoisy_py.config.document import override
    from inoisy_py.config.schema import with_output
    from inoisy_py.formats import warn_unless_hdf5
    from inoisy_py.pipeline.configs import check_repeatable, config_from, stores_a_config

    overrides = inputs.overrides(args)
    if args.seed is not None:
        overrides.append(override("seed", args.seed, "--seed"))
    if args.output is not None:
        overrides.append(override("output.path", args.output, "-o"))
    check_repeatable(args.config, has_source=bool(args.source))
    config = config_from(args.config, overrides)
    name = args.config.stem + "_run" * stores_a_config(args.config)
    path = config.output.path or "."
    if path.endswith("/") or os.path.isdir(path):  # noqa: PTH112 (never raises)
        path = str(Path(path, f"{name}.h5"))
    warn_unless_hdf5(Path(path))
    return with_output(config, path)


def _is_finished(path: Path, config: "Config", args: argparse.Namespace) -> bool:
    from inoisy_py.simulation.finished import difference

    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        return False
    reason = difference(path, config, args.source)
    if reason and not args.force:
        raise InputError(f"{path} exists, but {reason}; use --force to replace it, or -o")
    return reason is None


def _dry_run(config: "Config", args: argparse.Namespace, team: "Team", session: Session) -> None:
    from inoisy_py.parallel.memory import check_memory
    from inoisy_py.simulation.plan import check_indices, make_plan, start_petsc_for
    from inoisy_py.simulation.resolution import doubts, variance_report

    if args.ranks is not None and not 0 < args.ranks <= 10**6:
        raise InputError(f"--ranks must be from 1 to a million, not {args.ranks}")
    ranks = args.ranks or (team.size if team.size > 1 else math.prod(config.solver.ranks or ()))
    start_petsc_for([config], team, args.petsc_options)
    with team.together():
        plan = make_plan(config, ranks, args.petsc_options)
    # The job may be meant for another machine, so this one's limits only warn.
    try:
        check_indices(plan)
        check_memory(plan.bytes_per_rank, team.size if ranks == team.size else 1)
    except InputError as error:
        log.warning("%s", error)
    for line in doubts(plan):
        log.warning("%s", line)
    per_rank, megabytes = plan.bytes_per_rank, math.ceil(1.1 * plan.bytes_per_rank / 2**20)
    data = {
        "config": config.to_dict(),
        "engine": plan.engine,
        "preconditioner": plan.actual_preconditioner,
        "ranks": ranks,
        "process_grid": plan.layout.ranks,
        "memory_per_rank": per_rank,
        "memory": per_rank * ranks,
        "slurm_mem_per_cpu": f"{megabytes}M",
        "file_size": plan.file_bytes,
    }
    if variance := variance_report(plan):
        data["variance"] = variance
    # As comments, so that the whole output is itself a config.
    text = (
        f"{config.to_yaml()}# layout: {plan.describe()}\n"
        f"# memory: {describe_bytes(per_rank)} per rank, {describe_bytes(per_rank * ranks)} in all"
        f" (slurm: --mem-per-cpu={megabytes}M)\n"
        f"# file size: {describe_bytes(plan.file_bytes)}"
    )
    session.print("\n# ".join([text, *_variance_lines(variance)]), data if args.json else None)


def _variance_lines(rows: list[dict[str, Any]]) -> list[str]:
    lines = ["share of the true variance that this grid keeps, by radius:"] if rows else []
    for row in rows:
        if row["share"] is not None:
            kept = f"{row['share']:4.0%}   rms {row['rms']:.3g} of {row['true_rms']:.3g}"
        else:
            kept = f"rms {row['rms']:.3g}" + " (the true one is infinite)" * (
                row["true_rms"] is None
            )
        lines.append(f"  r = {row['radius']:<9.3g}{kept}")
    return lines
