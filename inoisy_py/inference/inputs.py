"""What `infer` is given, with the config that describes it."""

from typing import Any

import numpy as np

from inoisy_py.config.axes import with_axes
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.data.frames import Frames, chosen_frames, quantities
from inoisy_py.data.movie import Movie, grid_of, is_imported, name_of, stored_grid, with_grid
from inoisy_py.data.observation import Observation
from inoisy_py.data.settings import Layers, data_config, remembering
from inoisy_py.data.sky import gravitational_hours
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid, RingGrid

_DEFAULT_POINTS, _FEWEST_FRAMES = 64, 16
# In M. Nearly all of a black hole's light at these frequencies is within it.
_HALF_WIDTH = 16.0


def config_of(data: Movie | Observation, layers: Layers) -> Config:
    if isinstance(data, Observation):
        name = str(data.path or "the observation")
        stored = data.config or _defaults_for(data, data_config(_defaults(), name, layers))
        return data_config(stored, name, layers)
    if is_imported(data):
        return remembering(data, layers)[1]
    return data_config(with_axes(data.config, grid_of(data)), name_of(data), layers)


def _defaults() -> dict[str, Any]:
    """Someone else's source does not repeat itself."""
    axes: dict[str, Any] = {name: {"points": _DEFAULT_POINTS} for name in "txy"}
    axes["t"]["boundary"] = "open"
    return {"grid": axes, "model": {"kind": "disk"}}


def _defaults_for(data: Observation, given: Config) -> dict[str, Any]:
    """A mass puts the data's times in M; with a distance, the frame holds a black hole's image."""
    defaults, sky = _defaults(), given.observation or ObservationConfig()
    if sky.mass and (hours := float(np.ptp(data.time))):
        defaults["grid"]["t"]["range"] = [
            0,
            hours / gravitational_hours(sky.mass) * (1 + 1 / (_DEFAULT_POINTS - 1)),
        ]
    if sky.mass and sky.distance:
        for name in "xy":
            defaults["grid"][name]["range"] = [-_HALF_WIDTH, _HALF_WIDTH]
    return defaults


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


def real_times_of(movie: Movie, grid: Grid) -> Array | None:
    """If its times were uneven: those of the frames that its own were blended from."""
    places = movie.meta.get("inputs", {}).get("blended_from")
    return None if places is None else grid.t.start + grid.t.step * np.array(places)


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
