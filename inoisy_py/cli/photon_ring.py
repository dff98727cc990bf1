"""Measure each frame's V(u) on the rays, by order and to 1000 G-lambda, and the ring's width."""

import argparse
from pathlib import Path
from typing import Any

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.progress import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, arguments.finite
    add("input", type=Path, metavar="FIELD", help="the disk, as for `trace`; not its images")
    arguments.add_output(
        parser, "a .h5, or a .csv of the means; default: the field's name with _photon_ring.h5"
    )
    add(
        "--angles", type=number, nargs="+", metavar="DEG", help="of the baselines from alpha (0 90)"
    )
    add("--max-baseline", type=number, metavar="GLAMBDA", help="(1000)")
    add("--band", type=number, nargs=2, metavar=("LOW", "HIGH"), help="for the widths (automatic)")
    add("--outer-radius", type=number, metavar="M", help="where the disk has faded out (automatic)")
    add("--beam", type=number, metavar="FWHM", help="for the ring's peak, in microarcseconds (20)")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    from inoisy_py.data.photon_ring import width_table
    from inoisy_py.formats import open_movie
    from inoisy_py.raytrace.photon_ring import Wanted, measure_ring

    names = "angles", "max_baseline", "outer_radius", "beam"
    with team.together():
        wanted = Wanted(**{n: value for n in names if (value := getattr(args, n)) is not None})
        if args.band and not 0 <= args.band[0] < min(args.band[1], wanted.max_baseline):
            raise InputError("--band must rise, and start between 0 and --max-baseline")
        movie = open_movie(args.input)
    with movie:
        default = f"{inputs.stem(args.input)}_photon_ring.h5"
        suffixes = ".h5", ".hdf5", ".csv"
        path = team.on_root(lambda: inputs.output_path(args, default, [args.input], suffixes))
        ring = measure_ring(movie, team.on_root(lambda: inputs.layers(args)), wanted, team)
    team.on_root(lambda: ring.save(path, force=args.force))
    widths = team.on_root(lambda: _explained(width_table(ring, args.band)))
    facts = {"path": str(path), "widths_uas": widths, "outer_radius": ring.outer_radius}
    session.print("\n".join([*_lines(widths), str(path)]), facts | ring.meta if args.json else None)


def _explained(widths: dict[str, list[Any]]) -> dict[str, list[Any]]:
    if any(None in column for column in widths.values()):
        log.warning("some widths have no clear fringes; try another --band, or more frames")
    return widths


def _lines(widths: dict[str, list[Any]]) -> list[str]:
    rows = [
        [f"{angle:g}", *("-" if width is None else f"{width:.2f}" for width in row)]
        for angle, *row in zip(*widths.values(), strict=True)
    ]
    table = ["".join(f"{cell:>10}" for cell in row) for row in (widths, *rows)]
    return ["The ring's width in microarcseconds:", *table]
