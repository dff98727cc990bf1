"""The processes that share one job. This base class is a team of one, and needs no MPI.

One rule keeps a failure on any rank from leaving the others waiting. An error is either shared,
by `together` or `shared`, and every rank then raises it at the same point; or nothing may catch it
before `fail`, which ends the whole job. Inside `together` no rank may wait for another, and trying
to is an error even in a team of one.
"""

import contextlib
import traceback
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from inoisy_py.errors import InoisyError
from inoisy_py.grid import Array

Result = TypeVar("Result")
# What a rank that failed alone leaves to `fail`: done sooner, it would make others fail too.
LEFT_TO_CLEAR: list[Callable[[], None]] = []


class Team:
    rank = 0
    size = 1
    comm: Any = None
    _is_apart = False

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def check_joined(self) -> None:
        """Before anything that waits for other ranks."""
        if self._is_apart:
            raise RuntimeError("ranks must not communicate inside together(): one may have failed")

    def allgather(self, value: Result) -> list[Result]:
        self.check_joined()
        return [value]

    def broadcast(self, value: Result) -> Result:
        self.check_joined()
        return value

    def sum(self, values: Any) -> Any:
        """The sum over ranks of a float or an array."""
        self.check_joined()
        return values

    def swap(self, outgoing: Array, destination: int, incoming: Array, source: int) -> None:
        """Send one array while receiving another. Either may be empty or strided."""
        self.check_joined()
        incoming[...] = outgoing

    @contextlib.contextmanager
    def split(self, group: int) -> Iterator["Team"]:
        yield self

    def fail(self, report: Callable[[], None], exit_code: int) -> None:
        """End the job from any subset of its ranks, with one of them calling `report`."""
        report()

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """If any rank meets an expected error in the body, all raise it."""
        self.check_joined()
        mine, self._is_apart = None, True
        try:
            yield
        except InoisyError as error:
            mine = error
        finally:
            self._is_apart = False
        for found in self.allgather(mine):
            if found is not None:
                raise self.shared(found)

    def shared(self, error: InoisyError) -> InoisyError:
        """Mark an error that every rank raises here, since all judge the same numbers."""
        error.ranks = self.size
        return error

    def can_go_on(self, error: BaseException) -> bool:
        """Whether the error may be caught."""
        return self.size in (1, getattr(error, "ranks", 1))

    def on_root(self, function: Callable[[], Result]) -> Result:
        """Call it on one rank; all get its result, or its expected error."""
        result: Any = None
        with self.together():
            if self.is_root:
                result = function()
        return self.broadcast(result)


def let_go(error: BaseException) -> None:
    """Free now what the frames of a caught error hold.

    Left to the garbage collector, PETSc's vectors would go at another time on each rank, and the
    next solve could hang.
    """
    traceback.clear_frames(error.__traceback__)
    if error.__context__:
        let_go(error.__context__)
