"""Samples along rays, and what gas at each of them gives and takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.models.spacetime import BlackHole, Frame
from inoisy_py.raytrace.volume import marching
from inoisy_py.raytrace.volume.marching import Bounds, Steps

# Their temporaries stay in cache.
_SAMPLES_AT_ONCE = 1 << 14
# The share of the light from near the horizon that may be left out.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Paths:
    """The samples of consecutive rays, each from the screen backwards.

    `time` is as for `trace_rays`, and `span` is the Mino time that a sample stands for.
    """

    hole: BlackHole
    rays: slice
    ends: Array
    lam: Array
    r: Array
    theta: Array
    phi: Array
    time: Array
    span: Array
    outward: Array
    southward: Array

    @cached_property
    def frame(self) -> Frame:
        return self.hole.frame(self.r, self.theta)

    def factors(self, momentum: Array, spectral_index: float) -> tuple[Array, Array]:
        """What turns J into dI, and K into dτ, for gas with this local Γv, as (r, θ, φ) rows."""
        frame, (radial, polar, azimuthal) = self.frame, momentum
        boost = np.sqrt(1 + radial * radial + polar * polar + azimuthal * azimuthal)
        along = (radial * self.outward / np.sqrt(frame.delta) + polar * self.southward) / np.sqrt(
            frame.sigma
        )
        energy = boost * (1 - frame.drag * self.lam) / frame.lapse - along
        energy = np.maximum(energy - azimuthal * self.lam / frame.girth, 1e-10)
        emission = energy ** -(2 + spectral_index) * frame.sigma * self.span
        return emission, emission * np.sqrt(energy)


@dataclass(frozen=True)
class Marcher:
    """Of rays through the shell from `inner` to `outer`, in M. The inclination is in degrees."""

    hole: BlackHole
    inclination: float
    inner: float
    outer: float
    steps: Steps
    spectral_index: float

    @cached_property
    def _bounds(self) -> Bounds:
        horizon = 1 / self.hole.horizon
        if math.isnan(horizon):  # Nothing comes back from so deep.
            return Bounds(1 / self.outer, 1 / self.inner, math.inf, 100 / self.inner)
        # The light from within a gap of the horizon goes as a power of that gap.
        gap = _NEGLIGIBLE ** (1 / (2 + min(self.spectral_index, 0) / 2))
        inner = 1 / self.inner if self.inner > self.hole.horizon else math.inf
        return Bounds(1 / self.outer, inner, horizon, horizon * (1 - gap))

    def paths(self, alpha: Array, beta: Array) -> Iterator[Paths]:
        hole, tilt = self.hole, math.radians(self.inclination)
        fixed = float(hole.spin), float(hole.charge), hole.cubics, tilt
        first, size, ends = 0, _SAMPLES_AT_ONCE, np.empty(len(alpha), np.int64)
        while first < len(alpha):
            out = np.empty((marching.ROWS, size))
            screen = alpha[first:], beta[first:]
            done = marching.march(*fixed, *screen, self.steps, self._bounds, out, ends[first:])
            if not done:
                size *= 2
                continue
            rays, first = slice(first, first + done), first + done
            lam = np.repeat(-alpha[rays] * math.sin(tilt), np.diff(ends[rays], prepend=0))
            yield Paths(hole, rays, ends[rays], lam, *out[:, : len(lam)])
