"""A disk on the sky: its mean image, and the cross spectra of any patterns of that sky."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array
from inoisy_py.inference.memo import Memo
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.parameters import value_in
from inoisy_py.inference.rings.model import RingModel, Scheme
from inoisy_py.inference.sky.profile import smooth_profile
from inoisy_py.inference.sky.records import Records, Size, radii_holding
from inoisy_py.inference.sky.ring_images import RingImages, flat_images, lensed_images

_ANGLES_PER_HARMONIC, _FEWEST_RINGS = 8, 12
# By how much each ring's g may still be off.
_PROFILE_ERROR = 0.3
# The typical inner edge, in M, which sets the number of rings once for all spins.
_EDGE = 1.5


@dataclass(frozen=True)
class Mean:
    """What each stretch's numbers are on average; and errors of that, as (number, unit normal)."""

    numbers: list[Array]
    errors: list[Array]
    # How badly it fits, if the fluctuations are taken as noise.
    misfit: float = 0.0


class Disk(ABC):
    """`patterns` is (pixel, pattern), and `omega` the frequencies of the spectra."""

    def __init__(self, records: Records, patterns: Array, omega: Array, size: Size) -> None:
        self._records, self._patterns, self._omega, self._size = records, patterns, omega, size

    def mean(self, config: Config) -> Mean:
        numbers = [
            s.weights @ self._records.mean.ravel().astype(np.float32)
            for s in self._records.stretches
        ]
        return Mean(numbers, [np.zeros((len(n), 0)) for n in numbers])

    def envelope(self, config: Config) -> Array:
        """The disk's own mean brightness, on the records' grid."""
        return self._records.mean

    @abstractmethod
    def cross_spectra(self, config: Config, scheme: Scheme) -> Array:
        """As (ω, pattern, pattern), for a brightness of the envelope times 1 + field."""

    def _views(self, images: RingImages, light: Array, omega: Array) -> Array:
        """Of each harmonic on each ring, as RingModel takes them."""
        seen = (images.sampler(self._records.grid) @ self._patterns).reshape(*light.shape, -1)
        m, rings = self._harmonics(), len(light)
        around = light[:, None] * np.exp(1j * m[:, None] * images.azimuth[:, None])
        views = np.empty((len(omega), len(m), rings, seen.shape[-1]), complex)
        for j in range(rings):
            waves = (
                np.exp(1j * images.delay[j, :, None, None] * omega[:, None]) * around[j].T[:, None]
            )
            parts = seen[j].T @ np.ascontiguousarray(waves).reshape(len(waves), -1).view(float)
            views[:, :, j] = parts.view(complex).T.reshape(len(omega), len(m), -1)
        return views

    def _harmonics(self) -> Array:
        return np.arange(-self._size.harmonics, self._size.harmonics + 1)

    @property
    def _angles(self) -> int:
        return _ANGLES_PER_HARMONIC * (self._size.harmonics + 1)


class StencilDisk(Disk):
    """Flat, and through the standard stencil on the records' grid. Any steady model will do."""

    def cross_spectra(self, config: Config, scheme: Scheme) -> Array:
        operators = Operators(config, grid := self._records.grid)
        weighted, spectra = self._patterns * self._records.mean.reshape(-1, 1) + 0j, []
        for omega in self._omega:
            response = operators.factors(omega * grid.t.length / (2 * math.pi)).solve(weighted)
            response *= operators.noise[:, None]
            spectra.append(response.conj().T @ response * grid.t.step / (2 * math.pi))
        return np.array(spectra)


class FlatDisk(Disk):
    def __init__(self, records: Records, patterns: Array, omega: Array, size: Size) -> None:
        super().__init__(records, patterns, omega, size)
        inner, outer = radii_holding(records.grid, records.mean**2, [0.002, 0.998])
        inner, outer = max(0.8 * inner, 0.05 * outer), 1.1 * outer
        count = max(round(math.log(outer / inner) / size.ring_step), _FEWEST_RINGS)
        images = flat_images(np.geomspace(inner, outer, count), self._angles)
        brightness = images.sampler(records.grid) @ records.mean.ravel() / records.grid.cell_area
        light = images.light * brightness.reshape(images.light.shape)
        self._radii, self._seen = images.radii, self._views(images, light, np.zeros(1))

    def cross_spectra(self, config: Config, scheme: Scheme) -> Array:
        model = RingModel(config, self._records.grid, self._radii)
        return model.cross_spectra(self._seen, self._omega, self._harmonics(), scheme)


class LensedDisk(Disk):
    """Its envelope is any smooth g(r), which is fitted to the mean image for each view.

    `upwards` is the position angle of the grid's own +y.
    """

    def __init__(
        self, upwards: float, records: Records, patterns: Array, omega: Array, size: Size
    ) -> None:
        super().__init__(records, patterns, omega, size)
        self._upwards = upwards
        self._images, self._fits = Memo[RingImages](), Memo[tuple[RingImages, Array, Mean]]()
        self._seen = Memo[Array]()

    def _view_of(self, config: Config) -> tuple[object, ...]:
        return config.black_hole, config.camera, value_in(config, "position_angle")

    def _fitted(self, config: Config) -> tuple[RingImages, Array, Mean]:
        return self._fits(self._view_of(config), lambda: self._fit(config))

    def _fit(self, config: Config) -> tuple[RingImages, Array, Mean]:
        grid, stretches = self._records.grid, self._records.stretches
        outermost = 0.55 * max(grid.x.length, grid.y.length)
        rings = max(round(math.log(outermost / _EDGE) / self._size.ring_step), _FEWEST_RINGS)
        images = self._images(
            self._view_of(config)[:2], lambda: lensed_images(config, outermost, rings, self._angles)
        ).turned((value_in(config, "position_angle") or 0) - self._upwards)
        pictures = images.pictures(grid)
        designs = [s.weights @ pictures for s in stretches]
        (weights, values), level = (
            self._records.steady,
            self._records.mean.sum() / images.light.sum(),
        )
        profile, misfit = smooth_profile(weights @ pictures, values, images.radii, level)
        errors = [_PROFILE_ERROR * design * profile for design in designs]
        return images, profile, Mean([design @ profile for design in designs], errors, misfit)

    def mean(self, config: Config) -> Mean:
        return self._fitted(config)[2]

    def envelope(self, config: Config) -> Array:
        (images, profile, _), grid = self._fitted(config), self._records.grid
        return (
            np.interp(np.hypot(*grid.frame_points()), images.radii, profile, 0, 0) * grid.cell_area
        )

    def cross_spectra(self, config: Config, scheme: Scheme) -> Array:
        images, profile, _ = self._fitted(config)
        light = images.light * profile[:, None]
        views = self._seen(self._view_of(config), lambda: self._views(images, light, self._omega))
        model = RingModel(config, self._records.grid, images.radii)
        return model.cross_spectra(views, self._omega, self._harmonics(), scheme)
