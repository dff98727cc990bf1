"""What a file holds, as plain data."""

import contextlib
import re
from pathlib import Path
from typing import Any

from inoisy_py.config.archives import plain_suffix, read_plain
from inoisy_py.config.axes import describe_axes
from inoisy_py.hdf5 import is_hdf5, open_hdf5
from inoisy_py.storage.reader import (
    contents_of,
    load,
    read_meta,
    stored_config,
    stored_grid,
)

_FIRST_BYTES = 4096
_FORMATS = {".uvfits": "uvfits", ".uvf": "uvfits", ".fits": "uvfits", ".csv": "table"}


def visibility_format(path: Path) -> str | None:
    """`uvfits` or `table`, by the content if that tells, or else by the name."""
    start = b""
    with contextlib.suppress(OSError):  # Only a regular file: a pipe could not be read again.
        start = read_plain(path, _FIRST_BYTES) if path.is_file() else start
    if start.startswith(b"SIMPLE  ="):
        return "uvfits"
    if start.startswith(b"\x89HDF"):
        return None
    # Without its NULs, UTF-16 reads as ASCII.
    if re.search(rb"SRC:.*DATE\(MJD\):", start.replace(b"\0", b""), re.IGNORECASE):
        return "table"
    return _FORMATS.get(plain_suffix(path))


def kind_of(path: Path) -> str:
    """`field`, `images`, `modes`, `fit`, `observation`, or for any other text `config`."""
    if visibility_format(path):
        return "observation"
    if not is_hdf5(path) and path.suffix.lower() not in (".h5", ".hdf5"):
        return "config"
    with open_hdf5(path) as file:
        return read_meta(file).get("kind", "field")


def _form(dataset: Any) -> dict[str, Any]:
    return {"shape": dataset.shape, "dtype": str(dataset.dtype)}


def _identity(path: Path) -> dict[str, Any]:
    return {"path": str(path), "bytes": path.stat().st_size}


def inventory(path: Path) -> dict[str, Any]:
    if kind_of(path) in ("modes", "fit"):
        with open_hdf5(path) as file:
            meta = read_meta(file)
            group = file[meta["kind"]].items()
            arrays = {
                f"{meta['kind']}/{name}": _form(item)
                for name, item in group
                if hasattr(item, "shape")
            }
        empty: dict[str, Any] = {"grid": {}, "stats": {}}
        return meta | empty | _identity(path) | {"datasets": arrays, "config": stored_config(path)}
    with load(path) as movie:
        datasets = {
            f"data/{name}": _form(dataset) for name, dataset in contents_of(movie)["data"].items()
        }
        return (
            movie.meta
            | _identity(path)
            | {
                "shape": movie.shape,
                "grid": describe_axes(stored_grid(movie)),
                "datasets": datasets,
                "params": movie.params,
                "stats": movie.stats,
                "config": movie.config,
            }
        )
