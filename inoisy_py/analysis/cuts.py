"""Cuts through an image, and its visibilities along a baseline. Angles are degrees from +x."""

import numpy as np
from numpy.typing import ArrayLike

from inoisy_py.grid import Array


def intensity_cut(image: Array, x: Array, y: Array, angle: float = 0.0) -> tuple[Array, Array]:
    """Signed distances and values along a line through the origin, as far as the image reaches.

    If the origin is outside the image, the line passes through the image's centre.

    Args:
        image: On (x, y).
        x, y: Its nodes, in any one unit of length.
        angle: Of the line, in degrees from x towards y.

    Example:
        >>> x = np.array([-1.0, 0, 1])
        >>> distances, values = intensity_cut(np.add.outer(x, 2 * x), x, x, angle=90)
        >>> float(values.max().round(6))
        2.0
    """
    from scipy.ndimage import map_coordinates

    direction = np.round([np.cos(np.radians(angle)), np.sin(np.radians(angle))], 15)
    steps = [np.ptp(a) / (len(a) - 1) if len(a) > 1 else np.inf for a in (x, y)]
    centre = [0.0, 0.0] if x[0] <= 0 <= x[-1] and y[0] <= 0 <= y[-1] else [x.mean(), y.mean()]
    step = min(*steps, 1e300)
    count = int(np.hypot(np.ptp(x), np.ptp(y)) / step) + 1
    distance = step * np.arange(-count, count + 1)
    index = np.array(
        [
            (c + d * distance - a[0]) / s
            for c, d, a, s in zip(centre, direction, (x, y), steps, strict=True)
        ]
    )
    inside = ((index > -1e-9) & (index < np.array(image.shape)[:, None] - 1 + 1e-9)).all(axis=0)
    return distance[inside], map_coordinates(image, index[:, inside], order=1, mode="nearest")


def visibility_profile(image: Array, x: Array, y: Array, u: ArrayLike, angle: float = 0.0) -> Array:
    """V(u) = ∬ I exp(−2πi u·x) d²x, with u in cycles per unit of x. Leading axes are frames.

    Args:
        image: On (x, y).
        x, y: Its nodes, in any one unit of length.
        u: The baselines' lengths.
        angle: Their direction, in degrees from x towards y.

    Example:
        >>> x = np.arange(4.0)
        >>> np.abs(visibility_profile(np.ones((4, 4)), x, x, [0, 0.25])).round()
        array([16.,  0.])
    """
    phase = -2j * np.pi * np.atleast_1d(u)
    along_x = np.exp(np.outer(x, phase * np.cos(np.radians(angle))))
    along_y = np.exp(np.outer(y, phase * np.sin(np.radians(angle))))
    area = np.prod([a[1] - a[0] for a in (x, y) if len(a) > 1])
    return area * np.sum(along_x * (image @ along_y), axis=-2)


def hankel_visibility(intensity: Array, radius: Array, u: ArrayLike) -> Array:
    """V(u) = 2π ∫ I(r) J₀(2πur) r dr for an axisymmetric image. Leading axes are frames.

    Args:
        intensity: I at each radius.
        radius: Increasing, in any unit of length.
        u: Baselines, in cycles per that unit.

    Example:
        >>> r = np.linspace(0, 5, 500)
        >>> hankel_visibility(np.exp(-np.pi * r**2), r, [0, 1]).round(2)
        array([1.  , 0.04])
    """
    from scipy.integrate import trapezoid
    from scipy.special import j0

    kernel = radius * j0(2 * np.pi * np.outer(np.asarray(u), radius))
    return 2 * np.pi * trapezoid(np.asarray(intensity)[..., None, :] * kernel, radius)
