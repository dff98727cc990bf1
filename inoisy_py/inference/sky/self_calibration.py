"""Station phases for data that have none, from the steady disk that fits their closure phases best.

The phases take up some of the fluctuations too, so a likelihood must afterwards leave them free.
"""

from collections.abc import Iterable

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.inference.sky.profile import smooth_profile
from inoisy_py.inference.sky.ring_images import RingImages
from inoisy_py.inference.visibilities import Visibilities

_ALTERNATIONS, _SWEEPS = 6, 12
# Over the flux: the noise that stands for variability. Over the frame: the first guess's width.
_VARIABILITY, _WIDTH = 0.03, 0.14
# Phases are not calibrated if no image comes nearer than this share of the data's size.
_UNEXPLAINED, _FAINT_SHARE = 0.5, 0.75
# In fringes across the frame. Stations this close are often calibrated against each other alone.
_UNRESOLVED = 0.1


def lacks_phases(data: Visibilities, mean: Array) -> bool:
    """`mean` is the image that fits the data as they are.

    Only the brighter rows count: on the others a source's own fluctuations can outweigh its mean.
    """
    sizes = np.abs(data.values)
    if not (resolved := sizes[data.cycles > _UNRESOLVED]).size:
        return False
    bright = (data.cycles > _UNRESOLVED) & (sizes >= np.quantile(resolved, _FAINT_SHARE))
    residual = np.abs(data.values - data.transform(mean))[bright]
    return bool(
        np.mean(np.minimum(residual / np.hypot(sizes, 3 * data.thermal)[bright], 1)) > _UNEXPLAINED
    )


def calibrated(data: Visibilities, steady: Array) -> Array:
    """The data, with the phase for each station and scan that brings them nearest to `steady`."""
    (first, second), count = data.stations, data.stations.max() + 1
    scans = np.unique(data.gain_numbers[0] // count, return_inverse=True)[1]
    pulls = np.zeros((scans.max() + 1, count, count), complex)
    np.add.at(pulls, (scans, first, second), data.values * steady.conj() / _spread(data) ** 2)
    pulls += pulls.conj().transpose(0, 2, 1)
    # The top eigenvector is nearly right, once no pair of close stations outweighs the rest.
    evened = pulls / np.maximum(np.abs(pulls), 1e-300) ** 0.75
    gains = np.exp(1j * np.angle(np.linalg.eigh(evened)[1][..., -1]))
    for _ in range(_SWEEPS):
        # A Newton step: each station alone would be held in place by its close neighbours.
        aligned = gains.conj()[:, :, None] * pulls * gains[:, None]
        weights = np.abs(pulls) * np.sinc(np.angle(aligned) / np.pi)
        laplacian = np.eye(count) * (1.000001 * weights.sum(axis=2) + 1e-12)[..., None] - weights
        gains *= np.exp(
            1j * np.linalg.solve(laplacian, aligned.imag.sum(axis=2)[..., None])[..., 0]
        )
    return data.values * gains[scans, first].conj() * gains[scans, second]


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
