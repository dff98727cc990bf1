"""One invocation: its ranks, and the rule that only one of them speaks."""

import contextlib
import json
import logging
import sys
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from inoisy_py.errors import InoisyError, InputError
from inoisy_py.progress import log

if TYPE_CHECKING:
    from inoisy_py.parallel.team import Team

_SECONDS_FOR_RANK_ZERO = 3


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        warning = "warning: " if record.levelno >= logging.WARNING else ""
        return f"inoisy: {warning}{record.getMessage()}"


class Session:
    def __init__(self) -> None:
        self._team: Team | None = None
        self._alone = False
        self._started = time.perf_counter()
        handler = logging.StreamHandler()
        handler.setFormatter(_Formatter())
        log.handlers, log.propagate = [handler], False
        log.setLevel(logging.INFO)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def connect(self) -> "Team":
        """Join the other ranks. This must come before h5py is imported."""
        from inoisy_py.parallel.launcher import connect

        self._team = connect()
        if not self._team.is_root:
            log.setLevel(logging.CRITICAL)
        return self._team

    def once(self, work: Callable[[], None], words: list[str]) -> None:
        """Work for one process: if a launcher gave all ranks the same command, rank 0 does it."""
        from inoisy_py.parallel.launcher import Launch, connect, detect_launch

        if detect_launch() != Launch():
            with contextlib.suppress(InputError):  # Tasks that are no MPI job each do their own.
                self._team = connect()
        if self._team and all(other == words for other in self._team.allgather(words)):
            return self._team.on_root(work)
        self._team, self._alone = None, True
        work()

    def print(self, text: str, data: Any = None) -> None:
        """Put the result on stdout: `data` as JSON if there is any, or else the text."""
        if self._team is None or self._team.is_root:
            print(text if data is None else json.dumps(data, indent=2), flush=True)

    def fail(self, error: Exception) -> int:
        from inoisy_py.parallel.launcher import detect_launch

        code = error.exit_code if isinstance(error, InoisyError) else 1

        def report() -> None:
            if isinstance(error, InoisyError):
                message = str(error)
            elif isinstance(error, MemoryError):
                message = "out of memory; ask for more memory or more nodes, or use a smaller grid"
            else:
                traceback.print_exception(error)
                rank = self._team.rank if self._team else 0
                message = f"rank {rank} failed unexpectedly, with the traceback above"
            print(f"inoisy: error: {message}", file=sys.stderr, flush=True)

        if self._team is not None:
            self._team.fail(report, code)
        elif self._alone or detect_launch().rank == 0:
            report()
        else:  # A launcher kills every task when the first one exits.
            time.sleep(_SECONDS_FOR_RANK_ZERO)
        return code
