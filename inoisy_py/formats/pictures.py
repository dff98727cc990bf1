"""A PNG, JPEG or TIFF picture, or a folder of them in natural order: 2 before 10."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.movie import Movie
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.formats.grey import levels, movie_of, warn_if_coloured
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array

NAME = "a picture, or a folder of them"
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")


def recognises(probe: Probe) -> bool:
    return bool(_files_in(probe.path)) if probe.is_folder else probe.begins(*_SIGNATURES)


def _files_in(folder: Path) -> list[Path]:
    try:
        # Hidden files are other programs' notes on the pictures.
        found = [p for p in folder.iterdir() if p.suffix.lower() in _SUFFIXES and p.name[0] != "."]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    return sorted(found, key=_natural)


def _natural(path: Path) -> list[Any]:
    parts = re.split(r"([0-9]+)", path.stem.lower())
    return [*(int(part) if n % 2 else part for n, part in enumerate(parts)), -1, path.name]


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            yield picture
    except InputError:
        raise
    except (OSError, ValueError, EOFError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the picture {path}: {error}") from None


def _levels(path: Path, page: int) -> Array:
    from PIL import ImageOps

    with opened(path) as picture:
        picture.seek(page)
        return levels(ImageOps.exif_transpose(picture))


def read(path: Path) -> Movie:
    # They are read later, perhaps from another working directory.
    files = [file.absolute() for file in (_files_in(path) if path.is_dir() else [path])]
    with opened(files[0]) as first:
        # A JPEG's further pages are previews.
        count = 1 if path.is_dir() or first.format == "MPO" else getattr(first, "n_frames", 1)
        if first.mode[0] not in "IFL1":
            warn_if_coloured(np.asarray(first.convert("RGB")), path)
    pages, shape = [(file, n) for file in files for n in range(count)], _levels(files[0], 0).shape

    def frame(k: int) -> Array:
        if (values := _levels(*pages[k])).shape != shape:
            raise InputError(f"{pages[k][0]} has another size than {files[0]}; remove one of them")
        return values

    return movie_of(Stack((len(pages), *shape), float, frame), NAME, path)
