"""The frames of a movie on rings, seen on a grid of x and y."""

from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates

from inoisy_py.data.stack import Stack
from inoisy_py.fields.polar.resampling import Resampler
from inoisy_py.grid import Array, Grid, RingGrid
from inoisy_py.progress import log
from inoisy_py.storage.flow import Flow, contrast

_TOLERATED_FLUX_ERROR = 0.03
_WARNED: WeakValueDictionary[int, Array] = WeakValueDictionary()


class RingView(Stack):
    """Like a dataset on (t, x, y), with values at the nodes, and zero where there is no ring.

    Of a brightness, the contrast is resampled and the envelope put back, since that does not
    follow the spirals.
    """

    def __init__(self, dataset: Any, rings: RingGrid, flow: Flow, grid: Grid, bright: bool) -> None:
        self._dataset, self._rings, self._flow, self._bright = dataset, rings, flow, bright
        super().__init__(grid.shape, float, self._frame)
        x, y = grid.frame_points()
        index = rings.r.index(np.hypot(x, y))
        self.covered = rings.r.covers(index)
        self._index, self._azimuth = index[self.covered], np.arctan2(y, x)[self.covered]
        # A grid of the user's own may crop the light on purpose.
        if bright and grid.axes[1:] == rings.cartesian().axes[1:]:
            self._check_flux(grid)

    def _check_flux(self, grid: Grid) -> None:
        whole = self._flow.envelope.sum(axis=1) @ self._rings.cell_areas
        seen = self.envelope.sum() * grid.cell_area
        if abs(seen - whole) > _TOLERATED_FLUX_ERROR * whole and self._is_new():
            log.warning(
                "the square around the rings has %.0f%% of their flux, as its pixels are too large "
                "for the bright part; choose a smaller one with --set grid.x.range=... "
                "grid.y.range=..., or for `observe --export` with `inoisy convert` first",
                100 * seen / whole,
            )

    def _is_new(self) -> bool:
        """A picture looks at one movie many times, and one warning is enough."""
        key = id(self._flow.envelope)
        is_new, _WARNED[key] = key not in _WARNED, self._flow.envelope
        return is_new

    @cached_property
    def envelope(self) -> Array:
        """Interpolated in its logarithm, which keeps a steep one positive."""
        least, places = np.finfo(float).tiny, [self._index, self._azimuth / self._rings.phi.step]
        places[0] = np.clip(places[0], 0, self._rings.r.points - 1)
        logarithm = np.log(np.maximum(self._flow.envelope, least))
        values = np.exp(map_coordinates(logarithm, places, order=1, mode="grid-wrap"))
        return self._spread(np.where(values > 2 * least, values, 0))

    @cached_property
    def _resampler(self) -> Resampler:
        top = np.full(self._rings.r.points, self._rings.phi.points // 2)
        return Resampler(top, self._flow.twist, self._index, self._azimuth)

    @cached_property
    def _untwist(self) -> Array:
        angles, m = self._rings.phi.points, np.arange(self._rings.phi.points // 2 + 1)
        # The Nyquist harmonic stands for both +m and −m.
        weights = np.where(2 * m == angles, 0.5, 1) / angles
        return weights * np.exp(1j * np.outer(self._flow.twist[self._resampler.entries.rings], m))

    def _spread(self, values: Array) -> Array:
        frame = np.zeros(self.shape[1:])
        frame[self.covered] = values
        return frame

    def _frame(self, k: int) -> Array:
        values = np.empty((1, len(self._index)))
        if values.size:
            used = self._resampler.entries.rings
            circles = np.asarray(self._dataset[k, used], float)
            circles = contrast(circles, self._flow.envelope[used]) if self._bright else circles
            harmonics = scipy.fft.rfft(circles) * self._untwist
            self._resampler(np.ascontiguousarray(harmonics.T).reshape(1, -1), values)
        frame = self._spread(values[0])
        return np.maximum(frame, 0) * self.envelope if self._bright else frame
