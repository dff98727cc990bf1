"""Whether a file already is the result of a given run."""

import hashlib
from pathlib import Path
from typing import Any

from inoisy_py.config.comparison import essentials
from inoisy_py.config.loading import load_config
from inoisy_py.config.schema import Config
from inoisy_py.data.movie import is_imported
from inoisy_py.errors import InputError, UnreadableError
from inoisy_py.formats import open_movie

_LARGEST_HASHED = 1 << 26


def input_stamps(config: Config, source: Path | None) -> dict[str, str]:
    """What identifies the contents of the files that a run reads."""
    files = {f"input {path.name}": path for path in config.input_files()}
    return {name: _stamp(path) for name, path in (files | {"--source": source}).items() if path}


def _stamp(path: Path) -> str:
    try:
        if path.is_dir():
            stamps = repr(
                [(file.name, _stamp(file)) for file in sorted(path.iterdir()) if file.is_file()]
            )
            return f"sha256 {hashlib.sha256(stamps.encode(errors='replace')).hexdigest()[:16]}"
        status = path.stat()
        if status.st_size > _LARGEST_HASHED:
            return f"{status.st_size} bytes, modified {status.st_mtime}"
        return f"sha256 {hashlib.sha256(path.read_bytes()).hexdigest()[:16]}"
    except OSError:
        return "unreadable"


def difference(path: Path, config: Config, source: Path | None = None) -> str | None:
    """Why the file is not this run's result, or None if it is."""
    try:
        with open_movie(path) as movie:
            if movie.meta.get("kind") != "field" or is_imported(movie):
                return "`inoisy run` did not write it"
            stored = essentials(load_config(movie.config)) | movie.meta["inputs"]
    except UnreadableError:
        raise
    except InputError:
        return "it is not a finished result"
    return first_difference(stored, essentials(config) | input_stamps(config, source))


def first_difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    for key in wanted | stored:
        if stored.get(key) != wanted.get(key):
            return f"its {key} is {stored.get(key)}, not {wanted.get(key)}"
    return None
