"""Opening our files, and the C code's."""

import json
import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
import yaml

from inoisy_py.config.axes import describe_axes
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid, RadialAxis, RingGrid, angle_axis, describe_shape
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.storage.flow import Flow, read_flow
from inoisy_py.storage.format import DISK_PARAMETERS, FORMAT_VERSION, JSON_ATTRIBUTES

_ARRAYS = ("data/data_raw", "data/data_env")


def read_meta(file: h5py.File) -> dict[str, Any]:
    attributes = file["meta"].attrs if "meta" in file else {}
    meta = {name: np.asarray(value).tolist() for name, value in attributes.items()}
    if meta.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{file.filename} has format version {meta['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}; upgrade inoisy_py"
        )
    return meta | {name: json.loads(meta[name]) for name in JSON_ATTRIBUTES if name in meta}


def read_scalars(file: h5py.File, group: str) -> dict[str, Any]:
    # Early versions of the C code stored each scalar as an array of one.
    members = file.get(group, {}).items()
    return {
        name: np.ravel(data[()])[0].item()
        for name, data in members
        if getattr(data, "size", 0) == 1
    }


def disk_from_parameters(params: dict[str, Any]) -> dict[str, Any]:
    """The `model` section for the C code's /params."""
    model = {name: params[short] for short, name in DISK_PARAMETERS.items() if short in params}
    if "theta" in params:
        model["opening_angle"] = round(-math.degrees(params["theta"]), 12)
    return {"kind": "disk"} | model


def stored_config(path: Path) -> dict[str, Any]:
    """The config in any of our HDF5 files."""
    with open_hdf5(path) as file:
        meta = read_meta(file)
    if "config" not in meta:
        with load(path) as movie:
            return movie.config
    config = yaml.safe_load(meta["config"])
    envelope = config["brightness"]["envelope"]
    if meta["kind"] == "fit" and envelope.get("dataset") == "fit/envelope":
        envelope["file"] = str(path.absolute())  # It is in this very file, wherever that is now.
    return config


class Movie:
    """An open file. `field` and `brightness` are read only as far as they are sliced."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, open_hdf5(path)
        try:
            self.meta = read_meta(self._file)
            self.params = read_scalars(self._file, "params")
            self.stats = read_scalars(self._file, "stats")
            self._grid = self._read_rings() if "grid/r" in self._file else self._read_grid()
            self._view = self._grid.cartesian()
        except InputError:
            self.close()
            raise

    def _read_grid(self) -> Grid:
        if "grid" in self._file and self.meta:
            scales = [self._file[f"grid/{name}"] for name in "txyz" if name in self._file["grid"]]
            sizes, boundaries = map(len, scales), [scale.attrs["boundary"] for scale in scales]
        else:
            shapes = [self._file[name].shape for name in _ARRAYS if name in self._file]
            if not shapes or len(shapes[0]) != 3:
                raise InputError(
                    f"{self.path} holds no movie (a 3-D /data/data_raw or /data/data_env); "
                    "give a file from `inoisy run` or from the C code"
                )
            sizes, boundaries = shapes[0], ["periodic", "dirichlet", "dirichlet"]
        return Grid.of(*map(self._axis, range(4), sizes, boundaries))

    def _axis(self, n: int, size: int, boundary: Any) -> Axis | None:
        if not {f"x{n}start", f"x{n}end"} <= self.params.keys():
            raise InputError(f"{self.path} is not a finished result: /params has no x{n} range")
        start, end = self.params[f"x{n}start"], self.params[f"x{n}end"]
        return None if boundary == "absent" else Axis(size, start, end, boundary)

    def _read_rings(self) -> Grid:
        t, r, phi = (self._file[f"grid/{name}"] for name in ("t", "r", "phi"))
        start, end = r.attrs["range"].tolist()
        radii = RadialAxis(len(r), start, end, "open", r.attrs["spacing"])
        return RingGrid.of(self._axis(0, len(t), t.attrs["boundary"]), radii, angle_axis(len(phi)))

    def _nodes(self, name: str) -> Array:
        if name not in (names := self._grid.names):
            hint = "; `inoisy convert` resamples it onto x and y" * ("r" in names)
            raise InputError(f"{self.path} has the axes {', '.join(names)}, and no {name}{hint}")
        return self._grid.axes[names.index(name)].nodes

    def _dataset(self, name: str) -> h5py.Dataset:
        if name not in self._file:
            raise InputError(f"{self.path} has no /{name}; its output.datasets left that out")
        return self._file[name]

    @property
    def field(self) -> h5py.Dataset:
        return self._dataset("data/data_raw")

    @property
    def brightness(self) -> h5py.Dataset:
        return self._dataset("data/data_env")

    @property
    def light_curve(self) -> Array:
        """The brightness, summed over space, times the cell area."""
        return self._dataset("data/lc_env")[()]

    @property
    def shape(self) -> tuple[int, ...]:
        return self._grid.shape

    @property
    def t(self) -> Array:
        return self._grid.t.nodes

    @property
    def x(self) -> Array:
        return self._nodes("x")

    @property
    def y(self) -> Array:
        return self._nodes("y")

    @property
    def r(self) -> Array:
        """The radii of a file on rings, in the grid's unit of length."""
        return self._nodes("r")

    @property
    def phi(self) -> Array:
        """The angles of a file on rings, in radians from +x."""
        return self._nodes("phi")

    @cached_property
    def config(self) -> dict[str, Any]:
        """The config that made the file; for a file of the C code, the equivalent one."""
        if "config" in self.meta:
            return yaml.safe_load(self.meta["config"])
        model, seed = disk_from_parameters(self.params), self.params.get("seed", 0)
        return {"grid": describe_axes(self._grid), "model": model, "seed": seed}

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Movie {str(self.path)!r}: {describe_shape(self.shape)}>"


def grid_of(movie: Movie) -> Grid:
    """The grid of x and y on which it is seen. Rings are resampled onto this."""
    return movie._view


def stored_grid(movie: Movie) -> Grid:
    return movie._grid


def with_grid(movie: Movie, grid: Grid) -> Movie:
    """Relabel a box's axes, or see rings on another grid."""
    is_rings = isinstance(movie._grid, RingGrid)
    movie._grid, movie._view = movie._grid.with_time(grid.t) if is_rings else grid, grid
    return movie


def flow_of(movie: Movie) -> Flow | None:
    return read_flow(movie._file)


def contents_of(movie: Movie) -> h5py.File:
    return movie._file


def load(path: str | os.PathLike[str]) -> Movie:
    """Open a file that `inoisy run` or the C code wrote. Close it, or use it in a `with`."""
    return Movie(Path(path))
