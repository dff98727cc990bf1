"""The disk's tensor, carried by the same gas that sets the redshift in ray tracing.

    v = (u^r/u^t) r̂ + rΩ φ̂        λ0 = 2π·orbits·r^(3/2)        λ1 = length·r        λ2 = ratio·λ1

λ0 does not use Ω itself, which passes through zero where a retrograde disk is dragged round.
"""

import numpy as np

from inoisy_py.config.models import RelativisticDisk
from inoisy_py.grid import Array
from inoisy_py.models.disk import cored_power, spiral_tensor
from inoisy_py.models.gas import Gas
from inoisy_py.models.tensor import Tensor

# Over the inner edge: the flow is the gas's outside the first, and tends to that at the second.
_JOIN, _FLOOR = 1.1, 1.02


def relativistic_tensor(disk: RelativisticDisk, gas: Gas, t: Array, x: Array, y: Array) -> Tensor:
    r, phi = np.hypot(x, y), np.arctan2(y, x)
    # A stand-in radius that joins r with the same slope, and never reaches the horizon.
    z = np.minimum(r / (_JOIN * gas.edge), 1)
    inside = gas.edge * (_FLOOR + (_JOIN - _FLOOR) * z ** (_JOIN / (_JOIN - _FLOOR)))
    safe = np.where(z < 1, inside, r)
    ut, ur, omega = gas.velocity(safe)
    radial, azimuthal = ur / ut * r / safe, r * omega
    return spiral_tensor(
        disk,
        r,
        phi,
        gas.edge,
        period=2 * np.pi * cored_power(r, 1.5, gas.edge),
        radial=radial,
        azimuthal=azimuthal,
    )
