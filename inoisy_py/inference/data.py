"""Whatever `inoisy infer` is given, with the config that describes it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.analysis.frames import Frames, quantities
from inoisy_py.config.axes import with_axes
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, RingGrid
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.interferometry.ehtim_movie import ehtim_frames, is_ehtim_movie
from inoisy_py.interferometry.files import read_observation
from inoisy_py.interferometry.observation import Observation
from inoisy_py.progress import log
from inoisy_py.storage.inventory import kind_of
from inoisy_py.storage.npy import read_npy
from inoisy_py.storage.reader import grid_of, load, stored_grid, with_grid

_DEFAULT_POINTS = 64


@dataclass(frozen=True)
class Data:
    """One of `cube`, `observation` and a movie at `path`. `stored` is the config to start from."""

    path: Path
    stored: dict[str, Any]
    cube: Array | None = None
    observation: Observation | None = None

    def movie(self, wanted: str, grid: Grid) -> tuple[Array, bool]:
        """The frames, and whether they are a brightness. Rings are resampled onto the grid."""
        if self.cube is not None:
            values = self.cube
            # Noise can take a faint pixel below zero, but a field is below zero half the time.
            bright = wanted == "brightness" or (wanted == "auto" and _mostly_positive(values))
        else:
            with load(self.path) as movie:
                if isinstance(stored_grid(movie), RingGrid):
                    with_grid(movie, grid.with_time(grid_of(movie).t))
                name = (
                    wanted
                    if wanted != "auto"
                    else "field"
                    if "field" in quantities(movie)
                    else "brightness"
                )
                values, bright = Frames(movie, name).dataset[()], name == "brightness"
        if values.ndim != 3:
            raise InputError(f"{self.path} has a z axis; give a movie on (t, x, y)")
        if not np.isfinite(values).all():
            index = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
            raise InputError(f"{self.path} has a NaN or an infinity at {index}; replace it")
        return np.asarray(values, float), bright


def _mostly_positive(values: Array) -> bool:
    mean = values.mean(axis=0)
    return bool(values.min() >= 0 or -mean.min() < 0.1 * mean.max())


def _bare(shape: tuple[int, ...]) -> dict[str, Any]:
    return {
        "grid": {name: {"points": n} for name, n in zip("txy", shape, strict=True)},
        "model": {"kind": "disk"},
    }


def open_data(path: Path) -> Data:
    if path.suffix.lower() == ".npy":
        cube = read_npy(path)
        if cube.ndim != 3 or cube.dtype.kind not in "fiu" or not cube.size:
            raise InputError(f"{path} must be a real array with the axes (t, x, y)")
        return Data(path, _bare(cube.shape), cube)
    if kind_of(path) == "observation":
        observation = read_observation(path)
        return Data(
            path, observation.config or _bare((_DEFAULT_POINTS,) * 3), observation=observation
        )
    with open_hdf5(path) as file:
        if is_ehtim_movie(file):
            cube = ehtim_frames(file)
            return Data(path, _bare(cube.shape), cube)
    with load(path) as movie:
        if movie.meta.get("kind") == "images":
            log.warning("%s is ray traced, but the fitted model is flat and unlensed", path)
        return Data(path, with_axes(movie.config, grid_of(movie)))
