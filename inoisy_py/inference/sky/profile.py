"""A disk's envelope g(r), from data that are linear in it."""

import math

import numpy as np
from scipy.optimize import least_squares

from inoisy_py.grid import Array

# The rms of d²ln g/d(ln r)² over one fold in r.
_BEND = 8.0


def smooth_profile(design: Array, values: Array, radii: Array, level: float) -> tuple[Array, float]:
    """g > 0 for which design·g is nearest to the values, with a cost on the bends of ln g.

    `level` is a first guess at g. The cost that is left comes second.
    """
    triangle = np.asarray(np.linalg.qr(np.column_stack([design * level, values]), mode="r"))
    bends = np.diff(np.eye(len(radii)), 2, axis=0) / math.log(radii[1] / radii[0]) ** 1.5 / _BEND

    def residuals(ln: Array) -> Array:
        return np.append(triangle @ np.append(np.exp(ln), -1), bends @ ln)

    def slopes(ln: Array) -> Array:
        return np.vstack([triangle[:, :-1] * np.exp(ln), bends])

    with np.errstate(over="ignore", invalid="ignore"):
        found = least_squares(residuals, np.zeros(len(radii)), slopes, method="lm", ftol=1e-12)
    return level * np.exp(found.x), 2 * found.cost
