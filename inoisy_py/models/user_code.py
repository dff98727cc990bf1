"""Calling a function from the user's own Python file, with its failures as plain messages."""

import inspect
import runpy
import sys
import traceback
from collections.abc import Callable
from typing import Any

from inoisy_py.config.values import PythonFunction, suggestion
from inoisy_py.errors import InputError


class UserFunction:
    def __init__(self, config: PythonFunction) -> None:
        self._config = config
        self.name = f"{config.file}: {config.function}()"
        names = self._guarded(self._run_file)
        self._function = names.get(config.function)
        if not callable(self._function):
            own = [n for n, f in names.items() if getattr(f, "__module__", "") == names["__name__"]]
            hint = suggestion(config.function, own) if own else "define it there"
            raise InputError(f"{config.file} has no function {config.function}; {hint}")
        self.arguments = list(inspect.signature(self._function).parameters)

    def _run_file(self) -> dict[str, Any]:
        # As for a script, its neighbours can be imported.
        folder = self._config.file.rpartition("/")[0]
        sys.path.insert(0, folder)
        try:
            return runpy.run_path(self._config.file, run_name="user_code")
        finally:
            sys.path.remove(folder)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        function: Any = self._function
        return self._guarded(lambda: function(*args, **keywords, **self._config.parameters))

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            file, frames = self._config.file, traceback.extract_tb(error.__traceback__)
            lines = [f":{frame.lineno}" for frame in frames if frame.filename == file]
            place = file + (lines[-1] if lines else "")
            raise InputError(f"{place}: {type(error).__name__}: {error}") from None
