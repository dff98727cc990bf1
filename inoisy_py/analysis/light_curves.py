"""Power spectra of light curves: measured, fitted with a slope, and from theory.

P(ω) is two-sided in angular frequency, so the variance is ∫ P dω/2π.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy import special

from inoisy_py.errors import InputError
from inoisy_py.grid import Array

# A Hann window correlates neighbouring harmonics. This is 1 + 2 Σ (6/π²) Li₂(ρ), the factor on the
# variance of a fit to log power, for the power correlations ρ = 4/9 and 1/36.
_HANN_INFLATION = 1.65
_FEWEST_FREQUENCIES, _FEWEST_POINTS = 8, 40


class LightCurveSpectrum(NamedTuple):
    """The mean periodogram of `curves` light curves, at harmonics 1 up to below Nyquist."""

    omega: Array
    power: Array
    curves: int
    windowed: bool


class Slope(NamedTuple):
    """P ≈ height·ω^slope between the band's ends, fitted at that many frequencies."""

    slope: float
    error: float
    height: float
    band: tuple[float, float]
    frequencies: int


def is_firm(frequencies: int, curves: int) -> bool:
    """Whether a slope has enough points to be shown. With fewer, it errs by over 0.4."""
    return frequencies >= _FEWEST_FREQUENCIES and frequencies * curves >= _FEWEST_POINTS


def hann(n: int) -> Array:
    """With a mean square of 1, so that it keeps the power."""
    window = np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2
    return window / np.sqrt(np.mean(window**2))


def light_curve_spectrum(
    curves: ArrayLike, step: float, periodic: bool = True
) -> LightCurveSpectrum:
    """The mean periodogram P(ω), with ω in radians per unit of time.

    Args:
        curves: One evenly spaced light curve, or one per row.
        step: The time between its values, in any unit.
        periodic: Whether it loops. If not, it gets a Hann window.

    Example:
        >>> spectrum = light_curve_spectrum(np.sin(np.pi * np.arange(8) / 2), step=np.pi / 4)
        >>> float(spectrum.omega[spectrum.power.argmax()])
        2.0
    """
    values = np.atleast_2d(np.asarray(curves, float))
    n = values.shape[1]
    if n < 3:
        raise InputError(f"a light curve's spectrum needs at least 3 frames, not {n}")
    window = np.ones(n) if periodic else hann(n)
    values = (values - np.average(values, axis=1, weights=window)[:, None]) * window
    harmonics = np.arange(1, (n + 1) // 2)
    power = np.mean(np.abs(scipy.fft.rfft(values)[:, harmonics]) ** 2, axis=0) * step / n
    return LightCurveSpectrum(2 * np.pi * harmonics / (n * step), power, len(values), not periodic)


def fit_slope(spectrum: LightCurveSpectrum, band: tuple[float, float] | None = None) -> Slope:
    """The slope of log P against log ω, by least squares, with its error.

    A periodogram's logarithm has the same bias at every frequency, so the slope has none.

    Args:
        spectrum: From `light_curve_spectrum`.
        band: The lowest and the highest ω; by default 0.1 and 0.5 of the Nyquist frequency.

    Example:
        >>> walk = np.random.default_rng(0).normal(size=4096).cumsum()
        >>> round(fit_slope(light_curve_spectrum(walk, 1.0, periodic=False)).slope)
        -2
    """
    omega, power = spectrum.omega, spectrum.power
    nyquist = omega[-1] + omega[0]
    low, high = band or (0.1 * nyquist * (1 - 0.04), 0.5 * nyquist)
    inside = (omega >= low * (1 - 1e-9)) & (omega <= high * (1 + 1e-9))
    if inside.sum() < 3 or not (power[inside] > 0).all():
        raise InputError(
            f"a slope needs power at 3 or more frequencies from ω = {low:.3g} to {high:.3g}; this "
            f"light curve has {np.sum(power[inside] > 0)} (its ω runs from {omega[0]:.3g} to "
            f"{omega[-1]:.3g})"
        )
    u, v, k = np.log(omega[inside]), np.log(power[inside]), spectrum.curves
    slope, intercept = np.polyfit(u, v, 1)
    # The scatter that chance must give, or the one that is there if the spectrum bends.
    scatter = max(special.polygamma(1, k), np.sum((v - slope * u - intercept) ** 2) / (len(u) - 2))
    error = math.sqrt(scatter * (_HANN_INFLATION if spectrum.windowed else 1) / (len(u) * u.var()))
    height = math.exp(intercept - special.digamma(k) + math.log(k))
    ends = omega[inside][[0, -1]].tolist()
    return Slope(float(slope), error, height, (ends[0], ends[1]), len(u))


def gaussian_envelope_spectrum(omega: ArrayLike, width: float, length: float, time: float) -> Array:
    """P(ω) of ∫ g f d²x for g = exp(−r²/2w²), and an isotropic f at rest with σ = 1 and α = 2.

    Lee & Gammie (2021), equation 21.

    Args:
        omega: In radians per unit of time.
        width: w, in the grid's unit of length.
        length, time: The field's correlation scales, in the grid's units.

    Example:
        >>> gaussian_envelope_spectrum([0], width=1, length=1, time=1).round(1)
        array([31.9])
    """
    a = 1 + (np.asarray(omega) * time) ** 2
    q2 = (width / length) ** 2 * a
    # This is 1 + Q² exp(Q²) Ei(−Q²), without its cancellation at large Q.
    small, large = np.minimum(q2, 600), 2 + q2
    tail = (1 + 2 / large**2 - 8 / large**3) / large
    return (
        8
        * np.pi**2
        * width**4
        * time
        / a
        * np.where(q2 < 600, np.exp(small) * special.expn(2, small), tail)
    )


def ring_envelope_spectrum(omega: ArrayLike, width: float, length: float, time: float) -> Array:
    """The same for g = (r/w)³ exp(−r/w). Its transform is 48πw² P₄(c) c⁵, c² = 1/(1 + k²w²).

    Args:
        omega, width, length, time: As for `gaussian_envelope_spectrum`.

    Example:
        >>> power = ring_envelope_spectrum([100, 200], width=1, length=1, time=1)
        >>> round(float(np.log2(power[1] / power[0])))
        -4
    """
    a = 1 + (np.asarray(omega, float)[..., None] * time) ** 2
    # The integrand is analytic and falls off at both ends in log k, so a plain sum is exact.
    step = 0.05
    kw = np.exp(np.arange(min(math.log(width / length), 0) - 20, 8, step))
    c = (1 + kw**2) ** -0.5
    transform = 48 * np.pi * width**2 * special.eval_legendre(4, c) * c**5
    k = kw / width
    field = 8 * np.pi * time * length**2 / (a + (k * length) ** 2) ** 2
    return np.sum(transform**2 * field * k**2, axis=-1) * step / (2 * np.pi)
