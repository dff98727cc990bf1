"""Flags that several commands share."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from inoisy_py.errors import InputError

# Their values may start with a dash, which argparse would take for another flag.
_DASHED_VALUES = ("--petsc-options", "--frames")
MOVIE = "a movie: ours, the C code's, eht-imaging's, FITS, .npy, GIF, MP4, or a folder of pictures"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def normalized(argv: Sequence[str]) -> list[str]:
    """With dashed values joined to their flags, and a --set before each further assignment."""
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1] in _DASHED_VALUES:
            joined[-1] += f"={word}"
        elif joined[-2:-1] == ["--set"] and re.match(r"[A-Za-z_][\w.]*=", word):
            joined += ["--set", word]
        else:
            joined.append(word)
    return joined


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE ...",
        help="override config keys, as in --set grid.t.points=64 model.axis_ratio=0.2",
    )


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-c", "--config", type=Path, help="a YAML file whose keys override those stored in the data"
    )
    add_set(parser)


def add_output(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help=f"where to write ({default})")
    add_force(parser)


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an existing output")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_petsc_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--petsc-options", default="", metavar='"..."', help='for PETSc, as in "-ksp_monitor"'
    )


def finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def whole(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}")
        return int(text)

    return convert


def add_scale(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--slice", choices=["equatorial", "meridional"], help="only this one, of a volume"
    )
    group = parser.add_argument_group("colours")
    group.add_argument(
        "--of", metavar="WHAT", help="brightness (default), field, stokes_q, stokes_u, order_0, ..."
    )
    group.add_argument(
        "--scale",
        choices=["log", "linear"],
        help="default: log for a wide range, but not for a ring",
    )
    group.add_argument(
        "--range", type=finite, nargs=2, metavar=("LOW", "HIGH"), help="of the colour bar"
    )
    group.add_argument("--cmap", metavar="NAME", help="a matplotlib colour map")
    group = parser.add_argument_group("on the sky")
    group.add_argument(
        "--units",
        choices=["auto", "grid", "physical"],
        default="auto",
        help="auto shows microarcseconds, hours and Jy where they are known, but takes --time and "
        "--range in the grid's units",
    )
    add_beam(group)
    group.add_argument("--ticks", action="store_true", help="draw the electric vectors")


def add_beam(parser: Any) -> None:
    parser.add_argument("--beam", type=finite, metavar="FWHM", help="blur, in microarcseconds")


def add_frames(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--frames", default=":", metavar="START:STOP:STEP", help=f"{purpose}, as a Python slice"
    )
