"""Measure light-curve spectra and their slopes, spatial spectra, covariances or visibilities."""

import argparse
import json
from functools import partial
from pathlib import Path
from typing import Any

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session

_KINDS = ("light-curve", "spatial", "covariance", "visibility")
_PICTURES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=Path, nargs="+", metavar="FILE", help="or a folder; seeds are averaged")
    arguments.add_output(parser, "a .csv, .json, .png, .pdf or .svg; default: print only")
    add("--kind", choices=_KINDS, default=_KINDS[0])
    add(
        "--of",
        metavar="WHAT",
        help="brightness, field or order_N; default: the field in space, else brightness",
    )
    band = parser.add_mutually_exclusive_group().add_argument
    band(
        "--band",
        type=arguments.finite,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="angular frequencies to fit",
    )
    band(
        "--harmonics",
        type=arguments.count,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the same, as harmonics",
    )
    add(
        "--bins",
        type=arguments.whole(1, 10000),
        default=24,
        metavar="N",
        help="bands of |k| (24)",
    )
    add("--angle", type=arguments.finite, default=0.0, help="of the baseline, in degrees from x")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.analysis.groups import files_in, group_files
    from inoisy_py.analysis.reports import Options, measure, report_rows
    from inoisy_py.data.frames import quantities
    from inoisy_py.formats import open_movie
    from inoisy_py.storage.text_files import csv_text, write_text

    files, quantity = files_in(args.inputs), args.of
    path = args.output and inputs.output_path(
        args, "spectrum.csv", files, (".csv", ".json", *_PICTURES)
    )
    if quantity is None and args.kind in ("spatial", "covariance"):
        with open_movie(files[0]) as movie:
            quantity = "field" if "field" in quantities(movie) else None
    options = Options(quantity, args.band, args.harmonics, args.bins, args.angle)
    reports = [
        measure(args.kind, group, options)
        for group in group_files(files, partial(inputs.open_movie, args))
    ]
    table = csv_text(report_rows(reports))
    if path and path.suffix.lower() in _PICTURES:
        from inoisy_py.plotting.canvas import save
        from inoisy_py.plotting.spectra import draw_reports

        save(draw_reports(reports), path, args.force)
    elif path:
        write_text(
            path, table if path.suffix.lower() == ".csv" else json.dumps(reports), args.force
        )
    if args.kind == "light-curve":
        text = "\n".join(map(_slope_line, reports))
    else:
        text = str(path) if path else table.rstrip()
    session.print(text, reports if args.json else None)


def _slope_line(report: dict[str, Any]) -> str:
    files, (low, high) = len(report["files"]), report["band"]
    return (
        f"{report['label']}{': ' * bool(report['label'])}slope {report['slope']:.2f} +- "
        f"{report['slope_error']:.2f} over omega {low:.3g} to {high:.3g} ({report['frequencies']} "
        f"frequencies, {files} file{'s' * (files > 1)}, window: {report['window']})"
    )
