"""Λ(t, x, y) as plain NumPy functions. A new model is one file and one line in `_MODELS`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from inoisy_py.config.models import Thick
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid
from inoisy_py.models.disk import disk_tensor
from inoisy_py.models.gas import gas_of
from inoisy_py.models.python import python_model
from inoisy_py.models.relativistic_disk import relativistic_tensor
from inoisy_py.models.table import table_model
from inoisy_py.models.tensor import Model, Tensor
from inoisy_py.models.uniform import uniform_tensor

_MODELS: dict[str, Callable[[Any, Grid], Model]] = {
    "disk": lambda config, grid: Model(partial(disk_tensor, config.model), axisymmetric=True),
    "uniform": lambda config, grid: Model(partial(uniform_tensor, config.model)),
    "relativistic_disk": lambda config, grid: Model(
        partial(relativistic_tensor, config.model, gas_of(config)), axisymmetric=True
    ),
    "python": lambda config, grid: python_model(config.model, grid),
    "table": lambda config, grid: table_model(config.model, grid),
}


def build_model(config: Config, grid: Grid) -> Model:
    """The configured model. Wherever it is evaluated, it is checked."""
    if isinstance(config.model, Thick) or config.grid.theta:
        raise InputError(
            f"model.kind: {config.model.kind} here is that of a volume, and this needs a thin "
            "disk's; name another model, or to draw a volume give grid.r, grid.theta and grid.phi"
        )
    if config.model.kind not in _MODELS:
        raise InputError(
            f"model.kind: {config.model.kind} has no correlation tensor or flow; "
            "name a model that has"
        )
    model = _MODELS[config.model.kind](config, grid)
    return replace(model, tensor=partial(_checked, model, grid.still))


def _checked(model: Model, still: bool, t: Array, x: Array, y: Array) -> Tensor:
    with np.errstate(all="ignore"):
        tensor = model.tensor(t, x, y)
        determinant = tensor.determinant(still)
        finite = np.isfinite(determinant + sum(tensor.component(a, a, still) for a in range(3)))
        good = finite & (determinant > 0) & (tensor.xx > 0)
        good = good & np.isfinite(tensor.sigma) & (np.asarray(tensor.sigma) >= 0)
    if np.all(good):
        return tensor
    good, finite, sigma, *place = np.broadcast_arrays(good, finite, tensor.sigma, t, x, y)
    first = np.unravel_index(np.argmin(good), good.shape)
    names = "xy" if still or model.steady else "txy"
    where = ", ".join(f"{name} = {place['txy'.index(name)][first]:g}" for name in names)
    if not 0 <= sigma[first] < np.inf:
        raise InputError(
            f"model: sigma is {sigma[first]:g} at {where}; it must be finite, from 0 up"
        )
    fault = "positive definite" if finite[first] else "finite"
    raise InputError(
        f"model: the correlation tensor is not {fault} at {where}; "
        "every correlation scale must be finite and above zero there"
    )
