"""Resample a field on rings onto a grid of x and y, in the layout that other codes read."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The grid is the square around the rings, unless you give one, as in "
        "--set grid.x.range=[-10,10] grid.y.range=[-10,10] grid.x.points=256 grid.y.points=256"
    )
    parser.add_argument("input", type=Path, metavar="FIELD", help="from `inoisy run`, on rings")
    arguments.add_output(parser, "default: the field's name with _xy.h5")
    arguments.add_config(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.analysis.conversion import convert_rings

    with inputs.open_movie(args, args.input) as movie:
        path = inputs.output_path(args, f"{args.input.stem}_xy.h5", [args.input])
        convert_rings(movie, path, args.force)
    session.print(str(path))
