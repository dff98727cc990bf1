"""The three equations of `field.equation`, as the solver on rings takes them."""

import numpy as np

from inoisy_py.config.schema import FieldConfig
from inoisy_py.fields.matern import advection_norm, matern_norm
from inoisy_py.fields.separable import gain_around_a_circle
from inoisy_py.grid import Array, Grid
from inoisy_py.models.axisymmetric import Profile
from inoisy_py.solve.polar.rings import rings_for
from inoisy_py.solve.polar.system import Equation, RingSystem, build_system


def ring_system(profile: Profile, field: FieldConfig, grid: Grid) -> RingSystem:
    """For a grid whose time, if it has one, is one period."""
    if field.equation == "advection-diffusion":
        power, norm = field.beta, advection_norm(field.beta)
    else:
        power, norm = field.alpha / 2, matern_norm(field.alpha, field.dimensions(grid))
    equation = Equation(field.equation, power, norm * field.sigma**2)
    return build_system(profile, rings_for(grid, profile), None if grid.still else grid.t, equation)


def time_gains(system: RingSystem, rings: slice = slice(None)) -> Array:
    """The filter in time of a separable field, as (ring of the grid, bin)."""
    assert system.t is not None
    n, times = system.frames, np.asarray(system.tensor.time)[system.window][rings, None]
    gains = gain_around_a_circle(system.t.step / times, 2 * np.pi * np.arange(n) / n, n)
    gains[:, 0] = 0
    return gains / np.sqrt(n)
