"""Where each ring of the disk appears on the sky: as it is, or through the black hole's lens."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from inoisy_py.compiled.cubic import lagrange_weights
from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.config.emission import Plain
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid
from inoisy_py.models.gas import gas_of
from inoisy_py.parallel.team import Team
from inoisy_py.raytrace.optics import Optics
from inoisy_py.raytrace.rays import find_crossings

# Higher orders have too little light to matter.
_MOST_ORDERS = 3
_BISECTIONS, _CURVES = 22, 28
# Over the disk's inner edge; and lensing moves an image outwards by less than this, in M.
_INNERMOST, _BENDING = 1.03, 6.0


@dataclass(frozen=True)
class RingImages:
    """Points on (ring, point). `place` is x + iy on the sky, and `light` the sky's area that the
    point stands for, times the factor on the disk's brightness.
    """

    radii: Array
    place: Array
    azimuth: Array
    delay: Array
    light: Array

    def turned(self, degrees: float) -> "RingImages":
        return replace(self, place=self.place * np.exp(1j * math.radians(degrees)))

    def pictures(self, grid: Grid) -> Array:
        """Of each ring at unit brightness, as (pixel, ring)."""
        by_ring = np.repeat(np.eye(len(self.radii)), self.light.shape[1], axis=0)
        return np.asarray(self.sampler(grid).T @ (by_ring * self.light.reshape(-1, 1)))

    def sampler(self, grid: Grid) -> scipy.sparse.csr_matrix:
        """From the grid's pixels to the points, by cubics. Beyond the frame it is dark."""
        nodes, weights = [], []
        for axis, at in ((grid.x, self.place.real), (grid.y, self.place.imag)):
            index = (at.ravel() - axis.start) / axis.step
            before = np.clip(np.floor(index), 1, axis.points - 3)
            inside = np.clip(np.minimum(index + 1, axis.points - index), 0, 1)
            nodes.append(before[:, None].astype(int) + np.arange(-1, 3))
            shares = lagrange_weights.py_func(np.clip(index - before, -2, 3))
            weights.append(np.column_stack(shares) * inside[:, None])
        columns = nodes[0][:, :, None] * grid.y.points + nodes[1][:, None, :]
        values = weights[0][:, :, None] * weights[1][:, None, :]
        parts = values.ravel(), columns.ravel(), np.arange(0, values.size + 1, 16)
        return scipy.sparse.csr_matrix(parts, (self.place.size, grid.x.points * grid.y.points))


def flat_images(radii: Array, angles: int) -> RingImages:
    r, phi = np.meshgrid(radii, 2 * np.pi * np.arange(angles) / angles, indexing="ij")
    area = r * np.gradient(radii)[:, None] * 2 * np.pi / angles
    return RingImages(radii, r * np.exp(1j * phi), phi, 0 * r, area)


def lensed_images(config: Config, outermost: float, rings: int, angles: int) -> RingImages:
    """The points move smoothly with the spin and the inclination, and so does a likelihood."""
    camera, gas = config.camera or CameraConfig(), gas_of(config)
    if math.isnan(gas.hole.horizon) or camera.light == "difference":
        raise InputError("a fit through the lens needs a horizon, and slow or fast camera.light")
    if outermost < 2 * gas.edge:
        raise InputError(
            f"the frame reaches only {outermost:.3g} M, too little for a black hole's image; give "
            "observation.mass and .distance, or the grid's ranges in M"
        )
    optics = Optics(gas, camera.inclination, config.emission or Plain())
    radii, orders = np.geomspace(_INNERMOST * gas.edge, outermost, rings), []
    for order, weight in enumerate((camera.weights or [1.0] * camera.orders)[:_MOST_ORDERS]):
        # An inclined disk's direct image needs more points at its ends.
        squash = (
            1 if order else math.sqrt(max(abs(math.cos(math.radians(camera.inclination))), 0.1))
        )
        turns = 2 * np.pi * (np.arange(count := angles >> order) + 0.5) / count
        heading = np.cos(turns) + 1j * squash * np.sin(turns)
        distance = _distances(optics, order, radii, heading)
        place = distance * heading
        light = optics.light(place.real.ravel(), place.imag.ravel(), order + 1, Team())[1]
        _, azimuth, delay, factor = np.nan_to_num(light[:4, order]).reshape(4, *place.shape)
        area = distance * np.gradient(distance, axis=0) * squash * 2 * np.pi / count
        orders.append([place, azimuth, delay * (camera.light == "slow"), weight * factor * area])
    return RingImages(radii, *(np.hstack(part) for part in zip(*orders, strict=True)))


def _distances(optics: Optics, order: int, radii: Array, heading: Array) -> Array:
    """By what each heading on the screen must be multiplied to meet each ring."""

    def inverse_radius(distance: Array) -> Array:
        place, hole = (distance * heading).ravel(), optics.gas.hole
        found = find_crossings(hole, optics.inclination, place.real, place.imag, order + 1, 1e-8)
        return found.u[order].reshape(distance.shape)

    low = np.zeros((2, len(heading)))
    high = low + (radii[-1] + _BENDING) / np.abs(heading)
    for _ in range(_BISECTIONS):
        inside = inverse_radius(middle := (low + high) / 2) * radii[[0, -1], None] > 1
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    curves = np.geomspace(high[0], high[1], _CURVES)
    # The direct image is nearly linear in r, and the others in 1/r.
    found = np.maximum(inverse_radius(curves), 1e-9)
    wanted, found = (-1 / radii, -found) if order else (radii, 1 / found)
    return np.column_stack(
        [np.interp(wanted, *pair) for pair in zip(found.T, curves.T, strict=True)]
    )
