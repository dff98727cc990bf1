"""Draw a file, or the model of a config before it is solved, as PNG or PDF."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session

_PANELS = "overview frame brightness field mean strip cut profile visibility light-curve spectrum"
_PANELS += " autocorrelation qu-loop"
_OVERLAYS = "horizon isco photon-orbits critical-curve inner-shadow"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        type=Path,
        metavar="FILE",
        help="any movie, visibilities, a photon ring, modes, a fit, or a config",
    )
    add(
        "others", nargs="*", type=Path, metavar="FILE", help="more movies, whose curves it overlays"
    )
    add("--label", nargs="+", default=[], metavar="TEXT", help="their names in the legend")
    arguments.add_output(parser, "a .png, .pdf or .svg; default: the input's name with .png")
    add("--panel", choices=_PANELS.split(), default="overview", metavar="NAME", help=_PANELS)
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--frame", type=int, default=0, metavar="K", help="counted from 0")
    when.add_argument("--time", type=arguments.finite, metavar="T", help="the nearest frame")
    add(
        "--count",
        type=arguments.whole(1, 36),
        default=4,
        metavar="N",
        help="frames in a strip, or modes",
    )
    add(
        "--angle",
        type=arguments.finite,
        default=0.0,
        help="of a cut or baseline, in degrees from x",
    )
    add(
        "--overlay",
        nargs="+",
        choices=_OVERLAYS.split(),
        default=[],
        metavar="CURVE",
        help=_OVERLAYS,
    )
    add("--dpi", type=arguments.whole(20, 1200), default=150, metavar="N")
    arguments.add_frames(parser, "the frames that a strip spans")
    arguments.add_scale(parser)
    arguments.add_config(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.formats import kind_of
    from inoisy_py.pipeline.figures import Request, figure_of_file, figure_of_files
    from inoisy_py.plotting.canvas import save

    name = inputs.stem(args.input) + ("" if args.panel == "overview" else f"_{args.panel}")
    kind = kind_of(args.input)
    default = name + {"config": "_model", "observation": "_uv"}.get(kind, "")
    default, files = (
        default + "_and_others" * bool(args.others) + ".png",
        [args.input, *args.others],
    )
    path = inputs.output_path(args, default, files, (".png", ".pdf", ".svg"))
    request, layers = Request.among(vars(args)), inputs.layers(args)
    if args.others:
        figure = figure_of_files(files, request, layers)
    else:
        figure = figure_of_file(args.input, kind, request, layers)
    save(figure, path, args.force, args.dpi)
    session.print(str(path))
