"""Between the pattern's coordinate velocity, and the speed that a local observer measures.

That observer has no angular momentum. Last axes are the directions (r, θ, φ).
"""

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.models.spacetime import BlackHole
from inoisy_py.models.volume.tensor import vectors

FASTEST = 0.99


def _conversion(hole: BlackHole, r: Array, theta: Array) -> tuple[Array, Array]:
    """What turns a local velocity into a coordinate one, and the observer's own of that."""
    frame, rho = hole.frame(r, theta), r * np.sin(theta)
    scales = np.sqrt(frame.delta / frame.sigma), r / np.sqrt(frame.sigma), rho / frame.girth
    return frame.lapse[..., None] * vectors(*scales), vectors(0.0, 0.0, rho * frame.drag)


def to_local(hole: BlackHole, r: Array, theta: Array, velocity: Array) -> Array:
    scales, dragged = _conversion(hole, r, theta)
    return (velocity - dragged) / scales


def to_coordinates(hole: BlackHole, r: Array, theta: Array, local: Array) -> Array:
    scales, dragged = _conversion(hole, r, theta)
    return local * scales + dragged


def slowed(local: Array, fastest: float = FASTEST) -> Array:
    return local / np.maximum(np.linalg.norm(local, axis=-1, keepdims=True) / fastest, 1)


def outside(r: Array, edge: float) -> Array:
    """The radius at which the flow is taken. It has no meaning inside the horizon."""
    return np.maximum(r, 1.01 * edge)
