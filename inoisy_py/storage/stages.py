"""The hidden folders in which outputs are written, and the clearing of those that jobs left."""

import contextlib
import fcntl
import os
import re
import shutil
import signal
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from inoisy_py.node import is_alive
from inoisy_py.parallel.team import LEFT_TO_CLEAR, Team

# A job on another host shows that it lives by touching its folder, and by a lock if locks work.
_SECONDS_BETWEEN_SIGNS, _SECONDS_UNTIL_ABANDONED = 60, 86400
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def _this_place() -> str:
    """Where process ids mean the same: containers on one host have their own."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()}.{namespace.stat().st_ino if namespace.exists() else 0}"


def stage_for(path: Path) -> Path:
    return path.with_name(f".inoisy-{_this_place()}-{os.getpid()}-{os.urandom(3).hex()}.partial")


@contextlib.contextmanager
def kept_alive(stage: Path) -> Iterator[None]:
    sign, ended = stage / "alive", threading.Event()

    def give_signs() -> None:
        while not ended.wait(_SECONDS_BETWEEN_SIGNS):
            with contextlib.suppress(OSError):
                os.utime(stage)

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, RuntimeError):
            stack.callback(ended.set)
            threading.Thread(target=give_signs, daemon=True).start()
        with contextlib.suppress(OSError):
            fcntl.flock(stack.enter_context(sign.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def remove_abandoned(folder: Path) -> None:
    for stage in folder.glob(".inoisy-*.partial"):
        if owner := re.fullmatch(r"\.inoisy-(.*)-(\d{1,9})-\w+\.partial", stage.name):
            with contextlib.suppress(OSError):
                is_local = owner[1] == _this_place()
                if not (is_alive(int(owner[2])) if is_local else _shows_life(stage)):
                    shutil.rmtree(stage)


def _shows_life(stage: Path) -> bool:
    newest = max(path.stat().st_mtime for path in (stage, *stage.iterdir()))
    if time.time() - newest < _SECONDS_UNTIL_ABANDONED:
        return True
    try:
        with (stage / "alive").open("r+") as sign:
            fcntl.flock(sign, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextlib.contextmanager
def removed_at_the_end(folder: Path, team: Team) -> Iterator[None]:
    """Outside this context a signal ends the process at once, since there is nothing to clear."""

    def remove() -> None:
        for _ in range(3):  # Another rank may be adding a file just now.
            shutil.rmtree(folder, ignore_errors=True)

    def on_signal(number: int, _: FrameType | None) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    in_charge = threading.current_thread() is threading.main_thread()
    taken = [n for n in _ENDING_SIGNALS if in_charge and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, on_signal)
    try:
        yield
        remove()
    except BaseException as error:
        if team.can_go_on(error) or not isinstance(error, Exception):
            remove()
        else:
            LEFT_TO_CLEAR.append(remove)
        raise
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
