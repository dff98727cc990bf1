"""What a file holds, as plain data."""

from pathlib import Path
from typing import Any

from inoisy_py.storage.reader import contents_of, describe_axes, grid_of, load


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
