"""How much of the equation's power the 19-point stencil keeps, from its symbol at sample points.

The symbol exceeds the true one by about Λaa k⁴h²/4 along each axis. Where Λ is much longer in one
direction than in another, that damps waves which are many nodes long.
"""

import numpy as np

from inoisy_py.config.schema import FieldConfig
from inoisy_py.grid import Array, Grid
from inoisy_py.models.scales import Scales, sampled_scales
from inoisy_py.models.tensor import Model, Tensor

# Waves this many nodes long are well within what a grid could show.
NODES_PER_WAVE = 8
_SAMPLES, _DIRECTIONS, _FREQUENCIES = (2, 10, 10), 12, 24


def power_kept(model: Model, grid: Grid, field: FieldConfig) -> float:
    """A frame's power at waves that are NODES_PER_WAVE long across the features, over the truth.

    It is the median over the grid.
    """
    scales = sampled_scales(model, grid, _SAMPLES)
    # Arrays are (point, direction, frequency).
    s = Scales(*(np.reshape(part, (-1, 1, 1)) for part in vars(scales).values()))
    across = 2 * np.pi / (NODES_PER_WAVE * max(grid.x.step, grid.y.step))
    # These waves all have the same true power.
    turn = np.pi * (np.arange(_DIRECTIONS)[:, None] + 0.5) / _DIRECTIONS
    wave = across * (np.cos(turn) * s.minor / s.major + 1j * np.sin(turn)) * np.exp(1j * s.angle)
    exact = 1 + (across * s.minor) ** 2
    tensor = Tensor.from_scales(s.time, s.major, s.minor, s.angle, s.vx, s.vy)
    if grid.still or field.equation != "matern":
        slope = 2 * field.beta - 1 if field.equation == "advection-diffusion" else field.alpha
        ratio = (
            exact / standard_symbol(tensor, grid, (0 * exact, wave.real, wave.imag), True)
        ) ** slope
        return float(np.median(ratio.mean(axis=1)))
    # The frequencies crowd around the stencil's own ridge, as the tangent of even angles.
    drift = sum(
        v * np.sin(k * a.step) / a.step
        for v, k, a in zip((s.vx, s.vy), (wave.real, wave.imag), grid.axes[1:], strict=True)
    )
    ridge = -np.arctan(drift * grid.t.step) / grid.t.step
    width = np.sqrt(standard_symbol(tensor, grid, (ridge, wave.real, wave.imag), False)) / s.time
    reach = np.arctan(np.pi / grid.t.step / width)
    angle = reach * (2 * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES - 1)
    symbol = standard_symbol(
        tensor, grid, (ridge + width * np.tan(angle), wave.real, wave.imag), False
    )
    found = (
        reach
        * width
        * np.mean((exact / symbol) ** field.alpha / np.cos(angle) ** 2, 2, keepdims=True)
    )
    angle = angle / reach * np.pi / 2
    true = (
        np.pi
        / 2
        * np.sqrt(exact)
        / s.time
        * np.mean(np.cos(angle) ** (2 * field.alpha - 2), 2, keepdims=True)
    )
    return float(np.median((found / true).mean(axis=1)))


def standard_symbol(tensor: Tensor, grid: Grid, k: tuple[Array, ...], spatial: bool) -> Array:
    phases = [part * axis.step for part, axis in zip(k, grid.axes, strict=True)]
    centred = [np.sin(phase) / axis.step for phase, axis in zip(phases, grid.axes, strict=True)]
    total = np.ones(())
    for a, axis in enumerate(grid.axes):
        total = (
            total + tensor.component(a, a, spatial) * (2 * np.sin(phases[a] / 2) / axis.step) ** 2
        )
        for b in range(a):
            total = total + 2 * tensor.component(a, b, spatial) * centred[a] * centred[b]
    return total
