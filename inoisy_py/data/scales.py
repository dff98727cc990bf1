"""A movie's physical units, as far as its `observation` section gives them."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.config.document import from_mapping
from inoisy_py.config.loading import validate
from inoisy_py.config.observation import DEFAULT_FLUX, ObservationConfig
from inoisy_py.data.frames import light_curve, summed
from inoisy_py.data.movie import Movie, name_of, stored_grid
from inoisy_py.data.sky import Clock, field_of_view
from inoisy_py.errors import InputError

# Noise, or a CLEAN image's sidelobes, may take some pixels below zero; but not like this.
_MOST_NEGATIVE = 0.5
SIGMAS_PER_FWHM, _WIDEST_BEAM = math.sqrt(8 * math.log(2)), 3.0


@dataclass(frozen=True)
class Scales:
    """Per unit of the grid's length, of its time, and of a light curve. None where unknown."""

    microarcseconds: float | None = None
    hours: float | None = None
    janskys: float | None = None
    position_angle: float = 0.0


def settings_of(movie: Movie) -> ObservationConfig:
    section = from_mapping(movie.config.get("observation") or {}, f"the config in {name_of(movie)}")
    return validate(ObservationConfig, section)


def angle_per_unit(movie: Movie, settings: ObservationConfig) -> float:
    """In µas. Of rings, the field of view is the square around them, however they are seen."""
    square = stored_grid(movie).cartesian()
    return field_of_view(square, settings) / square.x.length


def mean_flux(movie: Movie) -> float | None:
    """The mean of its light curve, if that is a flux: a difference of images has none."""
    if summed(movie) != "brightness":
        return None
    low, high = (movie.stats.get(f"{name}_env", 0) for name in ("min", "max"))
    is_difference = (movie.config.get("camera") or {}).get("light") == "difference"
    mean = float(np.mean(light_curve(movie, "brightness")))
    is_flux = 0 < mean < math.inf and -low <= _MOST_NEGATIVE * high and not is_difference
    return mean if is_flux else None


def janskys_per_unit(movie: Movie, flux: float) -> float:
    """What turns its light curve into Jy, for that flux on average."""
    if (mean := mean_flux(movie)) is None:
        raise InputError(f"{name_of(movie)} has no positive, finite brightness, and so no flux")
    return flux / mean


def scales_of(movie: Movie) -> Scales:
    settings, grid = settings_of(movie), stored_grid(movie)
    mean = mean_flux(movie) if settings.flux or settings.distance else None
    return Scales(
        angle_per_unit(movie, settings) if settings.has_size else None,
        Clock.of(grid.t, settings).hours_per_frame / grid.t.step if settings.has_clock else None,
        (settings.flux or DEFAULT_FLUX) / mean if mean else None,
        settings.position_angle,
    )


def beam_sigma(movie: Movie, beam: float | None) -> float:
    """A Gaussian's σ in the grid's unit, from its FWHM in µas; 0 for no beam."""
    if beam is None:
        return 0.0
    if not 0 < beam < math.inf:
        raise InputError(f"the beam is a width in microarcseconds, above 0, not {beam:g}")
    width = beam / size_on_the_sky(movie)
    if width > _WIDEST_BEAM * stored_grid(movie).cartesian().x.length:
        raise InputError(f"a beam of {beam:g} microarcseconds is far wider than {name_of(movie)}")
    return width / SIGMAS_PER_FWHM


def size_on_the_sky(movie: Movie) -> float:
    """Of the grid's unit of length, in µas."""
    if not (settings := settings_of(movie)).has_size:
        raise InputError(
            f"{name_of(movie)} has no size on the sky, which a beam and physical units need; "
            "give observation.mass and .distance, or .field_of_view"
        )
    return angle_per_unit(movie, settings)
