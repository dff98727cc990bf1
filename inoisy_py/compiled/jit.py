"""numba's decorators with our options, and a cache that works on shared, read-only installs."""

import contextlib
import fcntl
import functools
import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

# Kernels allocate nothing, so they need no reference counts, which cost more than a stencil does.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def _candidate_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with contextlib.suppress(RuntimeError):  # No home at all.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "inoisy_py"
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"inoisy_py-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        # The cache holds machine code: never load it from a folder that another user made.
        if private.lstat().st_uid == os.getuid():
            yield private


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None if there is none."""
    # numba sees a change in a kernel's own file, but not in the helpers that it inlines.
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {platform.machine()}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for base in _candidate_folders():
        folder = base / digest.hexdigest()[:12]
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextlib.contextmanager
def _turn_to_compile(path: Path) -> Iterator[None]:
    """numba's cache index is not safe against two writers; and one compilation can serve all."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX)
        yield


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk."""
    folder = cache_folder()
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_choice
    load_or_compile = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        dispatcher.targetctx.refresh()  # Slow the first time, and needs no lock.
        with _turn_to_compile(folder / f"{function.__name__}.lock"):
            return load_or_compile(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
