"""Steps that resolve a source's formulas, from their values along lines in r and in θ."""

from collections.abc import Callable, Sequence

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.raytrace.volume.marching import Steps

Profile = Callable[[Array, Array], Array]
# A step, over the σ of a Gaussian with the same curvature; and the shortest, for a sharp edge.
_STEP, _SHORTEST = 0.7, 0.003
_FINE, _COARSE = 1201, 31
# A Gaussian falls by this share of its peak within one σ.
_FALL = 0.39


def steps_for(profiles: Sequence[Profile], inner: float, outer: float) -> Steps:
    radii, angles = (
        np.geomspace(inner, outer, _FINE + 1)[1:],
        np.linspace(0, np.pi, _FINE + 2)[1:-1],
    )
    stride, default = _FINE // (_COARSE - 1), Steps()

    def sampled(r: Array, theta: Array) -> Array:
        """(profile, r, θ), each over its largest value. A ray's step grows with r."""
        r, theta = np.meshgrid(r, theta, indexing="ij")
        values = np.array([r * profile(r, theta) for profile in profiles])
        return values / np.maximum(values.max(axis=(1, 2), keepdims=True), 1e-300)

    along_r = sampled(radii, angles[::stride])
    log_radius = _steps(along_r.swapaxes(1, 2), np.log(radii[1] / radii[0])).min()
    # A narrow ring may lie between evenly chosen radii.
    radii = np.append(radii[::stride], radii[along_r.max(axis=2).argmax(axis=1)])

    # A thin disk gets short steps only near the equator.
    heights = np.append(0, np.geomspace(1e-7, 0.3, 130))
    near = sampled(radii, np.pi / 2 - np.concatenate([heights, -heights]))
    changed = (np.abs(near - near[..., :1]) > _FALL).any(axis=(0, 1)).reshape(2, -1).any(axis=0)
    sheet = heights[changed.argmax()] if changed.any() else np.inf
    polar, share = _steps(sampled(radii, angles), angles[0]), 1.0
    if sheet < 0.1:
        stretched = np.linspace(-3, 3, _FINE)
        around = sampled(radii, np.pi / 2 + np.clip(sheet * np.sinh(stretched), -1.5, 1.5))
        share = np.clip(_steps(around, stretched[1] - stretched[0]).min(), 2 * _SHORTEST, 0.3)
        polar = polar[np.abs(angles[1:-1] - np.pi / 2) > 6 * sheet + 2 * angles[0]]
    return default._replace(
        log_radius=float(np.clip(log_radius, _SHORTEST, default.log_radius)),
        theta=float(np.clip(polar.min(), _SHORTEST, default.theta)),
        sheet=float(sheet if sheet < 0.1 else np.inf),
        sheet_share=float(share),
    )


def _steps(values: Array, spacing: float) -> Array:
    """At each inner point of the last axis."""
    curvature = np.abs(np.diff(values, 2)).max(axis=(0, 1)) / spacing**2
    return _STEP / np.sqrt(curvature + 1e-30)
