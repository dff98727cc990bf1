"""Run the disk with the flags and file names of the C code's `general_xy`."""

import argparse
import math
import os
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inoisy_py.cli.arguments import count
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.progress import log

if TYPE_CHECKING:
    from inoisy_py.config.schema import Config


class _ParamsAndSource(argparse.Action):
    def __call__(self, parser: Any, args: Any, value: Any, option: Any = None) -> None:
        args.params = args.source = value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.epilog = "GSL_RNG_SEED sets the seed. docs/from-the-c-code.md says how results differ."
    add("help", nargs="?", choices=["help"], help=argparse.SUPPRESS)
    add("-help", action="help", help=argparse.SUPPRESS)
    add("-n", type=count, default=32, help="points per rank along each axis (32)")
    for letter, axis in zip("ijk", "yxt", strict=True):
        add(f"-n{letter}", type=count, metavar="N", help=f"points per rank along {axis}")
    add("-pgrid", type=count, nargs=3, metavar=("PI", "PJ", "PK"), help="default: 1 1 ranks")
    add("-solver", type=int, choices=[0, 1], help="accepted; both give the same solver")
    add("-v", type=int, nargs=2, metavar=("PRE", "POST"), help="accepted, without effect")
    add("-params", "-p", type=Path, metavar="FILE", help="read the disk's /params from this file")
    add("-source", "-s", type=Path, metavar="FILE", help="read the right-hand side from this file")
    add("-ps", "-sp", type=Path, metavar="FILE", action=_ParamsAndSource, help="both of these")
    add("-output", "-o", type=Path, default=Path(), metavar="FOLDER")
    add("-nrecur", type=count, default=1, metavar="N", help="solve N times over: alpha = 2N")
    add("-dump", action="store_true", help="keep the earlier solves, as /data/step_0 and so on")
    add("-timer", action="store_true", help="print the time of each stage")
    add("-dryrun", action="store_true", help="solve, but write nothing")
    parser.set_defaults(parser=parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    if args.help:
        return args.parser.print_help()
    team = session.connect()
    from inoisy_py.simulation.runner import Runner

    config = team.on_root(lambda: _translate(args, team.size))
    if args.v:
        log.info("-v has no effect: spectral-mg sets its own smoothing")
    with Runner(team) as runner:
        if args.dryrun:
            meta = runner.rehearse(config, args.source)
        else:
            meta = runner.run(config, force=False, source=args.source, keep_steps=args.dump)
    lines = [
        f"{stage}: t = {seconds:f}" for stage, seconds in meta["timings"].items() if args.timer
    ]
    lines += [
        f"Iterations = {meta['iterations']}",
        f"Final Relative Residual Norm = {meta['residual']:g}",
    ]
    session.print("\n".join(lines if args.dryrun else [*lines, "", str(config.output.path)]))


def _translate(args: argparse.Namespace, ranks: int) -> "Config":
    from inoisy_py.config.document import Document
    from inoisy_py.config.loading import validate
    from inoisy_py.config.schema import Config
    from inoisy_py.pipeline.configs import disk_of_the_c_code

    pgrid = args.pgrid or [1, 1, ranks]
    if math.prod(pgrid) != ranks:
        raise InputError(
            f"-pgrid needs {math.prod(pgrid)} ranks, but the job has {ranks}; make them equal"
        )
    ny, nx, nt = (
        (n or args.n) * p for n, p in zip((args.ni, args.nj, args.nk), pgrid, strict=True)
    )
    seed = _seed()
    data = {
        "grid": {"t": {"points": nt}, "x": {"points": nx}, "y": {"points": ny}},
        "model": disk_of_the_c_code(args.params) if args.params else "disk",
        "field": {"alpha": 2 * args.nrecur},
        "seed": seed,
        "output": {"path": _free_name(args.output, f"general_xy_{nx}_{ny}_{nt}", seed)},
    }
    origins: Any = {("model",): str(args.params), ("seed",): "GSL_RNG_SEED", ("field",): "-nrecur"}
    return validate(Config, Document("general_xy", data, origins))


def _seed() -> int:
    text = os.environ.get("GSL_RNG_SEED", "").strip() or "0"
    if not re.fullmatch("[0-9]{1,30}|0[xX][0-9a-fA-F]{1,30}", text):
        raise InputError(f"GSL_RNG_SEED must be a whole number from 0 up, not {text!r}")
    return int(text, 16 if "x" in text.lower() else 10)


def _free_name(folder: Path, start: str, seed: int) -> str:
    """Two runs can now end within one second, so the time in the name moves on until it is free."""
    now = time.time()
    while True:
        path = (
            folder / f"{start}_{time.strftime('%Y_%m_%d_%H%M%S', time.localtime(now))}_{seed:05}.h5"
        )
        if not os.path.exists(path):  # noqa: PTH110 (never raises)
            return str(path)
        now += 1
