"""The files of inoisy+: a field on (t, x, y, z), with its nodes in the middles of the cells."""

import math
from pathlib import Path
from typing import Any

import h5py

from inoisy_py.config.axes import describe_axes
from inoisy_py.data.movie import Contents
from inoisy_py.errors import InputError
from inoisy_py.grid import Axis, Grid

_ARRAYS = ("data_raw", "data_env")
_KINDS = {0: "torus", 1: "jet", 2: "torus_and_jet"}
# Their names for those of our keys that set the light and the gas.
_TORUS = {"torus_r0": "radius", "torus_ar": "width", "torus_az": "height"}
_JET = {"jet_width": "width", "jet_opening": "opening", "jet_vpol": "speed"}


def is_theirs(file: h5py.File) -> bool:
    return any(getattr(file.get(f"data/{name}"), "ndim", 0) == 4 for name in _ARRAYS)


def contents(file: h5py.File, path: Path, params: dict[str, Any]) -> Contents:
    arrays = {name: file[f"data/{name}"] for name in (*_ARRAYS, "lc_raw") if name in file["data"]}
    shape, axes = next(iter(arrays.values())).shape, []
    if any(arrays[name].shape != shape for name in _ARRAYS if name in arrays) or not math.prod(
        shape
    ):
        raise InputError(
            f"{path}: /data/data_raw and data_env must have one shape, and not be empty"
        )
    for n, points in enumerate(shape):
        start, end = params.get(f"x{n}start", math.nan), params.get(f"x{n}end", math.nan)
        if not -math.inf < start < end < math.inf:
            raise InputError(f"{path} is not a finished result: /params has no x{n} range")
        half = (end - start) / points / 2
        axes.append(Axis(points, start + half, end + half, "dirichlet" if n else "periodic"))
    grid = Grid.of(*axes)
    # The equivalent volume of ours.
    space: dict[str, Any] = {name: {} for name in ("r", "theta", "phi")}
    config = {"grid": {"t": describe_axes(grid)["t"]} | space, "model": _model(path, params)}
    config["black_hole"] = {"spin": params.get("spin", 0.94)}
    stats = {name: value for name, value in params.items() if name.endswith("_raw")}
    return Contents(grid, arrays, config, {}, params, stats, path=path, close=file.close)


def _model(path: Path, params: dict[str, Any]) -> dict[str, Any]:
    if (kind := _KINDS.get(params.get("component", 2))) is None:
        raise InputError(f"{path}: /params/component must be 0, 1 or 2")
    parts = {
        part: {ours: params[theirs] for theirs, ours in names.items() if theirs in params}
        for part, names in (("torus", _TORUS), ("jet", _JET))
    }
    if "betar" in params:
        parts["torus"]["infall"] = round(1 - params["betar"], 12)
    return {"kind": kind} | parts.get(kind, parts)
