"""Station phases for data that have none, from the steady disk that fits their closure phases best.

The phases take up some of the fluctuations too, so a likelihood must afterwards leave them free.
"""

import math
from collections.abc import Iterable

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.inference.sky.profile import smooth_profile
from inoisy_py.inference.sky.ring_images import RingImages
from inoisy_py.inference.visibilities import Visibilities

_ALTERNATIONS, _SWEEPS = 6, 30
# Over the flux: the noise that stands for variability. Over the frame: the first guess's width.
_VARIABILITY, _WIDTH = 0.03, 0.14
# Phases are not calibrated if no image comes nearer than this share of the data's size.
_UNEXPLAINED = 0.6


def lacks_phases(data: Visibilities, mean: Array) -> bool:
    """`mean` is the image that fits the data as they are. Faint rows and bright ones count alike."""
    size = np.hypot(np.abs(data.values), _VARIABILITY * data.flux + 3 * data.thermal)
    residual = data.values - data.transform(mean)
    return bool(np.linalg.norm(residual / size) > _UNEXPLAINED * np.linalg.norm(data.values / size))


def calibrated(data: Visibilities, steady: Array) -> Array:
    """The data, with the phase for each station and scan that brings them nearest to `steady`."""
    numbers, ends = np.unique(data.gain_numbers, return_inverse=True)
    first, second = ends.reshape(2, -1)
    pulls = data.values * steady.conj() / _spread(data) ** 2
    gains = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * math.pi, len(numbers)))
    for _ in range(_SWEEPS):
        wanted = np.zeros(len(numbers), complex)
        np.add.at(wanted, first, pulls * gains[second])
        np.add.at(wanted, second, pulls.conj() * gains[first])
        # Only part of the way, or two stations would chase each other for ever.
        gains = np.exp(1j * np.angle(0.5 * gains + np.exp(1j * np.angle(wanted))))
    return data.values * gains[first].conj() * gains[second]


def calibrated_on_a_disk(data: Visibilities, views: Iterable[RingImages]) -> Array:
    """On whichever of the views fits best, with any smooth envelope."""
    return min((_on_one_view(data, view) for view in views), key=lambda pair: pair[0])[1]


def _on_one_view(data: Visibilities, view: RingImages) -> tuple[float, Array]:
    pictures = view.pictures(data.grid).T.reshape(-1, *data.grid.shape[1:])
    by_ring, spread = np.column_stack([data.transform(p) for p in pictures]), _spread(data)
    design = np.vstack([by_ring.real, by_ring.imag]) / np.tile(spread, 2)[:, None]
    profile = np.exp(-0.5 * (view.radii / (_WIDTH * data.grid.x.length)) ** 2)
    # A flat disk has no shadow of its own, and a ring's phases are far from a blob's.
    profile *= 1 if view.delay.any() else (view.radii / view.radii[-1]) ** 4
    for _ in range(_ALTERNATIONS):
        values = calibrated(data, by_ring @ profile)
        parts = np.concatenate([values.real, values.imag]) / np.tile(spread, 2)
        profile, misfit = smooth_profile(design, parts, view.radii, data.flux / view.light.sum())
    return misfit, values


def _spread(data: Visibilities) -> Array:
    return np.hypot(data.thermal, _VARIABILITY * data.flux)
