"""Compute a model's top modes and singular values, and project a movie onto them."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.progress import log

_DEFAULT_COUNT = 60
_TOLERANCE = 1e-6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="CONFIG", help="a YAML file, or a file that stores one")
    arguments.add_output(parser, "default: the config's name with _modes.h5")
    add("--count", type=arguments.count, metavar="K", help="default: inference.modes, or 60")
    add("--project", type=Path, metavar="MOVIE", help="print this movie's coefficients too")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    import numpy as np

    from inoisy_py.inference.data import open_data
    from inoisy_py.inference.modes import top_modes
    from inoisy_py.inference.modes_file import Modes, write_modes
    from inoisy_py.inference.operators import Operators
    from inoisy_py.inference.pixels import fluctuations

    config = inputs.config_from(args.input, inputs.layers(args), own_axes=True)
    protected = [args.input, *filter(None, [args.project])]
    path = inputs.output_path(args, f"{args.input.stem}_modes.h5", protected)
    grid = config.grid.build().cartesian()
    if config.field.scheme == "polar":
        log.warning("these are the modes of the standard stencil; a polar field's are less smooth")
    movie = fluctuations(*open_data(args.project).movie("auto", grid)) if args.project else None
    count = args.count or (config.inference and config.inference.modes) or _DEFAULT_COUNT
    modes = top_modes(Operators(config, grid), count, _TOLERANCE)
    columns = {"singular_values": modes.singular_values, "harmonics": modes.harmonics}
    facts, lines = {"path": str(path)}, [str(path)]
    if movie is not None:
        columns["coefficients"] = coefficients = Modes(modes, {}).project(movie)
        share = float(np.sum(coefficients**2) / max(np.sum(movie**2), 1e-300))
        facts |= {"explained": share}  # type: ignore[dict-item]
        rows = ["\t".join(f"{v:.6g}" for v in row) for row in zip(*columns.values(), strict=True)]
        lines = ["\t".join(columns), *rows, f"these hold {share:.1%} of the movie's power", *lines]
    write_modes(modes, config, path, args.force)
    session.print(
        "\n".join(lines), facts | {k: v.tolist() for k, v in columns.items()} if args.json else None
    )
