"""A movie as xarray's labelled arrays."""

from typing import Any

import numpy as np

from inoisy_py.config.schema import to_yaml
from inoisy_py.data.frames import DATASETS, light_curve, quantities, summed
from inoisy_py.data.movie import Movie, contents_of, stored_grid
from inoisy_py.data.scales import scales_of
from inoisy_py.errors import InputError


def to_xarray(movie: Movie) -> Any:
    try:
        import xarray
    except ImportError:
        raise InputError("to_xarray needs xarray: install it, or the [xarray] extra") from None
    grid, scales = stored_grid(movie), scales_of(movie)
    stored = {
        name: contents_of(movie).arrays[DATASETS.get(name, name)] for name in quantities(movie)
    }
    arrays: dict[str, Any] = {name: (grid.names, np.asarray(a)) for name, a in stored.items()}
    if summed(movie) == "brightness":
        arrays["light_curve"] = "t", light_curve(movie, "brightness")
        if scales.janskys:
            arrays["flux"] = "t", scales.janskys * arrays["light_curve"][1], {"units": "Jy"}
    nodes: dict[str, Any] = {n: axis.nodes for n, axis in zip(grid.names, grid.axes, strict=True)}
    if scales.hours:
        nodes["hours"] = "t", scales.hours * (grid.t.nodes - grid.t.start), {"units": "h"}
    for name in [name for name in grid.names if name in "xyr"] if scales.microarcseconds else []:
        offsets = nodes[name] - (name != "r") * nodes[name].mean()
        nodes[f"{name}_uas"] = name, scales.microarcseconds * offsets, {"units": "uas"}
    return xarray.Dataset(arrays, nodes, {"config": to_yaml(movie.config)})
