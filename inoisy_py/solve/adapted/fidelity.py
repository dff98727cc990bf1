"""Where the adapted stencil's links are too long for the way in which Λ turns."""

import itertools

import numpy as np

from inoisy_py.grid import Array, Grid, spread
from inoisy_py.models.tensor import Model
from inoisy_py.solve.adapted.selling import COMPONENTS, decompose, metric_at

_SAMPLES = (2, 8, 8)
# Where the stretch is this large, the default disk keeps about 0.6 of its power.
_LARGEST_STRETCH = 10.0


def share_astray(model: Model, grid: Grid, spatial: bool) -> float:
    """Of the grid's nodes. With `spatial`, the links stay within a frame."""
    places = (spread(count, axis.points) for count, axis in zip(_SAMPLES, grid.axes, strict=True))
    stretches = [
        _stretch(model, grid, np.array(node), spatial) for node in itertools.product(*places)
    ]
    return float(np.mean(np.array(stretches) > _LARGEST_STRETCH))


def _stretch(model: Model, grid: Grid, node: Array, spatial: bool) -> float:
    """The mean square length of the node's offsets by Λ at their midpoints; 1 if Λ is constant."""
    offsets, weights = decompose(metric_at(model, grid, list(node[:, None]), spatial).reshape(6))
    middles = np.clip(node + offsets / 2, 0, np.array(grid.shape) - 1)
    # A model takes the product of three axes, and these points are on its diagonal.
    around, six = metric_at(model, grid, list(middles.T), spatial), np.arange(6)
    there, axes = np.empty((6, 3, 3)), slice(int(spatial), 3)
    for n, (a, b) in enumerate(COMPONENTS):
        there[:, a, b] = there[:, b, a] = around[six % len(around), six, six, n]
    inverses, e = np.linalg.pinv(there[:, axes, axes], hermitian=True), offsets[:, axes]
    return float(np.einsum("n,na,nab,nb", weights, e, inverses, e)) / e.shape[1]
