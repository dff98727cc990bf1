"""Record a movie with a VLBI array, as UVFITS or as the EHT's CSV table."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.progress import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="MOVIE", help="a field, or ray-traced images")
    arguments.add_output(parser, "a .uvfits or .csv; default: the movie's name with .uvfits")
    add(
        "--export",
        type=Path,
        metavar="FILE",
        help="also write the movie in eht-imaging's HDF5 layout",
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
    from inoisy_py.analysis.frames import Frames
    from inoisy_py.config.observation import ObservationConfig
    from inoisy_py.interferometry import closure_amplitudes, closure_phases, write_uvfits
    from inoisy_py.interferometry.csv_table import write_csv
    from inoisy_py.interferometry.ehtim_movie import check_export, export_movie
    from inoisy_py.interferometry.observation import summary
    from inoisy_py.interferometry.observe import janskys_per_unit, observe
    from inoisy_py.storage.reader import load
    from inoisy_py.storage.staging import check_output
    from inoisy_py.storage.text_files import csv_text, write_text

    with load(args.input) as movie:
        config, frames = (
            inputs.downstream_config(args, movie),
            Frames(movie, "brightness"),
        )
        settings = config.observation or ObservationConfig()
        protected = [
            args.input,
            Path(settings.array),
            *map(Path, filter(None, [settings.coverage, args.config])),
        ]
        path = inputs.output_path(args, f"{args.input.stem}.uvfits", protected, (".uvfits", ".csv"))
        outputs = [output.resolve() for output in (path, args.export, args.closures) if output]
        if len(set(outputs)) < len(outputs):
            raise InputError("-o, --export and --closures must name different files")
        if args.export:
            check_export(frames, args.export, args.force, protected)
        if args.closures:
            check_output(args.closures, 0, args.force, protected)
        data = observe(movie, config)
        if path.suffix.lower() == ".csv":
            write_csv(data, path, args.force)
        else:
            write_uvfits(data, path, force=args.force)
        if args.export:
            settings = ObservationConfig.model_validate(data.config["observation"])
            export_movie(
                frames, janskys_per_unit(movie, settings.flux), settings, args.export, args.force
            )
    if args.closures:
        rows: list = [("kind", "time", "stations", "value", "sigma")]
        for kind, table in (
            ("phase", closure_phases(data)),
            ("amplitude", closure_amplitudes(data)),
        ):
            rows += [
                (kind, t, " ".join(s), v, e)
                for t, s, v, e in zip(*(c.tolist() for c in table), strict=True)
            ]
        write_text(args.closures, csv_text(rows), args.force)
    facts = summary(data)
    log.info(
        "%d visibilities from %d stations at %d times",
        len(data),
        len(facts["stations"]),
        facts["times"],
    )
    session.print(str(path), {"path": str(path)} | facts if args.json else None)
