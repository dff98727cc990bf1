"""Movies of turbulent accretion disks as inhomogeneous, anisotropic Gaussian random fields."""

import importlib
from typing import TYPE_CHECKING, Any

from inoisy_py.errors import ConvergenceError, InoisyError, InputError

if TYPE_CHECKING:
    from inoisy_py.simulation.library import generate
    from inoisy_py.storage.reader import load

__version__ = "0.1.0"
__all__ = ["ConvergenceError", "InoisyError", "InputError", "generate", "load"]

# Imported on first use, so that `inoisy --help` loads no numerical library.
_HOMES = {"generate": "simulation.library", "load": "storage.reader"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
