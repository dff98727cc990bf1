"""A flat movie's harmonics in φ, summed over soft annuli about the origin."""

import math

import numpy as np

from inoisy_py.grid import Array, Grid

# In pixels: the innermost annulus's radius, and their least spacing. Further out it is a share of
# the radius. Each is a Gaussian of this share of the spacing.
_INNERMOST, _CLOSEST, _SPACING, _WIDTH = 2.5, 1.3, 0.12, 0.55
# In widths. An annulus ends here.
_TAILS = 3.0
# In radians per pixel around an annulus: for the low harmonics, and for the rest, which a tight
# spiral winds into shorter waves than the pixels can hold.
_SHORTEST_WAVES, _LOW_HARMONICS = (1.1, 0.55), 4
# The share of an annulus that must have been seen.
_LEAST_SEEN = 0.9
FEWEST_ANNULI = 3


class Annuli:
    """Each is w(r) = exp(−(r − centre)²/2 width²)/√r, so that a blur only widens it."""

    def __init__(self, grid: Grid, seen: Array, coarseness: float = 1) -> None:
        x, y = (axis.ravel() for axis in np.broadcast_arrays(*grid.frame_points()))
        self.pixel, self._area = max(grid.x.step, grid.y.step), grid.cell_area
        self._r, self._phi = np.maximum(np.hypot(x, y), 0.3 * self.pixel), np.arctan2(y, x)
        edge = min(-x.min(), x.max(), -y.min(), y.max())
        centres, widths, centre = [], [], _INNERMOST * self.pixel
        while True:
            spacing = coarseness * max(_CLOSEST * self.pixel, _SPACING * centre)
            if centre + (_TAILS - 1) * _WIDTH * spacing > edge:
                break
            window = np.exp(-0.5 * ((self._r - centre) / (_WIDTH * spacing)) ** 2)
            if window @ seen.ravel() >= _LEAST_SEEN * window.sum():
                centres.append(centre)
                widths.append(_WIDTH * spacing)
            centre += spacing
        self.centres, self._widths = np.array(centres), np.array(widths)

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def top(self) -> Array:
        """The highest m that each resolves."""
        waves = np.multiply.outer(_SHORTEST_WAVES, self.centres / self.pixel)
        return np.clip(_LOW_HARMONICS, waves[1], waves[0]).astype(int)

    def holding(self, m: int) -> slice:
        return slice(int(np.searchsorted(self.top, m)), len(self))

    def model_radii(self, per_width: float) -> Array:
        """Rings that cover them all, with that many in the width of the nearest."""
        radii = [max(self.centres[0] - _TAILS * self._widths[0], 0.5 * self.pixel)]
        while radii[-1] < self.centres[-1] + _TAILS * self._widths[-1]:
            width = float(np.interp(radii[-1], self.centres, self._widths))
            radii.append(radii[-1] + min(width / per_width, 0.3 * radii[-1]))
        return np.array(radii)

    def _profiles(self, r: Array, m: int, blur: float) -> Array:
        """As (radius, annulus), after a Gaussian blur of the variance `blur`."""
        held, r = self.holding(m), r[:, None]
        variance = self._widths[held] ** 2 + blur
        exponent = (r - self.centres[held]) ** 2 / variance + blur * m * m / (r * r)
        return np.exp(-exponent / 2) / np.sqrt(variance * r * self.centres[held])

    def on_pixels(self, m: int) -> Array:
        """The weights of the sums, as (pixel, annulus)."""
        waves = np.exp(-1j * m * self._phi) * self._area / (2 * math.pi)
        return self._profiles(self._r, m, 0) * waves[:, None]

    def on_rings(self, radii: Array, m: int, blur: float) -> Array:
        """Their weights on the harmonic m of the field before the blur, as (ring, annulus)."""
        return self._profiles(radii, m, blur) * (radii * np.gradient(radii))[:, None]
