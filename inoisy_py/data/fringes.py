"""A ring's width from the fringes of its visibility amplitude, whose period is 1/width."""

import math

import numpy as np

from inoisy_py.grid import Array

_FEWEST_FRINGES, _PADDING = 4, 64
# Clear fringes carry this share of the variance about the envelope, and are this deep.
_LEAST_SHARE, _LEAST_DEPTH = 0.4, 1e-3


def fringe_width(cycles: Array, amplitude: Array, narrowest: float, widest: float) -> float:
    """In the unit whose inverse the evenly spaced `cycles` are in; NaN if no period stands out."""
    if len(cycles) < 16 or not amplitude.min() > 0:
        return math.nan
    # |V|² of a thin ring is an envelope times 1 + cos, with no higher harmonics.
    place, power = np.linspace(-1, 1, len(cycles)), amplitude**2
    ripple = power / np.exp(np.polyval(np.polyfit(place, np.log(power), 3), place))
    ripple, window = ripple / ripple.mean() - 1, np.hanning(len(cycles))
    length = _PADDING * len(cycles)
    spectrum = np.abs(np.fft.rfft(ripple * window, length))
    widths = np.fft.rfftfreq(length, cycles[1] - cycles[0])
    allowed = np.flatnonzero((widths >= narrowest) & (widths <= widest))
    k = allowed[spectrum[allowed].argmax()]
    before, peak, after = spectrum[k - 1 : k + 2]
    depth, variance = 2 * peak / window.sum(), np.average(ripple**2, weights=window)
    is_clear = depth > _LEAST_DEPTH and depth**2 / 2 > _LEAST_SHARE * variance
    if not (is_clear and before < peak > after and widths[k] * np.ptp(cycles) >= _FEWEST_FRINGES):
        return math.nan
    return float(widths[k] + widths[1] * (before - after) / (2 * (before - 2 * peak + after)))
