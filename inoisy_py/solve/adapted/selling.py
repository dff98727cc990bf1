"""Selling's reduction: Λ = Σ weight·e eᵀ, with six weights ≥ 0 and whole offsets e.

The offsets are as short as can be in Λ's own metric (Fehrenbach & Mirebeau 2014). A `metric` here
is Λab/(ha hb), as its components tt, tx, ty, xx, xy, yy. Where tt is 0 the frames are not coupled.
"""

import math
from collections.abc import Sequence

import numpy as np

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array, Grid
from inoisy_py.models.tensor import Model

Metric = tuple[float, float, float, float, float, float]
COMPONENTS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
# Two vectors of the superbase, whose product gives a weight; the other two give its offset.
_PAIRS = ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 0, 2), (2, 3, 0, 1))
# Above the rounding of a product, so that the reduction always ends.
_ROUNDING = 1e-14


def metric_at(model: Model, grid: Grid, indices: Sequence[Array], spatial: bool) -> Array:
    """On the product of these fractional indices along t, x and y; if steady, at the first t."""
    t, x, y = (axis.position(index) for axis, index in zip(grid.axes, indices, strict=True))
    t = t[:1] if model.steady else t
    tensor, metric = model.tensor(*np.ix_(t, x, y)), np.empty((len(t), len(x), len(y), 6))
    for n, (a, b) in enumerate(COMPONENTS):
        metric[..., n] = tensor.component(a, b, spatial) / (grid.axes[a].step * grid.axes[b].step)
    return metric


def decompose(metric: Array) -> tuple[Array, Array]:
    """Offsets (…, 6, 3) and weights (…, 6), for a metric (…, 6)."""
    points = metric.shape[:-1]
    offsets, weights = np.empty((*points, 6, 3), np.int32), np.empty((*points, 6))
    superbase = np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1], [-1, -1, -1]])
    _decompose(metric.reshape(-1, 6), superbase, offsets.reshape(-1, 6, 3), weights.reshape(-1, 6))
    return offsets, weights


@inline
def definite(m: Array) -> Metric:
    """The metric, with any positive tt where it has none, and clear of rounding to singular."""
    lift = 1 + 8 * _ROUNDING
    return (m[0] * lift if m[0] > 0 else m[3]), m[1], m[2], m[3] * lift, m[4], m[5] * lift


@inline
def _product(m: Metric, b: Array, i: int, j: int) -> float:
    t, x, y = b[j, 0], b[j, 1], b[j, 2]
    return (
        b[i, 0] * (m[0] * t + m[1] * x + m[2] * y)
        + b[i, 1] * (m[1] * t + m[3] * x + m[4] * y)
        + b[i, 2] * (m[2] * t + m[4] * x + m[5] * y)
    )


@inline
def _size(roots: tuple[float, float, float], b: Array, i: int) -> float:
    return roots[0] * abs(b[i, 0]) + roots[1] * abs(b[i, 1]) + roots[2] * abs(b[i, 2])


@kernel
def _decompose(metric: Array, b: Array, offsets: Array, weights: Array) -> None:
    """Each point starts from the last one's superbase, which usually is reduced already."""
    for p in range(len(metric)):
        m = definite(metric[p])
        roots, n = (math.sqrt(m[0]), math.sqrt(m[3]), math.sqrt(m[5])), 0
        while n < 6:
            i, j, k, other = _PAIRS[n]
            product = _product(m, b, i, j)
            noise = _ROUNDING * _size(roots, b, i) * _size(roots, b, j)
            if product > noise:
                for a in range(3):
                    b[k, a] += b[i, a]
                    b[other, a] += b[i, a]
                    b[i, a] = -b[i, a]
                n = 0
                continue
            for a in range(3):
                first, second = (a + 1) % 3, (a + 2) % 3
                offsets[p, n, a] = b[k, first] * b[other, second] - b[k, second] * b[other, first]
            is_real = product < -noise and (metric[p, 0] > 0 or offsets[p, n, 0] == 0)
            weights[p, n] = -product if is_real else 0.0
            n += 1
