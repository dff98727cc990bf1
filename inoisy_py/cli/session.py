"""One invocation: its ranks, and the rule that only one of them speaks."""

import json
import logging
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from inoisy_py.errors import InoisyError
from inoisy_py.parallel.tasks import detect_launch
from inoisy_py.parallel.turns import once_per_node
from inoisy_py.progress import log

if TYPE_CHECKING:
    from inoisy_py.parallel.team import Team


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        warning = "warning: " if record.levelno >= logging.WARNING else ""
        return f"inoisy: {warning}{record.getMessage()}"


class Session:
    def __init__(self, words: list[str]) -> None:
        self._team: Team | None = None
        self._words = words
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
        from inoisy_py.parallel.team import Team

        self._team = team = connect()
        if any(other != self._words for other in team.allgather(self._words)):
            self._team = Team()
            if team.is_root:
                log.info("the tasks were given different commands, so each runs its own alone")
        if not self._team.is_root:
            log.setLevel(logging.CRITICAL)
        return self._team

    def run(self, work: Callable[[], None]) -> int:
        """The exit code. Every failure of a command ends here."""
        try:
            work()
            sys.stdout.flush()
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return self._end(lambda: None, 128 + signal.SIGPIPE)
        except Exception as error:
            code = self.fail(error)
            if self._team is not None:
                from inoisy_py.parallel.team import let_go

                let_go(error)
            return code
        return 0

    def run_once(self, work: Callable[[], None]) -> int:
        """For work that needs one process. Of the tasks with the same command, one does it."""
        from inoisy_py.parallel.launcher import running_mpi, stay_alone

        if running_mpi():
            return self.run(lambda: self.connect().on_root(work))

        def alone() -> None:
            self._team = stay_alone()
            work()

        if (launch := detect_launch()).is_alone:
            return self.run(alone)
        from inoisy_py.storage.staging import twins_expected

        with twins_expected():  # Another node may be writing the same files.
            return once_per_node(launch, self._words, lambda: self.run(alone))

    def print(self, text: str, data: Any = None) -> None:
        """Put the result on stdout: `data` as JSON if there is any, or else the text."""
        if self._team is None or self._team.is_root:
            print(text if data is None else json.dumps(data, indent=2), flush=True)

    def fail(self, error: Exception) -> int:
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

        return self._end(report, code, str(error))

    def _end(self, report: Callable[[], None], code: int, cause: str = "") -> int:
        def speak() -> int:
            report()
            return code

        if self._team is not None:
            self._team.fail(report, code)
            return code
        # Without MPI the tasks cannot agree, and a launcher kills them all when the first exits.
        launch = detect_launch()
        return speak() if launch.is_alone else once_per_node(launch, [self._words, cause], speak)
