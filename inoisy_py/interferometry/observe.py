"""Observing a movie."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from inoisy_py.config.axes import with_axes
from inoisy_py.config.observation import DEFAULT_FLUX, ObservationConfig, Source
from inoisy_py.config.schema import Config
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie, flow_of, is_imported, name_of
from inoisy_py.data.observation import Observation
from inoisy_py.data.scales import janskys_per_unit
from inoisy_py.data.settings import warn_of_guessed_axes
from inoisy_py.data.sky import Clock, pixel_size
from inoisy_py.errors import InputError
from inoisy_py.formats import open_observation
from inoisy_py.grid import Array
from inoisy_py.interferometry.coverage import earth_rotation_coverage
from inoisy_py.interferometry.transform import Transform
from inoisy_py.progress import log, track

# Keeps the thermal noise apart from the field's own, which has the same seed by default.
_NOISE_ROW = 2**62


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
            f"{name_of(movie)} has a z axis; only a movie on (t, x, y) can be observed"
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
    if flow := flow_of(movie):
        from inoisy_py.interferometry.polar_movie import followed_visibilities

        visibility = scale * followed_visibilities(frames, flow, data, settings, times)
    else:
        visibility = scale * _blended(frames, Transform(data, frames.grid, settings), times)
    if settings.thermal_noise:
        visibility += data.sigma * _noise(
            config.seed if settings.seed is None else settings.seed, len(data)
        )
    stored = config.model_copy(update={"observation": settings}).to_dict()
    if frames.is_image or config.grid.r:
        stored = with_axes(stored, frames.grid)
    if frames.is_image or is_imported(movie):  # What is on the sky is not the config's envelope.
        stored["inference"] = stored.get("inference", {}) | {"envelope": "recover"}
    return replace(data, visibility=visibility, config=stored)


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


def _blended(frames: Frames, transform: Transform, times: Array) -> Array:
    """Each row lies between two frames, and each frame is read once."""
    earlier, share = np.divmod(times, 1)
    numbers = np.concatenate([earlier, earlier + 1]).astype(int) % len(frames)
    rows, weights = np.tile(np.arange(len(times)), 2), np.concatenate([1 - share, share])
    visibility = np.zeros(len(times), complex)
    for k in track(np.unique(numbers[weights > 0]).tolist(), "frames"):
        uses = (numbers == k) & (weights > 0)
        np.add.at(visibility, rows[uses], weights[uses] * transform(frames[k], rows[uses]))
    return visibility


def _noise(seed: int, count: int) -> np.ndarray:
    from inoisy_py.fields.noise import white_noise

    row = slice(_NOISE_ROW, _NOISE_ROW + 1), slice(0, 2 * count)
    return white_noise(seed, (1, 2 * count), row)[0].view(complex)
