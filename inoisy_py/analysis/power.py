"""The periodogram, in the convention of `fields.spectra`: its mean is P(k), with no bias."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, periodic_axes

Lengths = Sequence[float] | float | None


class PowerSpectrum(NamedTuple):
    """`k` has each axis's angular wavenumbers; all are in FFT order."""

    k: tuple[Array, ...]
    power: Array


class BinnedSpectrum(NamedTuple):
    """Per band: the mean |k|, the mean power, and the modes in it, with k and −k counted apart.

    For a Gaussian field the relative error of the power is about √(2/modes).
    """

    k: Array
    power: Array
    modes: Array


def power_spectrum(field: Array, lengths: Lengths = None) -> PowerSpectrum:
    """Each axis's angular wavenumbers, and the power of every mode, in the FFT's order.

    Args:
        field: Values on a periodic box, with any number of axes.
        lengths: The box's sides, in any one unit; by default each cell is 1 long.

    Example:
        >>> k, power = power_spectrum(np.array([1.0, 0, -1, 0]), lengths=2 * np.pi)
        >>> k[0], (power / np.pi).round(2)
        (array([ 0.,  1., -2., -1.]), array([0. , 0.5, 0. , 0.5]))
    """
    axes = periodic_axes(np.shape(field), lengths)
    k = tuple(2 * np.pi * scipy.fft.fftfreq(axis.points, axis.step) for axis in axes)
    transform = scipy.fft.fftn(np.asarray(field, float), norm="ortho")
    return PowerSpectrum(
        k, (transform.real**2 + transform.imag**2) * math.prod(a.step for a in axes)
    )


def binned_power_spectrum(
    field: Array, lengths: Lengths = None, bins: int | Sequence[float] = 20
) -> BinnedSpectrum:
    """The mean power in bands of |k|, without k = 0 and empty bands.

    Args:
        field: Values on a periodic box, with any number of axes.
        lengths: The box's sides, in any one unit; by default each cell is 1 long.
        bins: How many logarithmic bands, or their edges in radians per unit length.

    Example:
        >>> white = np.random.default_rng(0).normal(size=(64, 64))
        >>> k, power, modes = binned_power_spectrum(white, bins=[1, 3])
        >>> power.round(1)
        array([1.])
    """
    return binned(power_spectrum(field, lengths), bins)


def binned(spectrum: PowerSpectrum, bins: int | Sequence[float]) -> BinnedSpectrum:
    size = np.sqrt(sum(part**2 for part in np.ix_(*spectrum.k))).ravel()[1:]
    if not size.size:
        raise InputError("a spectrum needs more than one point")
    if np.ndim(bins) == 0:
        edges = np.geomspace(
            size.min() * (1 - 1e-9), size.max() * (1 + 1e-9), int(np.asarray(bins)) + 1
        )
    else:
        edges = np.asarray(bins, float)
    if len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise InputError("bins must be a count from 1 up, or increasing edges")
    band = np.searchsorted(edges, size, side="right")
    modes, k, power = (
        np.bincount(band, w, len(edges) + 1)[1:-1] for w in (None, size, spectrum.power.ravel()[1:])
    )
    used = modes > 0
    return BinnedSpectrum(k[used] / modes[used], power[used] / modes[used], modes[used])
