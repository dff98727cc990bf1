"""The processes that share one job. This base class is a team of one, and needs no MPI."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from inoisy_py.errors import InoisyError
from inoisy_py.grid import Array

Result = TypeVar("Result")


class Team:
    rank = 0
    size = 1
    comm: Any = None

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def allgather(self, value: Result) -> list[Result]:
        return [value]

    def broadcast(self, value: Result) -> Result:
        return value

    def sum(self, values: Any) -> Any:
        """The sum over ranks of a float or an array."""
        return values

    def swap(self, outgoing: Array, destination: int, incoming: Array, source: int) -> None:
        """Send one array while receiving another. Either may be empty or strided."""
        incoming[...] = outgoing

    @contextlib.contextmanager
    def split(self, group: int) -> Iterator["Team"]:
        yield self

    def fail(self, report: Callable[[], None], exit_code: int) -> None:
        """End the job from any subset of its ranks, with one of them calling `report`."""
        report()

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """If any rank meets an expected error in the body, all raise it.

        The body must not communicate.
        """
        mine = None
        try:
            yield
        except InoisyError as error:
            mine = error
        for found in self.allgather(mine):
            if found is not None:
                raise found

    def on_root(self, function: Callable[[], Result]) -> Result:
        """Call it on one rank; all get its result, or its expected error."""
        result: Any = None
        with self.together():
            if self.is_root:
                result = function()
        return self.broadcast(result)
