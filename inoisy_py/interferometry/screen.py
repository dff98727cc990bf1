"""A drifting screen of plasma, which displaces each point of the blurred image (refraction)."""

import math

import numpy as np
from scipy import fft, ndimage

from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import along_the_axes, east_and_north
from inoisy_py.grid import Array
from inoisy_py.interferometry.errors import FIRST_SCREEN_ROW, complex_noise
from inoisy_py.interferometry.scattering import (
    DISTANCE,
    blur_widths,
    deflection_spectrum,
    scattering_kernel,
)
from inoisy_py.interferometry.transform import SkyTransform
from inoisy_py.parallel.memory import check_memory

# Towards the east, in radians an hour, from 50 km/s.
_DRIFT = 50e3 * 3600 / DISTANCE
# In widths of the blur: the margin around the movie, on both sides together; and a pixel.
_MARGIN, _PIXEL = 6.0, 1 / 6
# A blur that is tiny beside the movie gets no more pixels than this, unless the baselines ask.
_ENOUGH_PIXELS, _BYTES_PER_PIXEL = 1024, 200


class Refracted:
    """From a frame and some rows to their visibilities, blurred and through the screen.

    The screen is periodic, and lies along the movie's axes, whose longer side is `width` radians.
    """

    def __init__(
        self,
        clear: SkyTransform,
        width: float,
        data: Observation,
        sky: ObservationConfig,
        seed: int,
    ) -> None:
        major, minor = blur_widths(data.frequency)
        side, longest = width + _MARGIN * major, np.hypot(data.u, data.v).max()
        wanted = max(min(side / (_PIXEL * minor), _ENOUGH_PIXELS), 4 * side * longest)
        count = 2 * fft.next_fast_len(math.ceil(wanted / 2), real=True)
        check_memory(_BYTES_PER_PIXEL * count**2, 1)
        self._clear, self._pixel = clear, side / count
        self._hours = 24 * data.mjd + data.time
        self._baselines = along_the_axes(data.u, data.v, sky)
        self._row_blur = scattering_kernel(data.u, data.v, data.frequency)

        # Half of the Fourier plane, in cycles per radian along x and y.
        self._cycles = fft.fftfreq(count, self._pixel), fft.rfftfreq(count, self._pixel)
        self._east, north = east_and_north(self._cycles[0][:, None], self._cycles[1], sky)
        self._blur = scattering_kernel(self._east, north, data.frequency)
        rms = np.sqrt(deflection_spectrum(self._east, north, data.frequency)) / side
        potential = rms * _hermitian_noise(seed, count)
        slopes = [2j * np.pi * cycles * potential for cycles in np.ix_(*self._cycles)]
        self._shifts = np.array(slopes) / self._pixel

    def __call__(self, frame: Array, rows: Array) -> Array:
        # Pixel 0 is the phase centre, and the image wraps around it.
        spectrum = self._blur * self._clear.on_lattice(frame, *self._cycles).conj()
        blurred = fft.irfft2(spectrum)
        spline = ndimage.spline_filter(blurred, mode="grid-wrap")
        angles = self._pixel * fft.fftfreq(len(blurred), 1 / len(blurred))
        # Only the change goes through the screen's pixels, so the rest stays exact.
        values = self._row_blur[rows] * self._clear(frame, rows)
        for hours in np.unique(self._hours[rows]):
            now = self._hours[rows] == hours
            drifted = self._shifts * np.exp(-2j * np.pi * (self._east * _DRIFT * hours % 1))
            places = np.indices(blurred.shape) + fft.irfft2(drifted, norm="forward")
            seen = ndimage.map_coordinates(spline, places, mode="grid-wrap", prefilter=False)
            x, y = (np.exp(2j * np.pi * np.outer(b[rows[now]], angles)) for b in self._baselines)
            values[now] += np.einsum("ry,ry->r", x @ (seen - blurred), y)
        return values


def _hermitian_noise(seed: int, count: int) -> Array:
    """Of unit variance. A mode has the same value on any number of pixels; Nyquist's are zero."""
    noise, half = np.zeros((count, count // 2 + 1), complex), count // 2
    for n in range(1 - half, half):
        noise[n, :half] = complex_noise(seed, FIRST_SCREEN_ROW + n, 0, half)
    noise[half + 1 :, 0] = noise[half - 1 : 0 : -1, 0].conj()
    return noise / math.sqrt(2)
