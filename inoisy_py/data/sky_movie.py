"""A movie as the formats of radio astronomy hold it: north up, east left, in Jy per pixel."""

from dataclasses import dataclass
from typing import Any

from inoisy_py.config.observation import DEFAULT_FIELD_OF_VIEW, ObservationConfig
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie, name_of
from inoisy_py.data.scales import angle_per_unit, scales_of, settings_of
from inoisy_py.data.sky import MICROARCSECOND, Clock
from inoisy_py.data.stack import mapped
from inoisy_py.data.stokes import is_polarized, q_and_u, rotated_frames
from inoisy_py.data.turning import turned
from inoisy_py.progress import log


@dataclass(frozen=True)
class SkyMovie:
    """`planes` has each Stokes parameter on (t, west, north). `pixel` is in radians."""

    planes: dict[str, Any]
    pixel: tuple[float, float]
    is_in_janskys: bool
    clock: Clock
    settings: ObservationConfig


def on_the_sky(movie: Movie) -> SkyMovie:
    frames, settings, janskys = Frames(movie), settings_of(movie), scales_of(movie).janskys
    grid, radians = frames.grid, angle_per_unit(movie, settings) * MICROARCSECOND
    guesses = {
        f"is {DEFAULT_FIELD_OF_VIEW:g} microarcseconds wide": settings.has_size,
        "is stretched over the night": settings.has_clock or grid.still,
        "keeps its own values": bool(janskys),
    }
    if guessed := [text for text, is_known in guesses.items() if not is_known]:
        log.info(
            "on the sky %s %s; observation.mass, .distance and .flux say otherwise",
            name_of(movie),
            " and ".join(guessed),
        )
    factor = janskys * grid.cell_area if janskys else 1.0
    planes, angle, aspect = {"I": frames.planar}, settings.position_angle, grid.y.step / grid.x.step
    if is_polarized(movie):
        q, u = q_and_u(movie)
        planes["Q"], planes["U"] = rotated_frames(q, u, angle)
    return SkyMovie(
        {s: mapped(turned(p, angle, aspect), lambda f: factor * f) for s, p in planes.items()},
        (radians * grid.x.step, radians * grid.y.step),
        bool(janskys),
        Clock.of(grid.t, settings),
        settings,
    )
