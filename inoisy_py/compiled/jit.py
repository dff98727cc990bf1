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
from numba.core.caching import FunctionCache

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
    here = Path(__file__).parent
    for source in [*sorted(here.glob("*.py")), here.parent / "models/mass.py"]:
        digest.update(source.read_bytes())
    for base in _candidate_folders():
        folder = base / digest.hexdigest()[:12]
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextlib.contextmanager
def _locked(path: Path, mode: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(stack.enter_context(path.open("a+")), mode)
        yield


class _Cache(FunctionCache):
    """A cache that is only ever a help: if it is damaged or its disk is full, we compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first sets the whole compiler up, which loading has no use for.
        try:
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk."""
    dispatcher, folder = numba.njit(**_OPTIONS)(function), cache_folder()
    if folder is None:
        return dispatcher
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher._cache = cache = _Cache(function)
    finally:
        numba.config.CACHE_DIR = users_choice
    name, compile_and_save = function.__name__, dispatcher.compile

    def load_or_compile(signature: Any) -> Any:
        with _locked(folder / f"{name}.lock", fcntl.LOCK_SH):
            if result := cache.load_overload(signature, dispatcher.targetctx):
                dispatcher.add_overload(result)
                return result.entry_point
        # numba names a symbol by counters that restart in each process, so two lane counts that
        # were compiled apart could clash when they are loaded together.
        function.__qualname__ = f"{name}_{hashlib.sha256(str(signature).encode()).hexdigest()[:8]}"
        # The index is not safe against two writers, and one rank's work can serve them all.
        with _locked(folder / f"{name}.lock", fcntl.LOCK_EX):
            return compile_and_save(signature)

    dispatcher.compile = load_or_compile
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
