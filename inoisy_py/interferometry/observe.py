"""Observing a movie."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from inoisy_py.analysis.frames import Frames, light_curve
from inoisy_py.config.axes import with_axes
from inoisy_py.config.observation import ObservationConfig, Source
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.interferometry.coverage import earth_rotation_coverage
from inoisy_py.interferometry.files import read_observation
from inoisy_py.interferometry.observation import Observation
from inoisy_py.interferometry.sky import Clock, Transform, pixel_size
from inoisy_py.progress import log, track
from inoisy_py.storage.reader import Movie, flow_of

# Keeps the thermal noise apart from the field's own, which has the same seed by default.
_NOISE_ROW = 2**62


def planned(config: ObservationConfig) -> tuple[Observation, ObservationConfig]:
    """The rows to fill in, and the settings with whatever a coverage file decides."""
    if config.coverage is None:
        return earth_rotation_coverage(config), config
    data = read_observation(Path(config.coverage))
    if not data.has_position:
        source = config.source
        log.info("%s has no position, so that of %s stands", config.coverage, source.name)
        data = replace(data, source=source.name, ra=source.ra, dec=source.dec)
    return data, settings_of(data, config)


def settings_of(data: Observation, config: ObservationConfig) -> ObservationConfig:
    start, end = float(data.time.min()), float(data.time.max())
    source = config.source
    if data.has_position:
        source = Source(name=data.source, ra=data.ra % 24, dec=data.dec)
    facts = {"source": source, "mjd": data.mjd, "frequency": data.frequency}
    return config.model_copy(update=facts | {"hours": (start, max(end, start + 1e-3))})


def janskys_per_unit(movie: Movie, flux: float) -> float:
    """What turns brightness into Jy per pixel, for that total flux on average."""
    frames = Frames(movie, "brightness")
    if len(movie.shape) != 3:
        raise InputError(f"{movie.path} has a z axis; only a movie on (t, x, y) can be observed")
    total = light_curve(movie).mean() / frames.grid.cell_area
    if not 0 < total < np.inf or movie.stats.get("min_env", 0) < 0:
        raise InputError(f"{movie.path} has no positive, finite brightness to observe")
    return float(flux / total)


def observe(movie: Movie, config: Config) -> Observation:
    data, settings = planned(config.observation or ObservationConfig())
    frames, scale = Frames(movie, "brightness"), janskys_per_unit(movie, settings.flux)
    times = Clock.of(frames.grid.t, settings).frames(data.time)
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
    if frames.is_image:  # What is on the sky is the screen, and not the field or its envelope.
        stored["inference"] = stored.get("inference", {}) | {"envelope": "recover"}
    return replace(data, visibility=visibility, config=stored)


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
