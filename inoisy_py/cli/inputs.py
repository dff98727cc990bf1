"""From parsed flags to the config, the movie and the output that they name."""

import argparse
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inoisy_py.errors import InputError
from inoisy_py.progress import log

if TYPE_CHECKING:
    from inoisy_py.config.document import Document
    from inoisy_py.config.schema import Config
    from inoisy_py.storage.reader import Movie

_HOW_A_FIELD_IS_MADE = ("grid", "model", "field", "brightness", "seed")


def overrides(args: argparse.Namespace) -> "list[Document]":
    from inoisy_py.config.document import parse_override

    return [parse_override(assignment) for assignment in args.set]


def layers(args: argparse.Namespace) -> "list[Document]":
    """The -c file, then the --set overrides."""
    from inoisy_py.config.loading import open_document

    return [*([open_document(args.config)] if args.config else []), *overrides(args)]


def data_config(args: argparse.Namespace, stored: Mapping[str, Any], path: Path) -> "Config":
    from inoisy_py.config.loading import config_for_data, for_these_axes, open_document

    files = [for_these_axes(open_document(args.config), stored)] if args.config else []
    return config_for_data(stored, str(path), [*files, *overrides(args)])


def downstream_config(args: argparse.Namespace, movie: "Movie") -> "Config":
    """For a command that takes a finished movie as it is: how that was made cannot be changed."""
    from inoisy_py.config.loading import config_for_data

    made = config_for_data(movie.config, str(movie.path), [])
    wanted = data_config(args, movie.config, movie.path)
    fixed = {name: getattr(made, name) for name in _HOW_A_FIELD_IS_MADE}
    if changed := [name for name, section in fixed.items() if getattr(wanted, name) != section]:
        log.warning(
            "%s is already made, so a new %s has no effect", movie.path, " or ".join(changed)
        )
    return wanted.model_copy(update=fixed)


def output_path(
    args: argparse.Namespace, default: str, inputs: Iterable[Path], suffixes: Sequence[str] = ()
) -> Path:
    """The -o file, or the default name here or in the -o folder, checked before any work."""
    from inoisy_py.storage.staging import check_output

    path = Path(args.output or ".")
    if os.path.isdir(path) or str(args.output).endswith("/"):  # noqa: PTH112 (never raises)
        path /= default
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"the output's name must end in {' or '.join(suffixes)}, unlike {path}")
    check_output(path, 0, args.force, [*inputs, *filter(None, [getattr(args, "config", None)])])
    return path


def chosen_frames(args: argparse.Namespace, total: int) -> range:
    try:
        numbers = range(total)[slice(*(int(n) if n else None for n in args.frames.split(":")))]
    except (ValueError, TypeError):
        numbers = range(0)
    if not numbers:
        raise InputError(
            f"--frames {args.frames} is not a slice of the {total} frames, such as 0:100:2"
        )
    return numbers


def config_from(path: Path, changes: "list[Document]", own_axes: bool = False) -> "Config":
    """From a YAML file, or from the config stored in an HDF5 file.

    A converted file stores that of its rings. With `own_axes` it is moved to the file's x and y.
    """
    from inoisy_py.config.axes import with_axes
    from inoisy_py.config.loading import config_for_data, load_config
    from inoisy_py.hdf5 import is_hdf5

    if not is_hdf5(path):
        return load_config(path, changes)
    from inoisy_py.storage.inventory import inventory
    from inoisy_py.storage.reader import grid_of, load, stored_config

    stored = stored_config(path)
    if own_axes and "rings" in inventory(path).get("inputs", {}):
        with load(path) as movie:
            stored = with_axes(stored, grid_of(movie))
    return config_for_data(stored, str(path), changes)


def open_movie(args: argparse.Namespace, path: Path) -> "Movie":
    """With the ranges and boundaries that -c and --set give its axes; rings take any points too."""
    from inoisy_py.config.axes import with_axes
    from inoisy_py.grid import RingGrid
    from inoisy_py.storage.reader import grid_of, load, stored_grid, with_grid

    movie = load(path)
    if not (args.config or args.set):
        return movie
    try:
        grid = data_config(args, with_axes(movie.config, grid_of(movie)), path).grid.build()
        # A config file's grid is that of the field, and not of the images made from it.
        if args.config and movie.meta.get("kind") == "images":
            return movie
        fixed = 1 if isinstance(stored_grid(movie), RingGrid) else None
        if grid.shape[:fixed] != movie.shape[:fixed] or isinstance(grid, RingGrid):
            raise InputError(f"the config's grid must have the points of {path}: {movie.shape}")
    except InputError:
        movie.close()
        raise
    return with_grid(movie, grid)
