"""Reading a file that may be compressed, which its first bytes tell."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import Any

from inoisy_py.errors import InputError

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_UNSUPPORTED = {b"\x1f\x9d": "compress (.Z)", b"\x28\xb5\x2f\xfd": "zstd"}
_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".z", ".zst")


def plain_suffix(path: Path) -> str:
    """In lower case, and without that of a compressor."""
    return (Path(path.stem) if path.suffix.lower() in _SUFFIXES else path).suffix.lower()


def read_plain(path: Path, limit: int = -1) -> bytes:
    """Up to `limit` bytes of its content. Raises OSError if it cannot be read at all."""
    with path.open("rb") as file:
        start = file.peek(6)
        for mark, name in _UNSUPPORTED.items():
            if start.startswith(mark):
                raise InputError(f"{path} is packed with {name}; unpack it first")
        opener = next((o for mark, o in _OPENERS.items() if start.startswith(mark)), None)
        if opener is None and not start.startswith(b"PK\x03\x04"):
            return file.read(limit)
        try:
            with opener(file) if opener else _only_member(path, file) as content:
                return content.read(limit)
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            if getattr(error, "errno", None):
                raise
            raise InputError(f"{path} is cut short or damaged; copy it again ({error})") from None


def _only_member(path: Path, file: io.BufferedReader) -> Any:
    archive = zipfile.ZipFile(file)
    names = [
        name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name
    ]
    if len(names) != 1:
        raise InputError(f"{path} is a ZIP archive of {len(names)} files; unpack the one you mean")
    try:
        return archive.open(names[0])
    except RuntimeError as error:  # A password, or a method that Python lacks.
        raise InputError(f"cannot unpack {path} ({error}); unpack it first") from None
