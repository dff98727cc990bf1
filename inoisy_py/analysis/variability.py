"""A movie's light curve in physical units, and how much it varies."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inoisy_py.config.document import from_keywords
from inoisy_py.data.frames import light_curve, summed
from inoisy_py.data.movie import Movie, stored_grid
from inoisy_py.data.scales import scales_of, settings_of
from inoisy_py.data.settings import remembering
from inoisy_py.data.sky import Clock
from inoisy_py.data.stokes import facing_north, is_q_or_u
from inoisy_py.grid import Array

_WINDOW_HOURS, _FEWEST_IN_A_WINDOW = 3.0, 8
# Of single precision.
_ROUNDING = 1e-7


class LightCurve(NamedTuple):
    """`time` is in `time_unit` (h from the first frame, or the grid's), and `flux` in `flux_unit`.

    `modulation_index` is the standard deviation over the mean. `modulation_index_3h` is its mean
    over stretches of three hours, where the movie has them. `mjd` is given if a date is known.
    """

    time: Array
    flux: Array
    time_unit: str
    flux_unit: str
    modulation_index: float | None
    modulation_index_3h: float | None
    mjd: Array | None


def light_curve_table(movie: Movie, of: str | None = None, **sections: Any) -> LightCurve:
    """The flux of each frame, as `inoisy light-curve` gives it.

    Args:
        movie: It is in hours and Jy if its `observation` has a mass and a flux.
        of: `brightness` (the default), `field`, or an image's `order_0`, `order_1`, ...
        sections: Config sections to lay over the movie's, such as `observation={"mass": 4e6}`.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> table = light_curve_table(disk, observation={"mass": 4e6, "flux": 2.4})
        >>> table.time_unit, round(float(table.flux.mean()), 1)
        ('h', 2.4)
    """
    movie = remembering(movie, [from_keywords(sections)])[0] if sections else movie
    t, scales, settings = stored_grid(movie).t, scales_of(movie), settings_of(movie)
    of = of or summed(movie)
    janskys = scales.janskys if of != "field" else None
    flux = light_curve(facing_north(movie, scales.position_angle), of) * (janskys or 1)
    is_dated = scales.hours and (settings.epoch is not None or settings.mjd or settings.nights)
    clock, is_flux = Clock.of(t, settings), of != "field" and flux.min() >= 0 and flux.any()
    is_flux = is_flux and not is_q_or_u(of)
    window = round(_WINDOW_HOURS / clock.hours_per_frame) if scales.hours else 0
    stretches = None
    if is_flux and _FEWEST_IN_A_WINDOW <= window <= len(flux):
        stretches = flux[: len(flux) // window * window].reshape(-1, window)
    return LightCurve(
        scales.hours * (t.nodes - t.start) if scales.hours else t.nodes,
        flux,
        "h" if scales.hours else "grid",
        "Jy" if janskys else "grid",
        _modulation(flux[None]) if is_flux else None,
        None if stretches is None else _modulation(stretches),
        clock.mjd + clock.hours / 24 if is_dated else None,
    )


def _modulation(curves: Array) -> float:
    return float(np.mean(curves.std(axis=1) / np.maximum(curves.mean(axis=1), 1e-300)))


def light_curve_columns(curve: LightCurve) -> dict[str, list[float]]:
    time = "time_h" if curve.time_unit == "h" else "t"
    flux = "flux_jy" if curve.flux_unit == "Jy" else "flux"
    columns = {time: curve.time, "mjd": curve.mjd, flux: curve.flux}
    return {name: values.tolist() for name, values in columns.items() if values is not None}


def autocorrelation(curve: ArrayLike, periodic: bool = False) -> Array:
    """Of a light curve about its mean, at lags of 0, 1, ... frames up to half its length.

    Args:
        curve: Evenly spaced values. Leading axes are separate curves.
        periodic: Whether it loops. If not, each lag is the mean over the pairs that there are.

    Returns:
        1 at lag 0; NaN throughout for a curve that does not vary.

    Example:
        >>> autocorrelation([1, 0, -1, 0], periodic=True).round() + 0
        array([ 1.,  0., -1.])
    """
    values = np.asarray(curve, float)
    count, changes = values.shape[-1], values - values.mean(axis=-1, keepdims=True)
    length, lags = count * (1 if periodic else 2), np.arange(count // 2 + 1)
    sums = np.fft.irfft(np.abs(np.fft.rfft(changes, length)) ** 2, length)[..., lags]
    covariance = sums / (count if periodic else count - lags)
    varies = covariance[..., :1] > _ROUNDING**2 * np.mean(values**2, axis=-1, keepdims=True)
    return covariance / np.where(varies, covariance[..., :1], np.nan)
