"""Flags that several commands share."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from inoisy_py.errors import InputError

if TYPE_CHECKING:
    from inoisy_py.config.document import Document

# Their values may start with a dash, which argparse would take for another flag.
_DASHED_VALUES = ("--petsc-options",)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def join_dashed_values(argv: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1] in _DASHED_VALUES:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="override config keys, as in --set grid.t.points=64 model.axis_ratio=0.2",
    )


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


def overrides(args: argparse.Namespace) -> "list[Document]":
    from inoisy_py.config.document import parse_override

    return [parse_override(assignment) for assignment in args.set]
