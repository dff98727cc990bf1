"""Movies of turbulent accretion disks as inhomogeneous, anisotropic Gaussian random fields."""

import importlib
from typing import TYPE_CHECKING, Any

from inoisy_py.errors import ConvergenceError, InoisyError, InputError

if TYPE_CHECKING:
    from inoisy_py.data.fit import Fit
    from inoisy_py.data.movie import Movie
    from inoisy_py.data.observation import Observation
    from inoisy_py.data.photon_ring import PhotonRing
    from inoisy_py.formats import load
    from inoisy_py.pipeline.library import (
        Simulator,
        generate,
        infer,
        observe,
        photon_ring,
        simulate,
        trace,
    )

__version__ = "0.1.0"
__all__ = [
    "ConvergenceError",
    "Fit",
    "InoisyError",
    "InputError",
    "Movie",
    "Observation",
    "PhotonRing",
    "Simulator",
    "generate",
    "infer",
    "load",
    "observe",
    "photon_ring",
    "simulate",
    "trace",
]

# Imported on first use, so that `inoisy --help` loads no numerical library.
_HOMES = {
    "Fit": "data.fit",
    "Movie": "data.movie",
    "Observation": "data.observation",
    "PhotonRing": "data.photon_ring",
    "load": "formats",
}
_HOMES |= dict.fromkeys(
    ["Simulator", "generate", "infer", "observe", "photon_ring", "simulate", "trace"],
    "pipeline.library",
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
