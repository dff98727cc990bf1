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
from inoisy_py.errors import InputError
from inoisy_py.grid import Grid, PolarAngles, RadialAxis, RingGrid, VolumeGrid
from inoisy_py.storage.statistics import Summary

# A file has the oldest version that describes it. Version 2 added rings, and 3 volumes.
FORMAT_VERSION, _VERSIONS = 3, {RingGrid: 2, VolumeGrid: 3}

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

_COUNTS = ("nk", "nj", "ni", "npk", "npj", "npi")
_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "mpi4py", "petsc4py")


def grid_parameters(grid: Grid) -> dict[str, Any]:
    # Rings get no x1 and x2, so that a reader of the C code's layout cannot take them for a box.
    params: dict[str, Any] = {}
    for n, axis in enumerate(grid.axes[: 1 if isinstance(grid, RingGrid | VolumeGrid) else None]):
        params |= {f"x{n}start": axis.start, f"x{n}end": axis.end, f"dx{n}": axis.step}
    for letter, points in zip("kji", grid.shape, strict=False):
        params |= {f"n{letter}": points, f"np{letter}": 1}
    return params


def model_parameters(model: ModelConfig, seed: int) -> dict[str, Any]:
    if not isinstance(model, Disk):
        return {"seed": seed}
    values = {short: getattr(model, name) for short, name in DISK_PARAMETERS.items()}
    return {"seed": seed, "theta": -math.radians(model.opening_angle)} | values | UNUSED_PARAMETERS


def statistics(summaries: Mapping[str, Summary]) -> dict[str, float]:
    """By the suffix of their dataset: raw or env."""
    stats: dict[str, float] = {}
    for suffix, s in summaries.items():
        values = {"min": s.minimum, "max": s.maximum, "avg": s.mean, "var": s.variance}
        stats |= {f"{name}_{suffix}": float(value) for name, value in values.items()}
    return stats


def standard_meta(kind: str, grid: Grid | None = None) -> dict[str, Any]:
    versions = {name: sys.modules[name].__version__ for name in _LIBRARIES if sys.modules.get(name)}
    versions |= {"inoisy_py": inoisy_py.__version__, "hdf5": h5py.version.hdf5_version}
    version = next(
        (n for kind_of_grid, n in _VERSIONS.items() if isinstance(grid, kind_of_grid)), 1
    )
    return {"format_version": version, "kind": kind, "versions": versions}


def write_grid(file: h5py.File, grid: Grid) -> None:
    for n, (name, axis) in enumerate(zip(grid.names, grid.axes, strict=True)):
        scale = file.create_dataset(f"grid/{name}", data=axis.nodes)
        scale.make_scale(name)
        scale.attrs["boundary"] = axis.boundary if n in grid.present else "absent"
        if isinstance(axis, RadialAxis):
            scale.attrs.update(range=[axis.start, axis.end], spacing=axis.spacing)
        if isinstance(axis, PolarAngles):
            scale.attrs["range"] = [axis.start, axis.end]
        for dataset in file["data"].values():
            if n < dataset.ndim:
                dataset.dims[n].attach_scale(scale)


def write_scalars(file: h5py.File, group: str, values: Mapping[str, Any]) -> None:
    """With the C code's types."""
    for name, value in values.items():
        kind = np.uint64 if name == "seed" else np.int32 if name in _COUNTS else float
        file[f"{group}/{name}"] = kind(value)


def write_meta(file: h5py.File, meta: Mapping[str, Any]) -> None:
    attributes = file.create_group("meta").attrs
    for name, value in meta.items():
        attributes[name] = json.dumps(value) if name in JSON_ATTRIBUTES else value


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
