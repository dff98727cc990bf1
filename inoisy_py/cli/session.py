"""One invocation: its ranks, and the rule that only one of them speaks."""

import json
import logging
import sys
import time
import traceback
from typing import TYPE_CHECKING, Any

from inoisy_py.errors import InoisyError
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
        elif detect_launch().rank == 0:
            report()
        else:  # A launcher kills every task when the first one exits.
            time.sleep(_SECONDS_FOR_RANK_ZERO)
        return code
