"""What `infer` is given, with the config that describes it."""

from typing import Any

import numpy as np

from inoisy_py.config.axes import with_axes
from inoisy_py.config.schema import Config
from inoisy_py.data.frames import Frames, chosen_frames, quantities
from inoisy_py.data.movie import Movie, grid_of, is_imported, name_of, stored_grid, with_grid
from inoisy_py.data.observation import Observation
from inoisy_py.data.settings import Layers, data_config, remembering
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid, RingGrid

_DEFAULT_POINTS, _FEWEST_FRAMES = 64, 16


def config_of(data: Movie | Observation, layers: Layers) -> Config:
    if isinstance(data, Observation):
        axes = {name: {"points": _DEFAULT_POINTS} for name in "txy"}
        stored: dict[str, Any] = data.config or {"grid": axes, "model": {"kind": "disk"}}
        return data_config(stored, str(data.path or "the observation"), layers)
    if is_imported(data):  # The fit matches the ends of any movie, and describes a loop.
        return remembering(with_grid(data, grid_of(data).with_periodic_time()), layers)[1]
    return data_config(with_axes(data.config, grid_of(data)), name_of(data), layers)


def cube_of(movie: Movie, wanted: str, grid: Grid) -> tuple[Array, bool]:
    """The frames, and whether they are a brightness. Rings are resampled onto the grid."""
    if isinstance(stored_grid(movie), RingGrid):
        movie = with_grid(movie, grid.with_time(grid_of(movie).t))
    if wanted == "auto":
        wanted = "field" if "field" in quantities(movie) else "brightness"
    # Someone else's one array is whichever the user says.
    values = Frames(movie, None if is_imported(movie) else wanted).dataset[()]
    if values.ndim != 3:
        raise InputError(f"{name_of(movie)} has a z axis; give a movie on (t, x, y)")
    if not np.isfinite(values).all():
        index = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
        raise InputError(f"{name_of(movie)} has a NaN or an infinity at {index}; replace it")
    return np.asarray(values, float), wanted == "brightness"


def without_blends(movie: Movie, values: Array, grid: Grid) -> tuple[Array, Grid, list[str]]:
    """Of a movie whose times were uneven, its longest even run, and a note that says so.

    Blended frames are too smooth in time, which turns the opening angle by several degrees.
    """
    if not (run := movie.meta.get("inputs", {}).get("unblended")):
        return values, grid, []
    if len(kept := chosen_frames(run, len(values))) < _FEWEST_FRAMES:
        return (
            values,
            grid,
            [
                "the times are uneven, so blends of frames were fitted, and the angles can be "
                "several degrees off, whatever their errors say; give a run of "
                f"{_FEWEST_FRAMES} even frames or more"
            ],
        )
    start, step = float(grid.t.nodes[kept.start]), kept.step * grid.t.step
    t = Axis(len(kept), start, start + len(kept) * step, grid.t.boundary)
    note = f"the times are uneven, so only the longest even run, of {len(kept)} frames, was fitted"
    return values[kept], grid.with_time(t), [note]
