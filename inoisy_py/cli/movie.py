"""Make an MP4 or GIF of a file, with one colour scale for all its frames."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.plot import style_of
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="FILE", help="a field or ray-traced images")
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
    from inoisy_py.analysis.frames import Frames
    from inoisy_py.plotting.movie import write_movie

    with inputs.open_movie(args, args.input) as movie:
        path = inputs.output_path(args, f"{args.input.stem}.mp4", [args.input], (".mp4", ".gif"))
        frames = Frames(movie, args.of)
        numbers = inputs.chosen_frames(args, len(frames))
        write_movie(frames, numbers, style_of(args), path, args.force, args.fps, args.height)
    session.print(str(path))
