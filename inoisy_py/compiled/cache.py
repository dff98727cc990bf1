"""Compiled code on disk, where no state of the folder can give stale code.

An entry's name is the digest of all that went into it, and it appears whole, with a checksum. So
there is no index to fall out of step, and no lock is needed for it to be right.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from inoisy_py.node import private_folder

_ROOT = Path(__file__).parents[2]
_IMPORTS = re.compile(rb"^from (inoisy_py[\w.]*) import (\w+)?", re.MULTILINE)
_CHECKSUM_BYTES = 32


def _candidate_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with contextlib.suppress(RuntimeError):  # No home at all.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "inoisy_py"
    with contextlib.suppress(OSError):
        yield private_folder()


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None if there is none."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    for base in _candidate_folders():
        folder = base / hashlib.sha256(repr(versions).encode()).hexdigest()[:12]
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A module's digest, and the modules of ours that it imports."""
    text = path.read_bytes()
    names = [
        name.decode().replace(".", "/")
        for module, member in _IMPORTS.findall(text)
        for name in (module, module + b"." + member)
    ]
    paths = (_ROOT / f"{name}.py" for name in names)
    return hashlib.sha256(text).digest(), [other for other in paths if other.is_file()]


def _source_digest(path: Path) -> bytes:
    """A kernel has its helpers and constants compiled in, from any module that its own imports."""
    found = [path]
    for module in found:
        found += [other for other in dict.fromkeys(_read(module)[1]) if other not in found]
    return b"".join(_read(module)[0] for module in found)


class KernelCache(NullCache):
    """It is only ever a help: if an entry is damaged, or its disk is full, we compile."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        path = Path(function.__code__.co_filename)
        self.stem = folder / f"{path.stem}-{function.__name__}"
        # Read now, with the module: the file may be replaced while a job runs.
        self._source = _source_digest(path)

    def _entry(self, signature: Any, codegen: Any) -> Path:
        options = numba.config.OPT, numba.config.BOUNDSCHECK
        facts = repr([str(signature), codegen.magic_tuple(), options]).encode()
        return Path(f"{self.stem}-{hashlib.sha256(self._source + facts).hexdigest()[:24]}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            entry = self._entry(signature, context.codegen())
            data = entry.read_bytes()
            checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == _checksum(entry, payload):
                return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:
            pass
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        entry, payload = self._entry(signature, result.codegen), serialize.dumps(result._reduce())
        temporary = entry.with_suffix(f".{os.urandom(6).hex()}.tmp")
        with contextlib.suppress(OSError):
            try:
                temporary.write_bytes(_checksum(entry, payload) + payload)
                temporary.replace(entry)
            finally:
                temporary.unlink(missing_ok=True)


def _checksum(entry: Path, payload: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + payload).digest()
