"""How polarized a movie is, frame by frame."""

from typing import Any, NamedTuple

import numpy as np

from inoisy_py.analysis.variability import light_curve_columns, light_curve_table
from inoisy_py.config.document import from_keywords
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie
from inoisy_py.data.scales import beam_sigma, scales_of
from inoisy_py.data.settings import remembering
from inoisy_py.data.stokes import q_and_u, rotated
from inoisy_py.grid import Array
from inoisy_py.progress import track


class PolarizationCurve(NamedTuple):
    """One value for each frame. `time` and the fluxes `i`, `q` and `u` are as in a light curve.

    Q, U and `evpa` (degrees east of north) are on the sky. `net` is |ΣP|/ΣI and `resolved` is
    Σ|P|/ΣI, for P = Q + iU. `beta_2` is ΣP·exp(−2iφ)/ΣI, with φ east of north about the image's
    centre (Palumbo et al. 2020): its phase is 0 for a radial pattern, and 180° for a circling one.
    """

    time: Array
    i: Array
    q: Array
    u: Array
    net: Array
    evpa: Array
    resolved: Array
    beta_2: Array


def polarization_table(
    movie: Movie, of: str | None = None, beam: float | None = None, **sections: Any
) -> PolarizationCurve:
    """The polarization of each frame, as `inoisy polarization` gives it.

    Args:
        movie: One with Q and U, such as images traced with `emission="synchrotron"`.
        of: `brightness` (the default), or `order_0`, `order_1`, ... if the orders were kept.
        beam: A Gaussian's FWHM in µas, by which `resolved` and `beta_2` are blurred first.
        sections: Config sections to lay over the movie's, such as `observation={"flux": 0.6}`.

    Example:
        >>> import inoisy_py as ip
        >>> light = np.ones((2, 8, 8))
        >>> movie = ip.Movie.from_array(light, stokes_q=0.3 * light, stokes_u=0 * light)
        >>> polarization_table(movie).net.round(2)
        array([0.3, 0.3])
    """
    from scipy.ndimage import gaussian_filter

    movie = remembering(movie, [from_keywords(sections)])[0] if sections else movie
    frames, scales = Frames(movie, of or "brightness"), scales_of(movie)
    (q, u), (x, y) = q_and_u(movie, frames.quantity), frames.grid.axes[1:3]
    sigmas = beam_sigma(movie, beam) / np.array([x.step, y.step])
    # The blur spreads light beyond the frame, where it still counts.
    margins = np.ceil(4 * sigmas).astype(int)
    across, up = np.ix_(
        *(
            axis.step * (np.arange(-margin, axis.points + margin) - (axis.points - 1) / 2)
            for axis, margin in zip((x, y), margins, strict=True)
        )
    )
    # The centre itself has no φ.
    mode = np.exp(-2j * np.arctan2(-across, up)) * (np.hypot(across, up) > 0)
    sums = np.empty((3, len(frames)), complex)
    for k in track(range(len(frames)), "frames"):
        p = np.pad(q[k] + 1j * np.asarray(u[k], float), margins[:, None])
        p = gaussian_filter(p, sigmas, mode="constant")
        sums[:, k] = p.sum(), np.abs(p).sum(), np.sum(p * mode)
    curve = light_curve_table(movie, frames.quantity)
    total, resolved, beta_2 = sums * frames.grid.cell_area * (scales.janskys or 1)
    on_sky, flux = rotated(total.real, total.imag, scales.position_angle), curve.flux
    per_flux = np.divide(1, flux, out=np.zeros(len(flux)), where=flux > 0)
    evpa = np.degrees(np.arctan2(on_sky[1], on_sky[0])) / 2
    fractions = np.abs(total) * per_flux, evpa, resolved.real * per_flux, beta_2 * per_flux
    return PolarizationCurve(curve.time, flux, *on_sky, *fractions)


def polarization_columns(movie: Movie, curve: PolarizationCurve) -> dict[str, list[float]]:
    *times, (flux, _) = light_curve_columns(light_curve_table(movie)).items()
    unit = flux.removeprefix("flux")
    columns = {f"{name}{unit}": getattr(curve, name) for name in "iqu"}
    columns |= {"net": curve.net, "evpa_deg": curve.evpa, "resolved": curve.resolved}
    columns |= {"beta_2": np.abs(curve.beta_2), "beta_2_deg": np.angle(curve.beta_2, deg=True)}
    return dict(times) | {name: values.tolist() for name, values in columns.items()}


def polarization_means(curve: PolarizationCurve) -> dict[str, float]:
    """Over time. The phase is that of the mean β₂."""
    means = {"net": curve.net, "resolved": curve.resolved, "beta_2": np.abs(curve.beta_2)}
    phase = {"beta_2_deg": float(np.angle(curve.beta_2.mean(), deg=True))}
    return {name: float(values.mean()) for name, values in means.items()} | phase
