"""The one call that goes up the layers: `.plot()` of a movie, an observation or a fit."""

import importlib
from typing import Any


def figure_of(thing: object, **options: Any) -> Any:
    return importlib.import_module("inoisy_py.pipeline.figures").plot(thing, **options)
