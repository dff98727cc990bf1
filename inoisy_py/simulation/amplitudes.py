"""The strength a(x, y) of the fluctuations: 1/n in Lee & Gammie (2021), equation 15."""

import numpy as np

from inoisy_py.config.brightness import PythonAmplitude, RadialAmplitude
from inoisy_py.config.schema import Config
from inoisy_py.grid import Array, Grid, VolumeGrid
from inoisy_py.models.user_code import UserFunction, on_a_frame


def amplitude(whole: Config, grid: Grid) -> Array | float:
    """a on a whole frame, or one number. It does not depend on a box's z, or on a volume's φ."""
    config = whole.brightness.amplitude
    if not isinstance(config, RadialAmplitude | PythonAmplitude):
        return config
    if isinstance(config, PythonAmplitude):
        values = on_a_frame(UserFunction(config, "brightness.amplitude"), grid)
    else:
        r = grid.meridian[0] if isinstance(grid, VolumeGrid) else np.hypot(*grid.frame_points())
        values = np.interp(r, config.radii, config.values)
    return values[..., None] if len(grid.axes) > 3 else values
