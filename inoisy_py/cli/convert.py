"""Write a movie in another format, or resample a field on rings onto a grid of x and y."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.progress import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Rings are put on the square around them, unless you give a grid, as in "
        "--set grid.x.range=[-10,10] grid.y.range=[-10,10] grid.x.points=256 grid.y.points=256"
    )
    add = parser.add_argument
    add("input", type=Path, metavar="FILE", help=f"{arguments.MOVIE}; or visibilities")
    arguments.add_output(
        parser,
        "a .h5, eht-imaging's .hdf5, .fits, .npy, .gif or .mp4; a volume's .xdmf; .uvfits or .csv",
    )
    add(
        "--format",
        metavar="NAME",
        help="inoisy, eht-imaging, fits, npy, gif, mp4 or xdmf, whatever -o says",
    )
    add("--of", metavar="WHAT", help="brightness (default), field, or order_0, order_1, ...")
    arguments.add_config(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.data.movie import Movie, is_imported
    from inoisy_py.formats import OBSERVATION_SUFFIXES, format_for, open_data, suffix_for
    from inoisy_py.pipeline.conversion import convert, is_on_rings

    source, name = open_data(args.input), inputs.stem(args.input)
    if not isinstance(source, Movie):
        if args.format or args.of or args.set or args.config:
            raise InputError("visibilities are converted as they are; give only -o")
        other = ".uvfits" if args.input.suffix.lower() in (".csv", ".txt") else ".csv"
        path = inputs.output_path(args, name + other, [args.input], OBSERVATION_SUFFIXES)
        source.save(path, force=args.force)
        return session.print(str(path))
    with source as movie:
        if not (args.output or args.format or is_on_rings(movie) or is_imported(movie)):
            if len(movie.shape) == 4:
                raise InputError(f"{args.input} is a volume; for ParaView, name an .xdmf with -o")
            raise InputError(f"{args.input} is on x and y already; name another format with -o")
        default = name + "_xy" * is_on_rings(movie) + suffix_for(args.format)
        path = inputs.output_path(args, default, [args.input])
        format = format_for(path, args.format)
        if format == "eht-imaging" and is_on_rings(movie) and not args.format:
            log.info("rings go into our own layout; --format eht-imaging writes theirs")
            format = "inoisy"
        convert(movie, inputs.layers(args), args.of, path, format, args.force)
    session.print(str(path))
