"""The last few results of a step, for keys such as config sections, which have no hash."""

from collections.abc import Callable
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Memo(Generic[Result]):
    def __init__(self, size: int = 2) -> None:
        self._size, self._kept = size, list[tuple[object, Result]]()

    def __call__(self, key: object, make: Callable[[], Result]) -> Result:
        found = next((n for n, (known, _) in enumerate(self._kept) if known == key), None)
        entry = (key, make()) if found is None else self._kept.pop(found)
        self._kept = [entry, *self._kept][: self._size]
        return entry[1]
