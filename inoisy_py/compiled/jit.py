"""numba's decorators with our options, and a cache that works on shared, read-only installs."""

import contextlib
import fcntl
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from inoisy_py.compiled.cache import KernelCache, cache_folder
from inoisy_py.errors import InputError

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but our kernels run only when compiled; unset it")

# Kernels allocate nothing, so they need no reference counts, which cost more than a stencil does.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(stack.enter_context(path.open("a+")), fcntl.LOCK_EX)
        yield


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk."""
    dispatcher, folder = numba.njit(nogil=True, **_OPTIONS)(function), cache_folder()
    if folder is None:
        return dispatcher
    dispatcher._cache = cache = KernelCache(function, folder)
    name, compile_and_save = function.__name__, dispatcher.compile

    @global_compiler_lock
    def load_or_compile(signature: Any) -> Any:
        if loaded := dispatcher.overloads.get(signature):  # By another thread, just now.
            return loaded.entry_point
        # numba's own way first sets the whole compiler up, which loading has no use for.
        if result := cache.load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(result)
            return result.entry_point
        # numba names a symbol by counters that restart in each process, so two lane counts that
        # were compiled apart could clash when they are loaded together.
        function.__qualname__ = f"{name}_{hashlib.sha256(str(signature).encode()).hexdigest()[:8]}"
        # One rank's work can serve them all.
        with _locked(cache.stem.with_suffix(".lock")):
            return compile_and_save(signature)

    dispatcher.compile = load_or_compile
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def summing(function: Callable[..., Any]) -> Any:
    """A helper whose sums may be reordered, so that they can use SIMD."""
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return numba.njit(no_cpython_wrapper=True, **options)(function)
