"""Calling the user's own Python function, with its failures as plain messages."""

import inspect
import runpy
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from inoisy_py.config.values import FROM_PYTHON, LiveFunction, PythonFunction, suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, VolumeGrid, describe_shape

# Our threads must not ask more of the user's code than a plain script would.
_ONE_AT_A_TIME = threading.RLock()


class UserFunction:
    def __init__(self, config: PythonFunction, key: str = "model") -> None:
        self._config = config
        if isinstance(config.function, LiveFunction):
            self.name = f"{config.function.removesuffix(FROM_PYTHON)}()"
            self.function = config.function.call
        elif config.file is None:
            raise InputError(
                f"{key}: the function {config.function} is in no file; pass it again, as in "
                f"simulate(..., {_as_keyword(key)}), or name its `file` and `function`"
            )
        else:
            self.name = f"{config.file}: {config.function}()"
            self.function = self._from_file(config.file)
        try:
            self.arguments = list(inspect.signature(self.function).parameters)
        except ValueError:  # A compiled function need not tell.
            self.arguments = []

    def _from_file(self, file: str) -> Callable[..., Any]:
        names, wanted = self._guarded(lambda: _run_file(file)), self._config.function
        if not callable(names.get(wanted)):
            own = [n for n, f in names.items() if getattr(f, "__module__", "") == names["__name__"]]
            hint = suggestion(wanted, own) if own else "define it there"
            raise InputError(f"{file} has no function {wanted}; {hint}")
        return names[wanted]

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        fixed = self._config.parameters
        with _ONE_AT_A_TIME:
            return self._guarded(lambda: self.function(*args, **keywords, **fixed))

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            if (file := self._config.file) is None:  # In Python, its own traceback helps.
                raise InputError(f"{self.name}: {type(error).__name__}: {error}") from error
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f":{frame.lineno}" for frame in frames if frame.filename == file]
            place = file + (lines[-1] if lines else "")
            raise InputError(f"{place}: {type(error).__name__}: {error}") from None


def on_a_frame(function: UserFunction, grid: Grid) -> Array:
    """Its values at the nodes' x and y, or in a volume at their r and theta."""
    if isinstance(grid, VolumeGrid):
        points = dict(zip(("r", "theta"), grid.meridian, strict=True))
    else:
        points = dict(zip("xy", np.broadcast_arrays(*grid.frame_points()), strict=True))
    return finite_values(function, function.name, points)


def finite_values(function: Callable[..., Any], name: str, points: dict[str, Array]) -> Array:
    shape = next(iter(points.values())).shape
    with np.errstate(all="ignore"):
        result = function(**{axis: np.array(values) for axis, values in points.items()})
    try:
        values = np.broadcast_to(np.asarray(result).astype(float, casting="same_kind"), shape)
    except (ValueError, TypeError):
        raise InputError(
            f"{name} must return real numbers that broadcast against {' and '.join(points)} "
            f"({describe_shape(shape)})"
        ) from None
    if (bad := ~np.isfinite(values)).any():
        where = ", ".join(f"{axis} = {place[bad][0]:g}" for axis, place in points.items())
        raise InputError(f"{name} gives {values[bad][0]} at {where}; it must be finite")
    return values


def _as_keyword(key: str) -> str:
    section, _, inner = key.partition(".")
    return f"{section}={{{inner!r}: function}}" if inner else f"{section}=function"


def _run_file(file: str) -> dict[str, Any]:
    # As for a script, its neighbours can be imported.
    folder = file.rpartition("/")[0]
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(file, run_name="user_code")
    finally:
        sys.path.remove(folder)
