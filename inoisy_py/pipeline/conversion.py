"""The story of `inoisy convert`: a movie, on a grid of x and y, in another format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from inoisy_py.config.loading import load_config
from inoisy_py.data.frames import DATASETS, Frames, quantities
from inoisy_py.data.movie import (
    Contents,
    Movie,
    changed,
    contents_of,
    flow_of,
    grid_of,
    is_imported,
    name_of,
    stored_grid,
)
from inoisy_py.data.scales import settings_of
from inoisy_py.data.settings import Layers, remembering
from inoisy_py.data.stack import Stack
from inoisy_py.data.stokes import (
    is_polarized,
    is_q_or_u,
    polarized_names,
    q_and_u,
    relative_to_north,
)
from inoisy_py.errors import InputError
from inoisy_py.formats import save_movie
from inoisy_py.formats.destination import InFile, copy_movie
from inoisy_py.grid import RingGrid, describe_shape
from inoisy_py.parallel.memory import check_memory
from inoisy_py.progress import log
from inoisy_py.storage.format import model_parameters

_BYTES_PER_PIXEL = 250
_TOLERATED_FLUX_ERROR = 0.05


def is_on_rings(movie: Movie) -> bool:
    return isinstance(stored_grid(movie), RingGrid)


def convert(
    movie: Movie, layers: Layers, quantity: str | None, path: Path, format: str, force: bool
) -> None:
    """With a `quantity`, a format that holds one array gets that one."""
    movie = remembering(movie, layers)[0] if layers else movie
    if is_on_rings(movie):
        _check_view(movie)
    if format != "inoisy":
        save_movie(
            _only(movie, quantity, format != "npy") if quantity else movie, path, format, force
        )
    elif quantity:
        raise InputError("--of is for formats that hold one array, and ours keeps them all")
    elif is_on_rings(movie):
        summaries = copy_movie(
            _resampled(movie), InFile(path, force, inputs=filter(None, [movie.path]))
        )
        if "env" in summaries:
            _warn_of_lost_flux(movie, summaries["env"].light_curve.sum())
    else:
        copy_movie(_marked(movie) if layers else movie, InFile(path, force))


def _only(movie: Movie, quantity: str, is_on_the_sky: bool) -> Movie:
    """That quantity, with its own Q and U. The brightness's light curve stays, to give its flux."""
    stored = Frames(movie, quantity).stored
    if quantity == "field":
        return changed(movie, arrays={"data_raw": stored})
    if is_q_or_u(quantity) and is_on_the_sky:
        angle = settings_of(movie).position_angle
        stored = relative_to_north(contents_of(movie).arrays, angle)[quantity]
    arrays = {"data_env": stored, "lc_env": movie.light_curve}
    if is_polarized(movie, quantity):
        arrays.update(zip(polarized_names("brightness"), q_and_u(movie, quantity), strict=True))
    return changed(movie, arrays=arrays)


def _marked(movie: Movie) -> Movie:
    """Its axes may no longer be those of its config, so it must not pass for that run's result."""
    inputs = movie.meta.get("inputs", {}) | {"converted": name_of(movie)}
    return movie if is_imported(movie) else changed(movie, meta=movie.meta | {"inputs": inputs})


def _check_view(movie: Movie) -> None:
    grid = grid_of(movie)
    check_memory(_BYTES_PER_PIXEL * grid.size // grid.t.points, 1)
    if not (covered := Frames(movie).dataset.covered).any():
        raise InputError(
            f"no node of this grid lies on the rings of {name_of(movie)}; check its range"
        )
    empty = 100 * (1 - covered.mean())
    log.info("%s nodes; the %.1f%% off the rings are zero", describe_shape(grid.shape), empty)


def _resampled(movie: Movie) -> Movie:
    views = {DATASETS[name]: Frames(movie, name) for name in quantities(movie)}
    arrays = {
        name: Stack(f.dataset.shape, f.stored.dtype, f.__getitem__) for name, f in views.items()
    }
    config, flow = load_config(movie.config), flow_of(movie)
    assert flow is not None
    meta = {"inputs": {"rings": str(movie.path.resolve()) if movie.path else "in memory"}}
    params = model_parameters(config.model, config.seed)
    flow = replace(flow, envelope=Frames(movie).dataset.envelope)
    return Movie(Contents(grid_of(movie), arrays, config.to_dict(), meta, params, flow=flow))


def _warn_of_lost_flux(movie: Movie, kept: float) -> None:
    # For the default square, the view itself has warned.
    is_chosen = grid_of(movie).axes[1:] != stored_grid(movie).cartesian().axes[1:]
    if (
        is_chosen
        and (whole := np.sum(movie.light_curve)) > 0
        and abs(kept / whole - 1) > _TOLERATED_FLUX_ERROR
    ):
        log.warning(
            "this grid has %.0f%% of the rings' flux: it crops the bright part, or its nodes "
            "are too far apart for it; change the points and ranges of grid.x and grid.y",
            100 * kept / whole,
        )
