"""How much of a disk's flux falls outside the screen."""

import functools
import math

import numpy as np
from scipy.ndimage import map_coordinates

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.data.frames import Frames, evenly
from inoisy_py.grid import Array, Grid, RingGrid
from inoisy_py.parallel.team import Team
from inoisy_py.raytrace.optics import Optics, Samples

_FRAMES_AVERAGED, _MOST_RAYS = 8, 1 << 15
_ANGLES, _RADII = 96, 48
# Lensing moves an image outwards by less than this, in M.
_BENDING = 6.0


def typical_frame(frames: Frames) -> Array:
    """The mean of a few, on the stored grid."""
    numbers = evenly(range(len(frames)), _FRAMES_AVERAGED)
    total = sum((np.asarray(frames.stored[k], float) for k in numbers), np.zeros(()))
    return total / len(numbers)


def flux_outside(
    frames: Frames, optics: Optics, camera: CameraConfig, inside: list[Samples]
) -> float:
    """As a share of the whole, for the mean of a few frames. Outside, only order 0 is counted."""
    grid, mean = frames.stored_grid, typical_frame(frames)
    corner = float(np.hypot(*grid.frame_points()).max())
    x, y, weight = _outer_rays(optics, camera.half_width, corner + _BENDING)
    outside = (camera.weights or [1.0])[0] * (weight @ _brightness(mean, grid, x, y))
    seen, area = 0.0, (2 * camera.half_width / camera.pixels) ** 2
    for order in inside:
        stride = len(order.x) // _MOST_RAYS * 2 + 1
        x, y, weight = order.x[::stride], order.y[::stride], order.weight[::stride]
        seen += stride * area * float(weight @ _brightness(mean, grid, x, y))
    return float(outside / (outside + seen)) if outside > 0 else 0.0


@functools.lru_cache(16)
def _outer_rays(optics: Optics, half_width: float, reach: float) -> tuple[Array, ...]:
    """x, y and the weight times the area, of rays from the screen's edge out to `reach`."""
    angle = 2 * np.pi * (np.arange(_ANGLES)[:, None] + 0.5) / _ANGLES
    # Closer together near the α axis, where an inclined disk's image is.
    squash = max(abs(math.cos(math.radians(optics.inclination))), 0.02)
    across, up = np.cos(angle), squash * np.sin(angle)
    edge = half_width / np.maximum(np.abs(across), np.abs(up))
    folds = np.log(np.maximum(reach / np.hypot(across, up) / edge, 1)) / _RADII
    scale = edge * np.exp(folds * (np.arange(_RADII) + 0.5))
    areas = squash * scale**2 * folds * 2 * np.pi / _ANGLES
    alpha, beta = (scale * across).ravel(), (scale * up).ravel()
    light = optics.light(alpha, beta, 1, Team())[1][:, 0]
    rays = Samples.of(np.arange(len(alpha)), light, areas.ravel())
    return rays.x, rays.y, rays.weight


def _brightness(frame: Array, grid: Grid, x: Array, y: Array) -> Array:
    if not isinstance(grid, RingGrid):
        places = [(x - grid.x.start) / grid.x.step, (y - grid.y.start) / grid.y.step]
        return map_coordinates(frame, places, order=1)
    ring = grid.r.index(np.hypot(x, y))
    places = [np.clip(ring, 0, grid.r.points - 1), np.arctan2(y, x) / grid.phi.step]
    return grid.r.covers(ring) * map_coordinates(frame, places, order=1, mode="grid-wrap")
