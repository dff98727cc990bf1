"""Ray trace a field into the movie that a distant observer sees around a black hole."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="FIELD", help="from `inoisy run` or the C code")
    arguments.add_output(parser, "default: the field's name with _images.h5")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    from inoisy_py.raytrace.job import trace_movie
    from inoisy_py.storage.reader import load

    with load(args.input) as movie:
        default = f"{args.input.stem}_images.h5"
        path = team.on_root(lambda: inputs.output_path(args, default, [args.input]))
        config = team.on_root(lambda: inputs.downstream_config(args, movie))
        meta = trace_movie(movie, config, team, path, args.force)
    session.print(str(path), {"path": str(path)} | meta if args.json else None)
