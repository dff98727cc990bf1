"""How many iterations `spectral-mg` will take on a model that depends on time.

It inverts the operator's mean over time, so CG's work is set by how far the stencil's symbol
strays from that mean's, which is measured here at sample points.
"""

import math

import numpy as np

from inoisy_py.grid import Array, Grid, spread
from inoisy_py.models.tensor import Model
from inoisy_py.solve.fidelity import standard_symbol

_TIMES_AVERAGED, _TIMES_SAMPLED, _PLACES, _WAVES = 16, 37, 6, 300
# What the one multigrid cycle takes by itself, for six digits.
_OWN_ITERATIONS = 10


def averaged_frames(grid: Grid) -> Array:
    """Those over which the preconditioner takes its mean."""
    return spread(min(_TIMES_AVERAGED, grid.t.points), grid.t.points)


def spectral_iterations(model: Model, grid: Grid, rtol: float) -> float:
    x, y = (axis.position(spread(_PLACES, axis.points)) for axis in grid.axes[1:])
    # From the longest wave to the shortest, in all directions.
    rng = np.random.default_rng(0)
    phases = rng.uniform(-np.pi, np.pi, (3, _WAVES, 1, 1, 1))
    phases *= float(max(grid.shape)) ** -rng.uniform(0, 1, phases.shape[1:])
    waves = tuple(phase / axis.step for phase, axis in zip(phases, grid.axes, strict=True))

    def symbols(frames: Array) -> Array:
        tensor = model.tensor(*np.ix_(grid.t.position(frames), x, y))
        return standard_symbol(tensor, grid, waves, spatial=False)

    mean = symbols(averaged_frames(grid)).mean(axis=1, keepdims=True)
    ratios = symbols(spread(_TIMES_SAMPLED, grid.t.points)) / mean
    condition = ratios.max() / ratios.min()
    digits = math.log(rtol) / math.log(1e-6)
    # It also takes time to be periodic, which costs the more the longer the movie is.
    for_the_ends = 0 if grid.t.periodic else 5 * math.sqrt(grid.t.points)
    return digits * (math.hypot(_OWN_ITERATIONS, 7 * math.sqrt(condition - 1)) + for_the_ends)
