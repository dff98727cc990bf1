"""Our own HDF5 files of fields and images, and the C code's. docs/file-format.md specifies them."""

import math
from pathlib import Path
from typing import Any

import h5py
import yaml

from inoisy_py.config.axes import describe_axes
from inoisy_py.data.movie import Contents, Movie
from inoisy_py.errors import InputError
from inoisy_py.formats import inoisy_plus
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import (
    Axis,
    Grid,
    PolarAngles,
    RadialAxis,
    RingGrid,
    Shells,
    VolumeGrid,
    angle_axis,
)
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.storage import format as layout
from inoisy_py.storage.flow import read_flow, write_flow

NAME = "an HDF5 file of ours or of the C code"
_ARRAYS = ("data/data_raw", "data/data_env")


def recognises(probe: Probe) -> bool:
    return bool(probe.hdf5_groups & {"data", "params"}) or probe.hdf5_kind == "modes"


def read(path: Path) -> Movie:
    file = open_hdf5(path)
    try:
        meta, params = layout.read_meta(file), layout.read_scalars(file, "params")
        if meta.get("kind") == "modes":
            raise InputError(f"{path} holds no movie, but modes; `inference.load_modes` reads it")
        if not meta and inoisy_plus.is_theirs(file):
            return Movie(inoisy_plus.contents(file, path, params))
        grid = _Axes(file, path, params).grid(is_ours=bool(meta))
        if "config" in meta:
            config = yaml.safe_load(meta["config"])
        else:  # The C code's: the equivalent one.
            model, seed = _disk_from(params), params.get("seed", 0)
            config = {"grid": describe_axes(grid), "model": model, "seed": seed}
        stats, arrays = layout.read_scalars(file, "stats"), dict(file["data"].items())
        return Movie(
            Contents(
                grid, arrays, config, meta, params, stats, read_flow(file), None, path, file.close
            )
        )
    except BaseException:
        file.close()
        raise


def write_description(file: h5py.File, contents: Contents) -> None:
    """All but the big arrays, which are there already."""
    if contents.flow:
        write_flow(file, contents.flow)
    for name, values in contents.arrays.items():
        if name.startswith("lc_"):
            file[f"data/{name}"] = values[()]
    layout.write_grid(file, contents.grid)
    layout.write_scalars(file, "params", contents.params)
    layout.write_scalars(file, "stats", contents.stats)
    layout.write_meta(file, contents.meta)


def _disk_from(params: dict[str, Any]) -> dict[str, Any]:
    names = layout.DISK_PARAMETERS
    model = {name: params[short] for short, name in names.items() if short in params}
    if "theta" in params:
        model["opening_angle"] = round(-math.degrees(params["theta"]), 12)
    return {"kind": "disk"} | model


def disk_in(path: Path) -> dict[str, Any]:
    """The `model` section for the C code's /params."""
    with open_hdf5(path) as file:
        model = _disk_from(layout.read_scalars(file, "params"))
    if len(model) == 1:
        raise InputError(f"{path} has none of /params/lam, tau, r12, rct and theta; add them")
    return model


def stored_config(path: Path) -> dict[str, Any]:
    """The config in any of our HDF5 files."""
    with open_hdf5(path) as file:
        meta = layout.read_meta(file)
    if "config" not in meta:
        with read(path) as movie:
            return movie.config
    config = yaml.safe_load(meta["config"])
    if meta["kind"] == "fit" and config["brightness"]["envelope"].get("dataset") == "fit/envelope":
        # It is in this very file, wherever that is now.
        config["brightness"]["envelope"]["file"] = str(path.absolute())
    return config


class _Axes:
    def __init__(self, file: h5py.File, path: Path, params: dict[str, Any]) -> None:
        self._file, self._path, self._params = file, path, params

    def grid(self, is_ours: bool) -> Grid:
        file = self._file
        if "grid/r" in file:
            return self._rings()
        if "grid" in file and is_ours:
            scales = [file[f"grid/{name}"] for name in "txyz" if name in file["grid"]]
            sizes, boundaries = map(len, scales), [scale.attrs["boundary"] for scale in scales]
        else:
            shapes = [file[name].shape for name in _ARRAYS if name in file]
            if not shapes or len(shapes[0]) != 3:
                raise InputError(
                    f"{self._path} holds no movie (a 3-D /data/data_raw or /data/data_env); "
                    "give a file from `inoisy run` or from the C code"
                )
            sizes, boundaries = shapes[0], ["periodic", "dirichlet", "dirichlet"]
        return Grid.of(*map(self._axis, range(4), sizes, boundaries))

    def _axis(self, n: int, size: int, boundary: Any) -> Axis | None:
        if not {f"x{n}start", f"x{n}end"} <= self._params.keys():
            raise InputError(f"{self._path} is not a finished result: /params has no x{n} range")
        start, end = self._params[f"x{n}start"], self._params[f"x{n}end"]
        return None if boundary == "absent" else Axis(size, start, end, boundary)

    def _rings(self) -> Grid:
        t, r, phi = (self._file[f"grid/{name}"] for name in ("t", "r", "phi"))
        start, end = r.attrs["range"].tolist()
        radii = RadialAxis(len(r), start, end, "open", r.attrs["spacing"])
        time = self._axis(0, len(t), t.attrs["boundary"])
        if (theta := self._file.get("grid/theta")) is None:
            return RingGrid.of(time, radii, angle_axis(len(phi)))
        north, south = theta.attrs["range"].tolist()
        angles = PolarAngles(len(theta), north, south, "open")
        return VolumeGrid.of(time, Shells(**vars(radii)), angles, angle_axis(len(phi)))
