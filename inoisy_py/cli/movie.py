"""Make an MP4 or GIF of a file, with one colour scale for all its frames."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="FILE", help=arguments.MOVIE)
    arguments.add_output(parser, "a .mp4 or .gif; default: the input's name with .mp4")
    arguments.add_frames(parser, "the frames to show")
    add(
        "--fps",
        type=arguments.whole(1, 240),
        default=25,
        metavar="N",
        help="frames a second (25)",
    )
    add(
        "--height",
        type=arguments.whole(100, 4000),
        default=600,
        metavar="N",
        help="in pixels (600)",
    )
    arguments.add_scale(parser)
    arguments.add_config(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.data.frames import chosen_frames
    from inoisy_py.formats import open_movie
    from inoisy_py.pipeline.figures import Request, displays_of
    from inoisy_py.plotting.movie import write_movie

    request, default = Request.among(vars(args)), f"{inputs.stem(args.input)}.mp4"
    with open_movie(args.input) as movie:
        path = inputs.output_path(args, default, [args.input], (".mp4", ".gif"))
        displays = displays_of(movie, request, inputs.layers(args))
        numbers = chosen_frames(args.frames, len(movie.t))
        write_movie(
            displays,
            args.of,
            numbers,
            request.style,
            args.ticks,
            path,
            args.force,
            args.fps,
            args.height,
        )
    session.print(str(path))
