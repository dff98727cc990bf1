"""Ray trace a field into the movie that a distant observer sees around a black hole."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="FIELD", help=arguments.MOVIE)
    arguments.add_output(parser, "default: the field's name with _images.h5")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    from inoisy_py.formats import open_movie
    from inoisy_py.formats.destination import InFile
    from inoisy_py.raytrace.job import trace_movie

    with team.together():
        movie = open_movie(args.input)
    with movie:
        path = team.on_root(lambda: inputs.hdf5_path(args, "_images.h5", [args.input]))
        layers = team.on_root(lambda: inputs.layers(args))
        meta = trace_movie(movie, layers, InFile(path, args.force, team), team)
    session.print(str(path), {"path": str(path)} | meta if args.json else None)
