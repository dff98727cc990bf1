"""Record a movie with a VLBI array, as UVFITS or as the EHT's CSV table."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.progress import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="MOVIE", help=arguments.MOVIE)
    arguments.add_output(parser, "a .uvfits or .csv; default: the movie's name with .uvfits")
    add(
        "--export",
        type=Path,
        metavar="FILE",
        help="also write the movie on the sky: FITS for a .fits, or else eht-imaging's HDF5",
    )
    add(
        "--closures",
        type=Path,
        metavar="FILE",
        help="also write closure phases and amplitudes, as CSV",
    )
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py import formats
    from inoisy_py.config.observation import ObservationConfig
    from inoisy_py.data.movie import changed
    from inoisy_py.data.observation import summary
    from inoisy_py.data.settings import as_made
    from inoisy_py.interferometry.closures import closure_table
    from inoisy_py.interferometry.observe import observe_movie
    from inoisy_py.storage.staging import check_output
    from inoisy_py.storage.text_files import csv_text, write_text

    with formats.open_movie(args.input) as opened:
        movie, config = as_made(opened, inputs.layers(args))
        sky, default = (
            config.observation or ObservationConfig(),
            f"{inputs.stem(args.input)}.uvfits",
        )
        protected = [*map(Path, filter(None, [args.input, sky.array, sky.coverage, args.config]))]
        path = inputs.output_path(args, default, protected, formats.OBSERVATION_SUFFIXES)
        outputs = [output.resolve() for output in (path, args.export, args.closures) if output]
        if len(set(outputs)) < len(outputs):
            raise InputError("-o, --export and --closures must name different files")
        if args.export:
            check_output(args.export, 0, args.force, protected)
            format = formats.format_for(args.export).replace("inoisy", "eht-imaging")
            formats.check_movie(movie, args.export, format, args.force, protected)
        if args.closures:
            check_output(args.closures, 0, args.force, protected)
        data = observe_movie(movie, config)
        data.save(path, force=args.force)
        if args.export:
            seen = changed(movie, config=movie.config | {"observation": data.config["observation"]})
            seen.save(args.export, format=format, force=args.force)
    if args.closures:
        write_text(args.closures, csv_text(closure_table(data)), args.force)
    facts = summary(data)
    stations, times = len(facts["stations"]), facts["times"]
    log.info("%d visibilities from %d stations at %d times", len(data), stations, times)
    session.print(str(path), {"path": str(path)} | facts if args.json else None)
