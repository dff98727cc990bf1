"""A movie's config with a file's, flags' or keywords' keys laid over it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from inoisy_py.config.axes import describe_axes, with_axes
from inoisy_py.config.document import Document
from inoisy_py.config.loading import config_for_data, for_these_axes
from inoisy_py.config.schema import Config
from inoisy_py.data.movie import (
    Movie,
    changed,
    grid_of,
    is_imported,
    is_traced,
    is_volume,
    name_of,
    stored_grid,
    with_grid,
)
from inoisy_py.data.scales import settings_of
from inoisy_py.data.sky import gravitational_angle, gravitational_hours
from inoisy_py.errors import InputError
from inoisy_py.grid import Grid, RingGrid, describe_shape
from inoisy_py.progress import log

Layers = Sequence[Document]
_HOW_A_FIELD_IS_MADE = ("grid", "model", "field", "brightness", "seed")


def data_config(stored: Mapping[str, Any], name: str, layers: Layers) -> Config:
    fitting = [for_these_axes(layer, stored) if layer.is_file else layer for layer in layers]
    return config_for_data(stored, name, fitting)


def as_made(movie: Movie, layers: Layers) -> tuple[Movie, Config]:
    """For a stage that takes a finished movie as it is: how that was made cannot be changed.

    Someone else's movie can be told its axes, and what it is a movie of.
    """
    if is_imported(movie):
        return remembering(movie, layers)
    name = name_of(movie)
    made, wanted = (data_config(movie.config, name, some) for some in ([], layers))
    fixed = {section: getattr(made, section) for section in _HOW_A_FIELD_IS_MADE}
    if moot := [section for section, value in fixed.items() if getattr(wanted, section) != value]:
        log.warning("%s is already made, so a new %s has no effect", name, " or ".join(moot))
    config = wanted.model_copy(update=fixed)
    return changed(movie, config=config.to_dict()), config


def remembering(movie: Movie, layers: Layers) -> tuple[Movie, Config]:
    """With the ranges and boundaries that the layers give its axes; rings take any points too.

    The config is on those axes. The movie's own stays true to the field that it was made from.
    """
    if is_volume(movie):
        return as_made(movie, layers)
    name, own = name_of(movie), grid_of(movie)
    config = data_config(with_axes(movie.config, own), name, layers)
    grid = config.grid.build()
    # A config file's grid is that of the field, and not of the images made from it.
    if is_traced(movie) and any(layer.is_file for layer in layers):
        grid = own
    fixed = 1 if isinstance(stored_grid(movie), RingGrid) else None
    if grid.shape[:fixed] != movie.shape[:fixed] or isinstance(grid, RingGrid):
        raise InputError(
            f"{name} is {describe_shape(movie.shape)}, but the config's grid is "
            f"{describe_shape(grid.shape)}; make them equal"
        )
    if is_imported(movie):
        return _told(movie, config, grid)
    later = {k: v for k, v in config.to_dict().items() if k in ("observation", "inference")}
    movie = changed(movie, config=movie.config | later)
    return (movie if grid == own else with_grid(movie, grid)), config


def _told(movie: Movie, config: Config, grid: Grid) -> tuple[Movie, Config]:
    """A header's size and times stand. With a mass and a distance they give the ranges in M."""
    before, after, own = settings_of(movie), config.observation, grid_of(movie)
    guessed, factors = movie.meta["inputs"]["guessed"], {}
    if after and after.mass and before.duration:
        factors["t"] = before.duration / gravitational_hours(after.mass) / own.t.length
    if after and after.mass and after.distance and before.field_of_view:
        width = before.field_of_view / gravitational_angle(after.mass, after.distance)
        factors |= dict.fromkeys("xy", width / own.x.length)
    axes, unknown = list(grid.axes), ""
    for n, (name, axis, old) in enumerate(zip("txy", grid.axes, own.axes, strict=True)):
        if name not in guessed or (axis.start, axis.end) != (old.start, old.end):
            continue
        if name in factors:
            axes[n] = replace(axis, start=axis.start * factors[name], end=axis.end * factors[name])
        else:
            unknown += name
    grid = replace(grid, axes=tuple(axes))
    config = config_for_data(config.to_dict() | {"grid": describe_axes(grid)}, name_of(movie), [])
    meta = movie.meta | {"inputs": movie.meta["inputs"] | {"guessed": unknown}}
    return changed(with_grid(movie, grid), config=config.to_dict(), meta=meta), config


def warn_of_guessed_axes(movie: Movie, names: str, purpose: str) -> None:
    """`purpose` says what depends on those axes' ranges."""
    grid, guessed = grid_of(movie), movie.meta.get("inputs", {}).get("guessed", "")
    axes = {
        n: grid.axes["txy".index(n)]
        for n in names
        if n in guessed and not (n == "t" and grid.still)
    }
    if axes:
        log.warning(
            "%s does not say what its axes span, and %s, so they are taken as %s; if that is "
            "wrong, give %s",
            name_of(movie),
            purpose,
            ", ".join(f"{name} from {a.start:g} to {a.end:g}" for name, a in axes.items()),
            ", ".join(f"grid.{name}.range" for name in axes),
        )
