"""Draw a file, or the model of a config before it is solved, as PNG or PDF."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError

if TYPE_CHECKING:
    from inoisy_py.grid import Axis
    from inoisy_py.plotting.canvas import Style

_PANELS = "overview frame brightness field mean strip cut profile visibility light-curve spectrum"
_OVERLAYS = "horizon isco photon-orbits critical-curve inner-shadow"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="FILE", help="anything that inoisy writes, or a config")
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
    from inoisy_py.plotting.canvas import save
    from inoisy_py.storage.inventory import kind_of

    name = args.input.stem + ("" if args.panel == "overview" else f"_{args.panel}")
    kind = kind_of(args.input)
    default = name + {"config": "_model", "observation": "_uv"}.get(kind, "") + ".png"
    path = inputs.output_path(args, default, [args.input], (".png", ".pdf", ".svg"))
    if kind in _OTHER_KINDS and (args.panel != "overview" or args.overlay):
        raise InputError(f"--panel and --overlay are for movies, and {args.input} is not one")
    save(_OTHER_KINDS.get(kind, _movie)(args), path, args.force, args.dpi)
    session.print(str(path))


def style_of(args: argparse.Namespace) -> "Style":
    from inoisy_py.plotting.canvas import Style

    return Style(args.scale, args.range, args.cmap)


def _frame(args: argparse.Namespace, t: "Axis") -> int:
    k = (
        args.frame
        if args.time is None
        else round(min(max((args.time - t.start) / t.step, -1), t.points))
    )
    if not (-t.points if args.time is None else 0) <= k < t.points:
        raise InputError(
            f"there are frames 0 to {t.points - 1}, at t = {t.start:g} to {t.nodes[-1]:g}; "
            "choose one of them"
        )
    return k % t.points


def _movie(args: argparse.Namespace) -> Any:
    from inoisy_py.analysis.frames import evenly
    from inoisy_py.config.axes import with_axes
    from inoisy_py.plotting.panels import View, draw
    from inoisy_py.storage.reader import grid_of

    with inputs.open_movie(args, args.input) as movie:
        curves = []
        if args.overlay:
            from inoisy_py.raytrace.curves import overlays

            config = inputs.data_config(args, with_axes(movie.config, grid_of(movie)), args.input)
            curves = overlays(args.overlay, config, movie.meta.get("kind") == "images")
        frame = _frame(args, grid_of(movie).t)
        strip = evenly(inputs.chosen_frames(args, len(movie.t)), args.count)
        view = View(movie, args.of, frame, strip, args.angle, style_of(args), curves)
        return draw(args.panel, view)


def _config(args: argparse.Namespace) -> Any:
    from inoisy_py.config.loading import load_config
    from inoisy_py.plotting.model import draw_model

    config = load_config(args.input, inputs.layers(args))
    return draw_model(config, _frame(args, config.grid.build().t), style_of(args), args.input.name)


def _observation(args: argparse.Namespace) -> Any:
    from inoisy_py.interferometry.files import read_observation
    from inoisy_py.plotting.observation import draw_observation

    return draw_observation(read_observation(args.input), args.input.name)


def _modes(args: argparse.Namespace) -> Any:
    from inoisy_py.plotting.inference import draw_modes

    return draw_modes(args.input, args.count, style_of(args))


def _fit(args: argparse.Namespace) -> Any:
    from inoisy_py.plotting.inference import draw_fit

    return draw_fit(args.input, style_of(args))


_OTHER_KINDS = {"config": _config, "observation": _observation, "modes": _modes, "fit": _fit}
