"""Telling the user how far a job is, and where its time went. Silent unless logging is on."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

log = logging.getLogger("inoisy_py")
Item = TypeVar("Item")

# The name of a thread that shares a stage, whose time is that of the thread that began it.
HELPER = "inoisy helper"
_SECONDS_BETWEEN_LINES = 10.0


def track(items: Sequence[Item], label: str) -> Iterator[Item]:
    """Yield the items, with a bar on a terminal or an occasional line in a batch log."""
    if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from tqdm import tqdm

        yield from tqdm(items, desc=label, leave=False, delay=0.3, unit="")
        return
    last = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d", label, done, len(items))
            last = time.monotonic()
        yield item


class Stopwatch:
    """Seconds by stage. A stage inside another is not counted twice."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextlib.contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        if threading.current_thread().name == HELPER:
            yield
            return
        start, counted = time.perf_counter(), sum(self.seconds.values())
        yield
        inner = sum(self.seconds.values()) - counted
        self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - start - inner


def describe_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"
