"""From parsed flags to the layers of config, and the output, that they name."""

import argparse
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from inoisy_py.errors import InputError

if TYPE_CHECKING:
    from inoisy_py.config.document import Document
    from inoisy_py.data.movie import Movie


def overrides(args: argparse.Namespace) -> "list[Document]":
    from inoisy_py.config.document import parse_override

    return [parse_override(assignment) for assignment in args.set]


def layers(args: argparse.Namespace) -> "list[Document]":
    """The -c file, then the --set overrides."""
    from inoisy_py.config.loading import open_document

    return [*([open_document(args.config)] if args.config else []), *overrides(args)]


def stem(path: Path) -> str:
    """That of a folder too, however it is named."""
    return path.resolve().name if os.path.isdir(path) else path.stem  # noqa: PTH112 (never raises)


def output_name(args: argparse.Namespace, default: str) -> Path:
    """The -o file, or the default name here or in the -o folder."""
    path = Path(args.output or ".")
    if not (os.path.isdir(path) or str(args.output).endswith("/")):  # noqa: PTH112 (never raises)
        return path
    path /= default
    is_the_input = "input" in args and os.path.realpath(path) == os.path.realpath(args.input)
    return path.with_stem(f"{path.stem}_{args.verb}") if is_the_input else path


def output_path(
    args: argparse.Namespace, default: str, inputs: Iterable[Path], suffixes: Sequence[str] = ()
) -> Path:
    """That name, checked before any work."""
    from inoisy_py.storage.staging import check_output

    path = output_name(args, default)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"the output's name must end in {' or '.join(suffixes)}, unlike {path}")
    check_output(path, 0, args.force, [*inputs, *filter(None, [getattr(args, "config", None)])])
    return path


def hdf5_path(args: argparse.Namespace, ending: str, inputs: Iterable[Path]) -> Path:
    """For a command that writes nothing else."""
    from inoisy_py.formats import warn_unless_hdf5

    warn_unless_hdf5(path := output_path(args, f"{stem(args.input)}{ending}", inputs))
    return path


def open_movie(args: argparse.Namespace, path: Path) -> "Movie":
    """With the axes and scales that -c and --set give it."""
    from inoisy_py import formats
    from inoisy_py.data.settings import remembering

    changes, movie = layers(args), formats.open_movie(path)
    try:
        return remembering(movie, changes)[0] if changes else movie
    except InputError:
        movie.close()
        raise
