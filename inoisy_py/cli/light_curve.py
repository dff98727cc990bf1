"""Print a movie's light curve as a table, in hours and Jy if known, with its modulation index."""

import argparse
from pathlib import Path
from typing import Any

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

    path = table_path(args, "light_curve")
    with inputs.open_movie(args, args.input) as movie:
        curve = light_curve_table(movie, args.of)
    indices = {"": curve.modulation_index, " within 3 hours": curve.modulation_index_3h}
    lines = [f"modulation index{span}: {m:.3g}" for span, m in indices.items() if m is not None]
    facts = {name: value for name, value in curve._asdict().items() if "_" in name}
    give_table(args, session, path, light_curve_columns(curve), lines, facts)


def table_path(args: argparse.Namespace, ending: str) -> Path | None:
    default = f"{inputs.stem(args.input)}_{ending}.csv"
    return inputs.output_path(args, default, [args.input], (".csv",)) if args.output else None


def give_table(
    args: argparse.Namespace,
    session: Session,
    path: Path | None,
    columns: dict[str, list[float]],
    lines: list[str],
    facts: dict[str, Any],
) -> None:
    """Write or print it, with the `lines` that sum it up; or as JSON, with the `facts`."""
    from inoisy_py.storage.text_files import csv_text, write_text

    table = csv_text([columns, *zip(*columns.values(), strict=True)])
    if path:
        write_text(path, table, args.force)
    elif lines:  # The table alone is on stdout, for a pipe.
        log.info("%s", "; ".join(lines))
    text = "\n".join([*lines, str(path)]) if path else table.rstrip()
    session.print(text, facts | {"columns": columns} if args.json else None)
