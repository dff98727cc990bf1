"""A model's correlation scales at sample points, and whether the grid can resolve them."""

from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Grid
from inoisy_py.models.tensor import Model

_SAMPLES = (4, 48, 48)
_TOLERATED_SHARE = 0.05


@dataclass(frozen=True)
class Scales:
    time: Array
    major: Array
    minor: Array
    angle: Array
    vx: Array
    vy: Array


def scales_at(model: Model, t: Array, x: Array, y: Array) -> Scales:
    tensor = model.tensor(t, x, y)
    mean, half = (tensor.xx + tensor.yy) / 2, (tensor.xx - tensor.yy) / 2
    major = np.sqrt(mean + np.hypot(half, tensor.xy))
    minor, angle = np.sqrt(tensor.determinant(still=True)) / major, np.arctan2(tensor.xy, half) / 2
    return Scales(
        *np.broadcast_arrays(tensor.time, major, minor, angle, tensor.vx, tensor.vy, t + x + y)[:-1]
    )


def unresolved_scales(model: Model, grid: Grid) -> str:
    """A warning, or nothing."""
    points = (
        axis.nodes[:: -(-axis.points // most)]
        for axis, most in zip(grid.axes, _SAMPLES, strict=True)
    )
    scales = scales_at(model, *np.ix_(*points))
    checks = [("minor correlation length", scales.minor, max(grid.x.step, grid.y.step))]
    checks += [] if grid.still else [("correlation time", scales.time, grid.t.step)]
    faults = [
        f"the {name} (down to {values.min():.2g}) is below the step ({step:.2g}) at {share:.0%} of "
        "the nodes"
        for name, values, step in checks
        if (share := np.mean(values < step)) > _TOLERATED_SHARE
    ]
    return " and ".join(faults) + "; the field there is too rough, so use more points" * bool(
        faults
    )
