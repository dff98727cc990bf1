"""A homogeneous field, carried along at a constant velocity.

    Λ = τ² u0 u0ᵀ + λ² u1 u1ᵀ + (ratio·λ)² u2 u2ᵀ,    u0 = (1, vx, vy)

The major axis u1 is at `angle`, counter-clockwise from x. Lee & Gammie (2021), equation 9.
"""

import numpy as np

from inoisy_py.config.models import Uniform
from inoisy_py.grid import Array
from inoisy_py.models.tensor import Tensor


def uniform_tensor(model: Uniform, t: Array, x: Array, y: Array) -> Tensor:
    major = model.correlation_length
    angle = np.radians(model.angle)
    return Tensor.from_scales(
        model.correlation_time, major, model.axis_ratio * major, angle, *model.velocity
    )
