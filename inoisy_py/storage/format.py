"""Everything in a file but its big arrays. docs/file-format.md is the specification."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

import inoisy_py
from inoisy_py.config.models import Disk, ModelConfig
from inoisy_py.grid import Grid, RadialAxis, RingGrid
from inoisy_py.storage.statistics import Summary

# A file has the oldest version that describes it. Version 2 added rings.
FORMAT_VERSION, _WITHOUT_RINGS = 2, 1

# The C code's names for the disk's parameters. Its `theta` is −opening_angle, in radians.
DISK_PARAMETERS = {
    "lam": "length_per_radius",
    "tau": "correlation_orbits",
    "r12": "axis_ratio",
    "rct": "core_radius",
}
# The C code demands these two, and uses neither.
UNUSED_PARAMETERS = {"mass": 1e6, "mdot": 1e-7}
# Attributes that hold a mapping, as JSON.
JSON_ATTRIBUTES = ("versions", "timings", "inputs", "result")

_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "mpi4py", "petsc4py")


def write_grid(file: h5py.File, grid: Grid) -> None:
    # Rings get no x1 and x2, so that a reader of the C code's layout cannot take them for a box.
    boxed = 1 if isinstance(grid, RingGrid) else len(grid.axes)
    for n, (name, axis) in enumerate(zip(grid.names, grid.axes, strict=True)):
        if n < boxed:
            file[f"params/x{n}start"], file[f"params/x{n}end"] = axis.start, axis.end
            file[f"params/dx{n}"] = axis.step
        scale = file.create_dataset(f"grid/{name}", data=axis.nodes)
        scale.make_scale(name)
        scale.attrs["boundary"] = axis.boundary if n in grid.present else "absent"
        if isinstance(axis, RadialAxis):
            scale.attrs.update(range=[axis.start, axis.end], spacing=axis.spacing)
        for dataset in file["data"].values():
            if n < dataset.ndim:
                dataset.dims[n].attach_scale(scale)
    for letter, points in zip("kji", grid.shape, strict=False):
        file[f"params/n{letter}"], file[f"params/np{letter}"] = np.int32(points), np.int32(1)


def write_model(file: h5py.File, model: ModelConfig, seed: int) -> None:
    file["params/seed"] = np.uint64(seed)
    if isinstance(model, Disk):
        values = {short: getattr(model, name) for short, name in DISK_PARAMETERS.items()}
        values |= UNUSED_PARAMETERS | {"theta": -math.radians(model.opening_angle)}
        for name, value in values.items():
            file[f"params/{name}"] = value


def write_summary(file: h5py.File, suffix: str, summary: Summary) -> None:
    file[f"data/lc_{suffix}"] = summary.light_curve
    file[f"stats/min_{suffix}"], file[f"stats/max_{suffix}"] = summary.minimum, summary.maximum
    file[f"stats/avg_{suffix}"], file[f"stats/var_{suffix}"] = summary.mean, summary.variance


def write_meta(file: h5py.File, kind: str, meta: Mapping[str, Any]) -> None:
    versions = {name: sys.modules[name].__version__ for name in _LIBRARIES if sys.modules.get(name)}
    versions |= {"inoisy_py": inoisy_py.__version__, "hdf5": h5py.version.hdf5_version}
    attributes = file.create_group("meta").attrs
    version = FORMAT_VERSION if "grid/r" in file else _WITHOUT_RINGS
    standard = {"format_version": version, "kind": kind, "versions": versions}
    for name, value in (standard | dict(meta)).items():
        attributes[name] = json.dumps(value) if name in JSON_ATTRIBUTES else value
