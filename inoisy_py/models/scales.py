"""A model's correlation scales at sample points, and whether the grid can resolve them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Grid, RingGrid
from inoisy_py.models.axisymmetric import Profile
from inoisy_py.models.tensor import Model, Tensor

_SAMPLES = (4, 48, 48)
_TOLERATED_SHARE = 0.05
# A scale's name, its values, and the grid's step there.
Check = tuple[str, Array, Array | float]


@dataclass(frozen=True)
class Scales:
    time: Array
    major: Array
    minor: Array
    angle: Array
    vx: Array
    vy: Array


def _major(tensor: Tensor) -> Array:
    return np.sqrt((tensor.xx + tensor.yy) / 2 + np.hypot((tensor.xx - tensor.yy) / 2, tensor.xy))


def _minor(tensor: Tensor) -> Array:
    return np.sqrt(tensor.determinant(still=True)) / _major(tensor)


def scales_at(model: Model, t: Array, x: Array, y: Array) -> Scales:
    tensor = model.tensor(t, x, y)
    major, minor = _major(tensor), _minor(tensor)
    angle = np.arctan2(2 * tensor.xy, tensor.xx - tensor.yy) / 2
    return Scales(
        *np.broadcast_arrays(tensor.time, major, minor, angle, tensor.vx, tensor.vy, t + x + y)[:-1]
    )


def sampled_scales(model: Model, grid: Grid, samples: tuple[int, ...] = _SAMPLES) -> Scales:
    """At up to that many nodes along each axis."""
    points = (
        axis.nodes[:: -(-axis.points // most)]
        for axis, most in zip(grid.axes, samples, strict=True)
    )
    return scales_at(model, *np.ix_(*points))


def sampled_radii(grid: Grid) -> Array:
    """Of nodes that stand for the grid's, away from the centre."""
    if isinstance(grid, RingGrid):
        radii = grid.r.nodes
    else:
        x, y = (axis.nodes[:: -(-axis.points // _SAMPLES[1])] for axis in grid.axes[1:])
        radii = np.hypot(x[:, None], y).ravel()
    return np.maximum(radii, 1e-6 * max(radii.max(), grid.axes[1].length))


def unresolved_scales(model: Model, grid: Grid) -> str:
    """A warning, or nothing."""
    scales = sampled_scales(model, grid)
    checks = [("minor correlation length", scales.minor, max(grid.x.step, grid.y.step))]
    checks += [] if grid.still else [("correlation time", scales.time, grid.t.step)]
    faults = _below_the_step(checks)
    return faults and f"{faults}; the field there is too rough, so use more points"


def unresolved_on_rings(profile: Profile, grid: Grid, equation: str) -> str:
    """The same for the polar scheme, which leaves out what it cannot resolve."""
    r = sampled_radii(grid)
    tensor = profile.at(r)
    along = np.sqrt(tensor.determinant(still=True) / tensor.xx)
    if isinstance(grid, RingGrid):
        checks: list[Check] = [
            ("correlation length in r", np.sqrt(tensor.xx), np.diff(grid.r.faces)),
            ("correlation angle", along / r, grid.phi.step),
        ]
    else:
        checks = [("minor correlation length", _minor(tensor), max(grid.x.step, grid.y.step))]
    if not grid.still and equation != "separable":
        # That of m = 1. Gas that crosses the ring, or features longer than it, shorten this.
        crossing = np.square(tensor.time * tensor.vx) / tensor.xx
        lifetime = tensor.time / np.sqrt((1 + crossing) * (1 + (along / r) ** 2))
        checks.append(("lifetime of a ring's pattern", lifetime, grid.t.step))
    faults = _below_the_step(checks)
    return faults and (
        f"{faults}; variance is lost there, so use more points (--dry-run says how much)"
    )


def _below_the_step(checks: Sequence[Check]) -> str:
    faults = []
    for name, values, steps in checks:
        if (share := np.mean(values < steps)) > _TOLERATED_SHARE:
            worst = np.argmin(values / steps)
            step = np.broadcast_to(steps, values.shape).flat[worst]
            faults.append(
                f"the {name} (down to {values.flat[worst]:.2g}) is below the step ({step:.2g}) at "
                f"{share:.0%} of the nodes"
            )
    return " and ".join(faults)
