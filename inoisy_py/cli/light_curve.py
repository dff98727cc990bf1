"""Print a movie's light curve as a table, in hours and Jy if known, with its modulation index."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.progress import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="MOVIE", help=arguments.MOVIE)
    arguments.add_output(parser, "a .csv; default: print it")
    parser.add_argument("--of", metavar="WHAT", help="brightness, field, or order_0, ...")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.analysis.variability import light_curve_columns, light_curve_table
    from inoisy_py.storage.text_files import csv_text, write_text

    default = f"{inputs.stem(args.input)}_light_curve.csv"
    path = args.output and inputs.output_path(args, default, [args.input], (".csv",))
    with inputs.open_movie(args, args.input) as movie:
        curve = light_curve_table(movie, args.of)
    columns = light_curve_columns(curve)
    table = csv_text([columns, *zip(*columns.values(), strict=True)])
    indices = {"": curve.modulation_index, " within 3 hours": curve.modulation_index_3h}
    lines = [f"modulation index{span}: {m:.3g}" for span, m in indices.items() if m is not None]
    if path:
        write_text(path, table, args.force)
    elif lines:  # The table alone is on stdout, for a pipe.
        log.info("%s", "; ".join(lines))
    facts = {name: value for name, value in curve._asdict().items() if "_" in name}
    text = "\n".join([*lines, str(path)]) if path else table.rstrip()
    session.print(text, facts | {"columns": columns} if args.json else None)
