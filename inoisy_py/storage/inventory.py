"""What a file holds, as plain data."""

from pathlib import Path
from typing import Any

from inoisy_py.hdf5 import is_hdf5, open_hdf5, starts_with
from inoisy_py.storage.reader import contents_of, describe_axes, grid_of, load, read_meta


def kind_of(path: Path) -> str:
    """`field`, `images`, `modes`, `fit`, `observation`, or for any other text `config`."""
    if starts_with(path, b"SIMPLE") or path.suffix.lower() in (".uvfits", ".csv"):
        return "observation"
    if not is_hdf5(path) and path.suffix.lower() not in (".h5", ".hdf5"):
        return "config"
    with open_hdf5(path) as file:
        return read_meta(file).get("kind", "field")


def inventory(path: Path) -> dict[str, Any]:
    with load(path) as movie:
        datasets = {
            f"data/{name}": {"shape": dataset.shape, "dtype": str(dataset.dtype)}
            for name, dataset in contents_of(movie)["data"].items()
        }
        return movie.meta | {
            "path": str(path),
            "bytes": path.stat().st_size,
            "shape": movie.shape,
            "grid": describe_axes(grid_of(movie)),
            "datasets": datasets,
            "params": movie.params,
            "stats": movie.stats,
            "config": movie.config,
        }
