"""Rays that fill each order's band on the screen, for Fourier integrals to very long baselines.

A band is the image of the disk from its inner edge to some radius. Its rays lie on closed curves
around the screen's centre, each a fraction f of the way from the inner to the outer boundary. Both
sums are then trapezoid rules of smooth functions. These are exact once their nodes are closer than
one period of the baseline's wave and the source's structure together. Along a curve, rays are
traced only for the source's structure, and Fourier interpolation gives the points in between.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from inoisy_py.grid import Array, spans
from inoisy_py.raytrace.optics import Optics
from inoisy_py.raytrace.rays import find_crossings

_ANGLES, _BISECTIONS = 256, 32
# Lensing moves an image outwards by less than this, in M.
_BENDING = 6.0
# Curves for each of the source's cells. The direct image is so bright that it needs more.
_CURVES_PER_CELL = (2.2, 1.4)
# Towards the inner edge the curves crowd together, with this many for each factor e in f.
_CROWDING = 2.5
# The innermost f. At a horizon the light fades as f³; any other edge is sharp.
_AT_A_HORIZON, _AT_AN_EDGE = 1e-3, 1e-7
_CURVES_AT_ONCE = 16


@dataclass(frozen=True)
class Detail:
    """How finely the source is divided: its cells out to a radius, and those around a circle."""

    outwards: Callable[[Array], Array]
    around: float


class Band:
    def __init__(
        self, optics: Optics, order: int, radius: float, cycles: float, detail: Detail
    ) -> None:
        """For the disk out to `radius`, and baselines of up to that many `cycles` per M."""
        edge, turns = optics.gas.edge, np.linspace(0, 1, _ANGLES + 1)
        inner, outer = (_image_of(optics, order, r, radius + _BENDING) for r in (edge, radius))
        # The direct image of an inclined disk is too far from round for the curves to follow it.
        width = np.full_like(inner, np.max(outer - inner)) if order == 0 else outer - inner
        self._shape = CubicSpline(turns, [inner, width, outer], axis=1, bc_type="periodic")

        f = np.geomspace(_AT_AN_EDGE if edge > optics.gas.hole.horizon else _AT_A_HORIZON, 1, 2000)
        # Roughly, the direct image is linear in r, and the others in 1/r.
        r = edge + f * (radius - edge) if order == 0 else edge / (1 + f * (edge / radius - 1))
        squash = abs(math.cos(math.radians(optics.inclination)))
        cells = _CURVES_PER_CELL[order > 0] * detail.outwards(r) / math.sqrt(squash)
        number = width.max() * cycles * f + cells + _CROWDING * np.log(f)
        fraction_at, nodes = CubicSpline(number, f), np.arange(number[0], number[-1])
        self._fractions, self._steps = fraction_at(nodes), fraction_at(nodes, 1)

        # A curve crosses the source's circles too, by this much in ln r for each radian.
        slant = (1 / squash - squash) / 2 + 0.3
        per_fold = np.ptp(detail.outwards(r)) / math.log(radius / edge)
        crossed = 1.3 * detail.around / squash + 10 * slant * per_fold
        self._count = fft.next_fast_len(math.ceil(crossed), real=True)
        curves = (inner + self._fractions[:, None] * width) * np.exp(2j * np.pi * turns)
        waves = cycles * _ANGLES * np.abs(np.diff(curves)).max(axis=1)
        self._groups = [
            (part, fft.next_fast_len(max(math.ceil(most + self._count / 2), self._count + 1), True))
            for part in spans(len(waves), _CURVES_AT_ONCE)
            for most in [waves[part].max()]
        ]
        self.ray_count = len(nodes) * self._count
        self.point_count = sum((part.stop - part.start) * n for part, n in self._groups)

    def _lattice(self, curves: slice, count: int) -> tuple[Array, Array, Array]:
        """α + iβ, the area that each point stands for, and whether it can be lit."""
        turns = np.arange(count) / count
        inner, width, outer = self._shape(turns)
        distance = inner + self._fractions[curves, None] * width
        area = distance * width * self._steps[curves, None] * 2 * np.pi / count
        return (
            (distance * np.exp(2j * np.pi * turns)).ravel(),
            area.ravel(),
            (distance < outer).ravel(),
        )

    def rays(self) -> tuple[Array, Array, Array]:
        """Of those that can be lit: their numbers, their α and β as rows, and their areas."""
        place, area, lit = self._lattice(slice(None), self._count)
        return np.flatnonzero(lit), _rows(place[lit]), area[lit]

    @cached_property
    def _points(self) -> list[Array]:
        return [_rows(self._lattice(*group)[0]) for group in self._groups]

    def interpolated(self, light: Array) -> Iterator[tuple[Array, Array]]:
        """From the light of all rays, in pieces: the points' α and β as rows, and their light."""
        harmonics = fft.rfft(light.reshape(-1, self._count))[:, : (self._count + 1) // 2]
        for (curves, count), points in zip(self._groups, self._points, strict=True):
            yield points, fft.irfft(harmonics[curves], count).ravel()


def _rows(places: Array) -> Array:
    return np.array([places.real, places.imag])


def _image_of(optics: Optics, order: int, radius: float, farthest: float) -> Array:
    """The distance of a circle's image from the screen's centre, as a closed curve."""
    direction = np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES)
    low, high = np.zeros(_ANGLES), np.full(_ANGLES, farthest)
    for _ in range(_BISECTIONS):
        place = (middle := (low + high) / 2) * direction
        found = find_crossings(
            optics.gas.hole, optics.inclination, place.real, place.imag, order + 1, 1e-9
        )
        inside = found.u[order] * radius > 1 - 1e-9
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.append(high, high[0])
