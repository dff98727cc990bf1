"""What a file holds, as plain data."""

from pathlib import Path
from typing import Any

from inoisy_py.config.axes import describe_axes
from inoisy_py.data.movie import contents_of, stored_grid
from inoisy_py.data.observation import summary
from inoisy_py.formats import kind_of, open_movie, open_observation
from inoisy_py.formats.native import stored_config
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.storage.format import read_meta


def _form(dataset: Any) -> dict[str, Any]:
    return {"shape": dataset.shape, "dtype": str(dataset.dtype)}


def _identity(path: Path) -> dict[str, Any]:
    files = [file for file in path.iterdir() if file.is_file()] if path.is_dir() else [path]
    return {"path": str(path), "bytes": sum(file.stat().st_size for file in files)}


def inventory(path: Path) -> dict[str, Any]:
    if (kind := kind_of(path)) == "observation":
        return {"path": str(path)} | summary(open_observation(path))
    if kind in ("modes", "fit", "photon_ring"):
        with open_hdf5(path) as file:
            meta, group = read_meta(file), file[kind].items()
            arrays = {
                f"{kind}/{name}": _form(item) for name, item in group if hasattr(item, "shape")
            }
        empty: dict[str, Any] = {"grid": {}, "stats": {}}
        return meta | empty | _identity(path) | {"datasets": arrays, "config": stored_config(path)}
    with open_movie(path) as movie:
        facts = {
            "shape": movie.shape,
            "grid": describe_axes(stored_grid(movie)),
            "datasets": {f"data/{n}": _form(a) for n, a in contents_of(movie).arrays.items()},
            "params": movie.params,
            "stats": movie.stats,
            "config": movie.config,
        }
        return movie.meta | _identity(path) | facts
