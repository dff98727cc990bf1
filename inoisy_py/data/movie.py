"""The one kind of movie that goes into and comes out of every stage."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from inoisy_py.data.pictures import figure_of
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, RingGrid, describe_shape
from inoisy_py.storage.flow import Flow, VolumeFlow

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Contents:
    """`arrays` has the names of a file's /data. Each is in memory, or is read as it is sliced."""

    grid: Grid
    arrays: Mapping[str, Any]
    config: dict[str, Any]
    meta: dict[str, Any]
    params: dict[str, Any] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)
    flow: Flow | VolumeFlow | None = None
    # The grid of x and y onto which rings are resampled, if it is not the square around them.
    view: Grid | None = None
    path: Path | None = None
    close: Callable[[], None] = lambda: None


class Movie:
    """A field and its brightness, or images of the sky, on (t, x, y), (t, r, φ) or (t, r, θ, φ).

    `simulate`, `trace`, `load` and `Movie.from_array` make one. The arrays of one on a file are
    read only as far as they are sliced; close it, or use it in a `with`.

    Example:
        >>> movie = Movie.from_array(np.ones((4, 8, 8)), t=(0, 100))
        >>> movie.t
        array([ 0., 25., 50., 75.])
    """

    def __init__(self, contents: Contents) -> None:
        self._contents, self.path = contents, contents.path
        self.config, self.meta = contents.config, contents.meta
        self.params, self.stats = contents.params, contents.stats

    @staticmethod
    def from_array(
        brightness: ArrayLike,
        *,
        t: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        periodic: bool | None = None,
        stokes_q: ArrayLike | None = None,
        stokes_u: ArrayLike | None = None,
        **sections: Any,
    ) -> "Movie":
        """A movie of your own.

        Args:
            brightness: Real numbers on (t, x, y), or on (x, y) for a still image. x runs to the
                right and y up: an array on (t, y, x) would turn the wrong way. It is not copied.
                One that is negative about as often as positive is taken as a field.
            t, x, y: Each axis's (start, end), with the end excluded, or its nodes. For `trace`
                they are in GM/c³ and GM/c², with the black hole at 0. Uneven times are resampled.
                The defaults are (0, 100), (−10, 10) and (−10, 10).
            periodic: Whether the first frame follows the last. By default, if it looks so.
            stokes_q, stokes_u: Its polarization, relative to +y and shaped like the brightness.
            sections: Config sections for the movie to remember, such as `observation={...}`.

        Example:
            >>> Movie.from_array(np.ones((4, 8, 8)), t=(0, 100), x=(-10, 10), y=(-10, 10)).shape
            (4, 8, 8)
        """
        from inoisy_py.data.arrays import movie_of_array

        planes = {"I": brightness, "Q": stokes_q, "U": stokes_u}
        return movie_of_array(planes, {"t": t, "x": x, "y": y}, periodic, sections)

    def _nodes(self, name: str) -> Array:
        grid = self._contents.grid
        if name not in grid.names:
            hint = "; `inoisy convert` resamples it onto x and y" * isinstance(grid, RingGrid)
            axes = ", ".join(grid.names)
            raise InputError(f"{name_of(self)} has the axes {axes}, and no {name}{hint}")
        return grid.axes[grid.names.index(name)].nodes

    def _array(self, name: str) -> Any:
        if name not in self._contents.arrays:
            is_made = self.meta.get("kind") == "field" and not is_imported(self)
            cause = "; its output.datasets left that out" * is_made
            if name.startswith("stokes"):
                cause = "; trace a disk with emission: synchrotron"
            raise InputError(f"{name_of(self)} has no /data/{name}{cause}")
        return self._contents.arrays[name]

    @property
    def field(self) -> Any:
        return self._array("data_raw")

    @property
    def brightness(self) -> Any:
        return self._array("data_env")

    @property
    def stokes_q(self) -> Any:
        """Of a polarized movie, in the brightness's unit. Q > 0 is an electric vector along y."""
        return self._array("stokes_q")

    @property
    def stokes_u(self) -> Any:
        """U > 0 is an electric vector between +y and −x."""
        return self._array("stokes_u")

    @property
    def light_curve(self) -> Array:
        """The brightness, summed over space, times the cell area."""
        from inoisy_py.data.frames import light_curve

        return light_curve(self, "brightness")

    @property
    def shape(self) -> tuple[int, ...]:
        return self._contents.grid.shape

    @property
    def t(self) -> Array:
        return self._contents.grid.t.nodes

    @property
    def x(self) -> Array:
        return self._nodes("x")

    @property
    def y(self) -> Array:
        return self._nodes("y")

    @property
    def r(self) -> Array:
        """The radii of a movie on rings, in the grid's unit of length."""
        return self._nodes("r")

    @property
    def theta(self) -> Array:
        """The polar angles of a volume, in radians from +z."""
        return self._nodes("theta")

    @property
    def phi(self) -> Array:
        """The angles of a movie on rings, in radians from +x."""
        return self._nodes("phi")

    def save(
        self, path: str | os.PathLike[str], *, format: str | None = None, force: bool = False
    ) -> None:
        """Write it, a frame at a time.

        Args:
            path: Its ending chooses the format: .h5 (ours, which alone keeps everything), .hdf5
                (eht-imaging's), .fits, .npy, .gif or .mp4; or a volume's .xdmf.
            format: `inoisy`, `eht-imaging`, `fits`, `npy`, `gif`, `mp4` or `xdmf`, whatever the
                name.
            force: Replace an existing file.
        """
        from inoisy_py.formats import save_movie

        save_movie(self, Path(path), format, force)

    def plot(
        self, panel: str = "overview", *, beside: Sequence["Movie"] = (), **options: Any
    ) -> "Figure":
        """A matplotlib figure, as `inoisy plot` draws it.

        Args:
            panel: `overview`, `frame`, `mean`, `strip`, `light-curve`, and so on.
            beside: Other movies, whose curves are drawn with this one's; `label` names them all.
            options: The command's flags, such as `frame=3`, `of="field"`, `beam=20` (µas) or
                `overlay=["critical-curve"]`, and config sections, such as `observation={...}`.
        """
        return figure_of(self, panel=panel, beside=beside, **options)

    def to_xarray(self) -> Any:
        """An xarray Dataset of all its arrays, read into memory. It needs the [xarray] extra."""
        from inoisy_py.data.labelled import to_xarray

        return to_xarray(self)

    def close(self) -> None:
        """Close its file, if it has one."""
        self._contents.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        place = repr(str(self.path)) if self.path else "in memory"
        return f"<Movie {place}: {describe_shape(self.shape)}>"


def contents_of(movie: Movie) -> Contents:
    return movie._contents


def name_of(movie: Movie) -> str:
    """For messages."""
    return str(movie.path or "the movie")


def is_traced(movie: Movie) -> bool:
    return movie.meta.get("kind") == "images"


def is_imported(movie: Movie) -> bool:
    """Whether it is someone else's. Its config's model is then only a guess to start from."""
    return "imported" in movie.meta.get("inputs", {})


def grid_of(movie: Movie) -> Grid:
    """The grid of x and y on which it is seen. Rings are resampled onto this."""
    return movie._contents.view or movie._contents.grid.cartesian()


def stored_grid(movie: Movie) -> Grid:
    return movie._contents.grid


def flow_of(movie: Movie) -> Flow | None:
    flow = movie._contents.flow
    return flow if isinstance(flow, Flow) else None


def is_volume(movie: Movie) -> bool:
    """One of ours on (t, r, θ, φ), or one of inoisy+ on (t, x, y, z)."""
    return len(movie.shape) == 4 and "theta" in movie.config["grid"]


def changed(movie: Movie, **parts: Any) -> Movie:
    """Another view of the same arrays and the same open file."""
    return Movie(replace(movie._contents, **parts))


def with_grid(movie: Movie, grid: Grid) -> Movie:
    """With a box's axes relabelled, or with rings seen on another grid."""
    own, flow, arrays = stored_grid(movie), flow_of(movie), dict(movie._contents.arrays)
    if flow:
        flow = replace(flow, pattern_speed=flow.pattern_speed * own.t.length / grid.t.length)
    if isinstance(own, RingGrid):
        return changed(movie, grid=own.with_time(grid.t), view=grid, flow=flow)
    for name in arrays.keys() & {"lc_raw", "lc_env"}:
        arrays[name] = np.asarray(arrays[name]) * (grid.cell_area / own.cell_area)
    return changed(movie, grid=grid, arrays=arrays, flow=flow)
