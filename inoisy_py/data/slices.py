"""Planes through a volume, as ordinary movies."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates

from inoisy_py.data.movie import Movie, contents_of, name_of
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, VolumeGrid

# The names of each plane's two axes.
PLANES = {"equatorial": "xy", "meridional": "xz"}


def across_the_poles(values: Array, grid: VolumeGrid) -> Array:
    """(…, θ, φ) with one more row at each end, such that a pole has the mean of its circle."""
    rows = [values[..., :1, :], values[..., -1:, :]]
    for n in np.flatnonzero(grid.theta.poles):
        rows[n] = 2 * rows[n].mean(axis=-1, keepdims=True) - rows[n]
    return np.concatenate([rows[0], values, rows[1]], axis=-2)


def sliced(movie: Movie, plane: str) -> Movie:
    """Lengths and times stay in M, since a slice is no picture of the sky."""
    contents = contents_of(movie)
    if len(movie.shape) != 4:
        raise InputError(f"{name_of(movie)} is no volume, and so has no {plane} slice")
    cut = _through_shells if isinstance(contents.grid, VolumeGrid) else _through_a_box
    grid, read = cut(contents.grid, plane)  # type: ignore[arg-type]
    arrays = {
        name: array if array.ndim == 1 else Stack(grid.shape, float, lambda k, a=array: read(a, k))  # type: ignore[misc]
        for name, array in contents.arrays.items()
    }
    config = {name: keys for name, keys in movie.config.items() if name != "observation"}
    meta = movie.meta | {"slice": plane}
    return Movie(replace(contents, grid=grid, arrays=arrays, config=config, meta=meta, flow=None))


def _through_a_box(grid: Grid, plane: str) -> tuple[Grid, Callable[[Array, int], Array]]:
    shown, hidden = (2, 3) if plane == "equatorial" else (3, 2)
    where = (slice(None),) * (hidden - 1) + (int(np.abs(grid.axes[hidden].nodes).argmin()),)
    t = None if grid.still else grid.t
    return Grid.of(t, grid.x, grid.axes[shown]), lambda array, k: array[(k, *where)]


def _through_shells(grid: VolumeGrid, plane: str) -> tuple[Grid, Callable[[Array, int], Array]]:
    square = grid.cartesian()
    x, other = np.broadcast_arrays(*square.frame_points())
    y, z = (other, 0 * x) if plane == "equatorial" else (0 * x, other)
    i = grid.r.index(np.hypot(x, other))
    j = grid.theta.index(np.arctan2(np.hypot(x, y), z))
    inside = grid.r.covers(i) & (np.abs(j - (grid.theta.points - 1) / 2) <= grid.theta.points / 2)
    places = np.array([np.clip(i, 0, grid.r.points - 1), j + 1, np.arctan2(y, x) / grid.phi.step])

    def read(array: Array, k: int) -> Array:
        values = across_the_poles(np.asarray(array[k], float), grid)
        return inside * map_coordinates(values, places, order=1, mode="grid-wrap")

    return square, read
