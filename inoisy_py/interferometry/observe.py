"""Observing a movie."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.axes import with_axes
from inoisy_py.config.observation import DEFAULT_FLUX, SOURCES, ObservationConfig, Source
from inoisy_py.config.schema import Config
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie, flow_of, is_imported, name_of
from inoisy_py.data.observation import Observation
from inoisy_py.data.scales import janskys_per_unit
from inoisy_py.data.settings import warn_of_guessed_axes
from inoisy_py.data.sky import Clock, pixel_size
from inoisy_py.data.stokes import is_polarized, q_and_u, rotated
from inoisy_py.errors import InputError
from inoisy_py.formats import open_observation
from inoisy_py.grid import Array, RingGrid
from inoisy_py.interferometry.coverage import earth_rotation_coverage
from inoisy_py.interferometry.errors import with_gains, with_thermal_noise
from inoisy_py.interferometry.scattering import scattering_kernel
from inoisy_py.interferometry.transform import Measure, SkyTransform, Transform
from inoisy_py.progress import log, track


def planned(config: ObservationConfig) -> tuple[Observation, ObservationConfig]:
    """The rows to fill in, and the settings with whatever a coverage file decides."""
    if config.coverage is None:
        return earth_rotation_coverage(config), config.completed()
    data = replace(open_observation(Path(config.coverage)), path=None)
    if not data.has_position:
        source = config.source
        log.info("%s has no position, so that of %s stands", config.coverage, source.name)
        data = replace(data, source=source.name, ra=source.ra, dec=source.dec)
    return data, settings_for(data, config).completed()


def settings_for(data: Observation, config: ObservationConfig) -> ObservationConfig:
    start, end = float(data.time.min()), float(data.time.max())
    source = config.source
    if data.has_position:
        source = Source(name=data.source, ra=data.ra % 24, dec=data.dec)
    facts = {"source": source, "mjd": data.mjd, "nights": None, "frequency": data.frequency}
    return config.model_copy(update=facts | {"hours": (start, max(end, start + 1e-3))})


def observe_movie(movie: Movie, config: Config) -> Observation:
    """`config` is the movie's, with any changes."""
    if len(movie.shape) != 3:
        raise InputError(
            f"{name_of(movie)} has a z axis; observe the images that `inoisy trace` makes of it"
        )
    given, frames = config.observation or ObservationConfig(), Frames(movie, "brightness")
    data, settings = planned(given)
    scale = janskys_per_unit(movie, settings.flux or DEFAULT_FLUX) * frames.grid.cell_area
    clock = Clock.of(frames.grid.t, settings)
    times = clock.frames(data.time)
    _say_how_it_runs(movie, clock, data, given)
    reach = np.hypot(data.u, data.v).max() * pixel_size(frames.grid, settings)
    if reach > 0.5 and frames.grid == frames.stored_grid:
        log.warning(
            "the longest baseline resolves single pixels; "
            "use more of them, or a smaller field of view"
        )
    seed = config.seed if settings.seed is None else settings.seed
    measure = _measure(frames, data, settings, seed)
    if flow := flow_of(movie):
        from inoisy_py.interferometry.polar_movie import followed_visibilities

        visibility = scale * followed_visibilities(frames, flow, measure, times)
    else:
        visibility = scale * _blended(frames.planar, measure, times)
    q = u = sigma = None
    if is_polarized(movie):
        q, u = (scale * _blended(plane, measure, times) for plane in q_and_u(movie))
        (q, u), known = rotated(q, u, settings.position_angle), data.stokes_sigma
        sigma = data.sigma if known is None else np.where(np.isfinite(known), known, data.sigma)
    data = replace(data, visibility=visibility, stokes_q=q, stokes_u=u, stokes_sigma=sigma)
    if settings.thermal_noise:
        data = with_thermal_noise(data, seed)
    if settings.gains:
        data = with_gains(data, settings.gains, seed)
    stored = config.model_copy(update={"observation": settings}).to_dict()
    if frames.is_image or config.grid.r:
        stored = with_axes(stored, frames.grid)
    if frames.is_image or is_imported(movie):  # What is on the sky is not the config's envelope.
        stored["inference"] = stored.get("inference", {}) | {"envelope": "recover"}
    if is_imported(movie):  # Nor did the config's stencil make it.
        stored["inference"] = {"likelihood": "rings"} | stored["inference"]
    return replace(data, config=stored)


def _measure(frames: Frames, data: Observation, settings: ObservationConfig, seed: int) -> Measure:
    """Of a frame on its stored grid, through whatever scattering there is."""
    clear: SkyTransform
    if isinstance(rings := frames.stored_grid, RingGrid) and (flow := flow_of(frames.movie)):
        from inoisy_py.interferometry.polar_movie import RingTransform

        clear = RingTransform(frames, rings, flow, data, settings)
    else:
        clear = Transform(data, frames.grid, settings)
    if not settings.is_scattered:
        return clear
    sgra = Source.model_validate(SOURCES["sgra"])
    if max(15 * abs(data.ra - sgra.ra), abs(data.dec - sgra.dec)) > 1:
        log.warning(
            "the scattering is that of Sgr A*, and %s is elsewhere; remove observation.scattering "
            "unless you mean that",
            data.source,
        )
    if settings.scattering == "blur":
        blur = scattering_kernel(data.u, data.v, data.frequency)
        return lambda frame, rows: blur[rows] * clear(frame, rows)
    from inoisy_py.interferometry.screen import Refracted

    x, y = frames.grid.axes[1:]
    width = pixel_size(frames.grid, settings) * max(x.length, y.length) / x.step
    return Refracted(clear, width, data, settings, seed)


def _say_how_it_runs(
    movie: Movie, clock: Clock, data: Observation, given: ObservationConfig
) -> None:
    names = "t" * bool(given.mass) + "xy" * bool(given.distance)
    warn_of_guessed_axes(movie, names, "a mass needs that in GM/c^3 and GM/c^2")
    if clock.t.points == 1:
        return
    if given.has_clock and given.epoch is None:
        # Only someone who has chosen one date can expect another date to show other frames.
        say = log.warning if given.mjd or given.coverage else log.info
        say(
            "the movie starts anew at MJD %.4f; to see it go on from date to date, give "
            "observation.epoch, or all the dates as observation.nights",
            clock.mjd + clock.start / 24,
        )
    hours = clock.hours_per_frame * clock.t.points
    if clock.t.periodic and (loops := np.ptp(data.time) / hours) > 1:
        log.warning(
            "the movie lasts %.3g hours, and so loops %.3g times while it is observed; lengthen "
            "grid.t.range, or observe for less time",
            hours,
            loops,
        )


def _blended(frames: Any, measure: Measure, times: Array) -> Array:
    """Each row lies between two frames, and each frame is read once."""
    earlier, share = np.divmod(times, 1)
    numbers = np.concatenate([earlier, earlier + 1]).astype(int) % len(frames)
    rows, weights = np.tile(np.arange(len(times)), 2), np.concatenate([1 - share, share])
    visibility = np.zeros(len(times), complex)
    for k in track(np.unique(numbers[weights > 0]).tolist(), "frames"):
        uses = (numbers == k) & (weights > 0)
        values = measure(np.asarray(frames[k], float), rows[uses])
        np.add.at(visibility, rows[uses], weights[uses] * values)
    return visibility
