"""The cores of a process that is not one of several ranks.

Work is cut into the same pieces on any number of threads, so their number changes no result.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

from inoisy_py.errors import InputError
from inoisy_py.node import granted_cores
from inoisy_py.parallel.tasks import detect_launch
from inoisy_py.progress import HELPER

Item = TypeVar("Item")
Result = TypeVar("Result")

_VARIABLE = "INOISY_THREADS"
_LIBRARY_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Each thread needs this many nodes to earn its start, and its waits for the interpreter.
NODES_PER_THREAD = 1 << 18


class _Worker(threading.local):
    number = 0
    is_busy = False


_worker = _Worker()


def thread_count(nodes: int = sys.maxsize) -> int:
    """For work on that many nodes."""
    mpi = sys.modules.get("mpi4py.MPI")
    in_a_job = mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1
    if nodes < 2 * NODES_PER_THREAD or in_a_job or not detect_launch().is_alone:
        return 1
    return min(_wanted(), nodes // NODES_PER_THREAD)


def _wanted() -> int:
    if text := os.environ.get(_VARIABLE, "").strip():
        if not (text.isascii() and text.isdigit() and 0 < int(text) <= 4096):
            raise InputError(f"{_VARIABLE} must be a whole number from 1 to 4096, not {text!r}")
        return int(text)
    text = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(text) if text.isascii() and text.isdigit() and int(text) else granted_cores()


def hold_back_libraries() -> None:
    """Before they load. A pool of theirs in each rank or thread would oversubscribe the node."""
    if not any(name in os.environ for name in _LIBRARY_VARIABLES):
        os.environ.setdefault(_VARIABLE, str(granted_cores()))
        os.environ.update(dict.fromkeys(_LIBRARY_VARIABLES, "1"))


def worker_number() -> int:
    """From 0, for choosing a work space that no other thread has."""
    return _worker.number


def each(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """The results in order. Threads take the next item as they become free, and then end.

    No pool is kept, since a process that is forked would wait for it in vain.
    """
    if threads == 1 or _worker.is_busy:
        return [work(item) for item in items]
    queue, lock = enumerate(items), threading.Lock()
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def serve(number: int) -> None:
        _worker.number, _worker.is_busy = number, True
        try:
            while not errors:
                with lock:
                    entry = next(queue, None)
                if entry is None:
                    break
                results[entry[0]] = work(entry[1])
        except BaseException as error:
            errors.append(error)
        finally:
            _worker.is_busy = False

    helpers = []
    for number in range(1, threads):
        helper = threading.Thread(target=serve, args=[number], name=HELPER, daemon=True)
        try:
            helper.start()
        except RuntimeError:  # A limit on threads. Those that have started do it all.
            break
        helpers.append(helper)
    serve(0)
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[n] for n in range(len(results))]
