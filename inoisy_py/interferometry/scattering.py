"""The interstellar scattering of Sgr A*: the model of Psaltis et al. (2018), with the values of
Johnson et al. (2018). Lengths are in metres, and angles in radians.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inoisy_py.data.sky import METRES_PER_PARSEC, MICROARCSECOND, SPEED_OF_LIGHT
from inoisy_py.grid import Array

_INDEX, _INNER_SCALE = 1.38, 8e5
# The blur's full widths at this wavelength, and its major axis's angle east of north.
_WAVELENGTH, _MAJOR_AXIS = 0.01, math.radians(81.9)
_WIDTHS = np.array([1380.0, 703.0]) * MICROARCSECOND
# From us to the screen, and from there to the source.
DISTANCE, _BEYOND = 2820 * METRES_PER_PARSEC, 5530 * METRES_PER_PARSEC
_MAGNIFIED_SCALE = _INNER_SCALE * (1 + DISTANCE / _BEYOND)
# The structure function along each axis, well inside the inner scale.
_QUADRATIC = (math.pi * _MAGNIFIED_SCALE * _WIDTHS / _WAVELENGTH) ** 2 / (2 * math.log(2))


class _Dipole(NamedTuple):
    """How the power depends on direction; and the structure function's factors at large scales."""

    concentration: float
    integral: float
    power_law: Array


def _unscaled_power(angle: Array | float, concentration: float) -> Array:
    return np.asarray((1 + concentration * np.sin(angle) ** 2) ** -(1 + _INDEX / 2))


@functools.cache
def _dipole() -> _Dipole:
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def moments(concentration: float, power: float) -> Array:
        """∫ P |cos|^power dφ, and the same with the sine."""

        def integrand(angle: float, shift: float) -> float:
            return _unscaled_power(angle, concentration) * math.cos(angle - shift) ** power

        return 4 * np.array([quad(integrand, 0, np.pi / 2, (s,))[0] for s in (0, np.pi / 2)])

    found = brentq(lambda k: np.divide(*moments(k, 2)) - np.divide(*_QUADRATIC), 0, 100)
    integral = float(moments(found, 0)[0])
    factor = 2 ** (2 - _INDEX) * math.sqrt(math.pi) / (_INDEX * math.gamma((_INDEX + 1) / 2))
    return _Dipole(found, integral, _QUADRATIC.sum() * factor * moments(found, _INDEX) / integral)


def blur_widths(frequency: float) -> Array:
    """The FWHM along the major and the minor axis."""
    return _WIDTHS * (SPEED_OF_LIGHT / frequency / _WAVELENGTH) ** 2


def scattering_kernel(u: ArrayLike, v: ArrayLike, frequency: float) -> Array:
    """The factor by which the scattering of Sgr A* lowers a visibility, on average.

    Args:
        u, v: The baseline towards the east and the north, in wavelengths.
        frequency: In Hz.

    Example:
        >>> round(float(scattering_kernel(2e9, 0, 230e9)), 3)
        0.853
    """
    wavelength, power_law = SPEED_OF_LIGHT / frequency, _dipole().power_law
    length, angle = wavelength * np.hypot(u, v) / _MAGNIFIED_SCALE, np.arctan2(u, v) - _MAJOR_AXIS
    knees = (2 * _QUADRATIC / (_INDEX * power_law)) ** (-2 / (2 - _INDEX))
    major, minor = (
        factor * ((knee + length**2) ** (_INDEX / 2) - knee ** (_INDEX / 2))
        for factor, knee in zip(power_law, knees, strict=True)
    )
    structure = major * np.cos(angle) ** 2 + minor * np.sin(angle) ** 2
    return np.exp(-0.5 * (wavelength / _WAVELENGTH) ** 2 * structure)


def deflection_spectrum(u: Array, v: Array, frequency: float) -> Array:
    """Of the potential whose gradient on the sky displaces the image, per unit area of (u, v).

    That potential is r_F²/D² times the screen's phase.
    """
    reduced, dipole = SPEED_OF_LIGHT / frequency / (2 * np.pi), _dipole()
    q = np.where((u == 0) & (v == 0), np.inf, 2 * np.pi * np.hypot(u, v) / DISTANCE * _INNER_SCALE)
    share = _unscaled_power(np.arctan2(u, v) - _MAJOR_AXIS, dipole.concentration) / dipole.integral
    level = 32 * np.pi**4 * _QUADRATIC.sum() * (_INNER_SCALE / _WAVELENGTH) ** 2
    level /= math.gamma(1 - _INDEX / 2)
    phase = (reduced / DISTANCE) ** 2 * level * q ** -(_INDEX + 2) * np.exp(-q * q) * share
    fresnel_angle_squared = reduced * _BEYOND / (DISTANCE * (DISTANCE + _BEYOND))
    return fresnel_angle_squared**2 * phase
