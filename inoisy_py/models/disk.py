"""The differentially rotating disk of Lee & Gammie (2021, ApJ 906, 39), section 4.2.

At radius r and azimuth φ:

    Ω = r^−m        λ0 = 2π·orbits/Ω        λ1 = length·r        λ2 = ratio·λ1

The flow has speed rΩ and direction φ + 90° − flow_angle. The major axis points along
φ − opening_angle.
"""

from dataclasses import replace

import numpy as np

from inoisy_py.config.models import Disk, RelativisticDisk
from inoisy_py.grid import Array
from inoisy_py.models.tensor import Tensor


def disk_tensor(disk: Disk, t: Array, x: Array, y: Array) -> Tensor:
    r, phi = np.hypot(x, y), np.arctan2(y, x)
    core, m = disk.core_radius, disk.omega_exponent
    speed, turn = r * cored_power(r, -m, core), np.radians(disk.flow_angle)
    period = 2 * np.pi * cored_power(r, m, core)
    return spiral_tensor(disk, r, phi, core, period, speed * np.sin(turn), speed * np.cos(turn))


def spiral_tensor(
    disk: Disk | RelativisticDisk,
    r: Array,
    phi: Array,
    core: float,
    period: Array,
    radial: Array,
    azimuthal: Array,
) -> Tensor:
    major = disk.length_per_radius * cored_power(r, 1, core)
    cos, sin = np.cos(phi), np.sin(phi)
    tensor = Tensor.from_scales(
        time=disk.correlation_orbits * period,
        major=major,
        minor=disk.axis_ratio * major,
        angle=phi - np.radians(disk.opening_angle),
        vx=radial * cos - azimuthal * sin,
        vy=radial * sin + azimuthal * cos,
    )
    return _averaged_where(r < 1e-9 * core, tensor)


def cored_power(r: Array, power: float, core: float) -> Array:
    """r^power, joined at the core radius to a cubic that ends flat at 0.9 of the value there."""
    z = np.minimum(r / core, 1)
    cubic = 0.9 + z * z * (0.3 - power + (power - 0.2) * z)
    return np.maximum(r, core) ** power * cubic


def _averaged_where(centre: Array, tensor: Tensor) -> Tensor:
    """The centre has no azimuth, so its spatial block is the average over all directions."""
    if not np.any(centre):
        return tensor
    mean = (tensor.xx + tensor.yy) / 2
    return replace(
        tensor,
        xx=np.where(centre, mean, tensor.xx),
        xy=np.where(centre, 0.0, tensor.xy),
        yy=np.where(centre, mean, tensor.yy),
    )
