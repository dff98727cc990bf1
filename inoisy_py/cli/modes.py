"""Compute a model's top modes and singular values, and project a movie onto them."""

import argparse
import contextlib
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="CONFIG", help="a YAML file, or a file that stores one")
    arguments.add_output(parser, "default: the config's name with _modes.h5")
    add("--count", type=arguments.count, metavar="K", help="default: inference.modes, or 60")
    add("--project", type=Path, metavar="MOVIE", help="print this movie's coefficients too")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.formats import open_movie
    from inoisy_py.inference.projection import find_modes
    from inoisy_py.pipeline.configs import config_from

    config = config_from(args.input, inputs.layers(args), own_axes=True)
    path = inputs.hdf5_path(args, "_modes.h5", [args.input, *filter(None, [args.project])])
    with open_movie(args.project) if args.project else contextlib.nullcontext() as movie:
        facts = find_modes(config, args.count, movie, path, args.force)
    lines = []
    if args.project:
        names = "singular_values", "harmonics", "coefficients"
        rows = zip(*(facts[name] for name in names), strict=True)
        lines = ["\t".join(names), *("\t".join(f"{v:.6g}" for v in row) for row in rows)]
        lines.append(f"these hold {facts['explained']:.1%} of the movie's power")
    session.print(
        "\n".join([*lines, str(path)]), {"path": str(path)} | facts if args.json else None
    )
