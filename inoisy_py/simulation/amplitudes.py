"""The strength a(x, y) of the fluctuations: 1/n in Lee & Gammie (2021), equation 15."""

import numpy as np

from inoisy_py.config.brightness import PythonAmplitude, RadialAmplitude
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, describe_shape
from inoisy_py.models.user_code import UserFunction


def amplitude(whole: Config, grid: Grid) -> Array | float:
    """a on a whole frame, or one number. It does not depend on z."""
    config = whole.brightness.amplitude
    if not isinstance(config, RadialAmplitude | PythonAmplitude):
        return config
    x, y = (np.array(axis) for axis in np.broadcast_arrays(*grid.frame_points()))
    if isinstance(config, RadialAmplitude):
        values = np.interp(np.hypot(x, y), config.radii, config.values)
    else:
        values = _from_python(UserFunction(config, "brightness.amplitude"), x, y)
    return values[..., None] if len(grid.axes) > 3 else values


def _from_python(function: UserFunction, x: Array, y: Array) -> Array:
    with np.errstate(all="ignore"):
        result = function(x=x.copy(), y=y.copy())
    try:
        values = np.broadcast_to(np.asarray(result).astype(float, casting="same_kind"), x.shape)
    except (ValueError, TypeError):
        raise InputError(
            f"{function.name} must return real numbers that broadcast against x and y "
            f"({describe_shape(x.shape)})"
        ) from None
    if (bad := ~np.isfinite(values)).any():
        raise InputError(
            f"{function.name} gives the amplitude {values[bad][0]} at x = {x[bad][0]:g}, "
            f"y = {y[bad][0]:g}; it must be finite"
        )
    return values
