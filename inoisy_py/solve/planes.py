"""Operators on one whole frame as SciPy sparse matrices, for direct solvers."""

from typing import Any

import numpy as np
import scipy.sparse

from inoisy_py.grid import Array, Grid
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team
from inoisy_py.solve.schemes import stencil_of
from inoisy_py.solve.stencil import centred_entries


def nine_point_matrix(weights: Array) -> Any:
    """From weights[dx + 1, dy + 1, x, y]."""
    nx, ny = weights.shape[2:]
    number = np.arange(nx * ny).reshape(nx, ny)
    columns = [np.roll(number, (-dx, -dy), (0, 1)) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
    entries = weights.ravel(), (np.tile(number.ravel(), 9), np.ravel(columns))
    matrix = scipy.sparse.csc_matrix(entries, (nx * ny, nx * ny))
    matrix.eliminate_zeros()
    return matrix


def spatial_matrix(model: Model, still: Grid, scheme: str) -> Any:
    """1 − ∇·Λs∇."""
    return stencil_of(scheme)(model, still, Layout(still.shape, (1, 1, 1)), Team()).rows()


def centred_difference(grid: Grid, axis: int) -> Any:
    """Along x (1) or y (2)."""
    weights = np.zeros((3, 3, *grid.shape[1:]))
    nodes = np.arange(grid.shape[axis])
    for step in (-1, 0, 1):
        entries = centred_entries(grid.axes[axis], nodes, step)
        if axis == 1:
            weights[step + 1, 1] = entries[:, None]
        else:
            weights[1, step + 1] = entries
    return nine_point_matrix(weights)
