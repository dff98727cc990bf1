"""Sorting files into ensembles: those that differ only in their seed."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inoisy_py.config.axes import describe_axes
from inoisy_py.config.comparison import flattened, is_incidental
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie, grid_of, is_imported, is_traced
from inoisy_py.errors import InputError, UnknownFormatError
from inoisy_py.formats import kind_of, open_movie
from inoisy_py.progress import log


@dataclass(frozen=True)
class Group:
    """`parameters` has the keys in which this group differs from the others."""

    parameters: dict[str, Any]
    paths: list[Path]
    open: Callable[[Path], Movie]

    @property
    def label(self) -> str:
        shown = {key: f"{v:g}" if isinstance(v, float) else v for key, v in self.parameters.items()}
        return ", ".join(f"{key}={value}" for key, value in shown.items() if value is not None)

    def frames(self, quantity: str | None) -> Iterator[Frames]:
        for path in self.paths:
            with self.open(path) as movie:
                yield Frames(movie, quantity)


def _is_movie(path: Path) -> bool:
    try:
        return kind_of(path) in ("field", "images")
    except UnknownFormatError:
        return False


def files_in(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for its fields and images. A file named twice counts once."""
    files: dict[Path, Path] = {}
    for path in paths:
        inside = sorted(filter(_is_movie, path.glob("*.h5"))) if path.is_dir() else [path]
        if not inside and _is_movie(path):  # Of pictures.
            inside = [path]
        if not inside:
            raise InputError(f"the folder {path} has no fields or images")
        files |= {file.resolve(): file for file in inside}
    return list(files.values())


def group_files(paths: Iterable[Path], opener: Callable[[Path], Movie]) -> list[Group]:
    members: dict[str, list[Path]] = {}
    first_with: dict[tuple[str, int], Path] = {}
    for path in paths:
        with open_movie(path) as movie:
            traced, has_seed = is_traced(movie), not is_imported(movie)
            config = flattened(movie.config)
            config.setdefault("field.scheme", "standard")  # Older files do not name it.
            config.setdefault("emission.kind", "plain")
            config.setdefault("emission.disk", 1.0)
            if "rings" in movie.meta.get("inputs", {}):
                config |= flattened({"converted": describe_axes(grid_of(movie))})
            if source := movie.meta.get("inputs", {}).get("--source"):
                config["source"] = source
        kept = {
            key: value
            for key, value in config.items()
            if (traced and key.startswith(("camera", "emission", "hot_spots")))
            or not (is_incidental(key) or key.startswith(("seed", "output", "solver")))
        }
        members.setdefault(identity := json.dumps(kept, sort_keys=True), []).append(path)
        if (twin := first_with.setdefault((identity, config["seed"]), path)) != path and has_seed:
            log.warning("%s and %s have the same seed, so the errors are too small", twin, path)
    configs = [json.loads(text) for text in members]
    keys = sorted({k for c in configs for k in c if any(o.get(k) != c[k] for o in configs)})
    groups = [
        Group({k: c.get(k) for k in keys}, p, opener)
        for c, p in zip(configs, members.values(), strict=True)
    ]

    def order(group: Group) -> list[tuple[Any, ...]]:
        return [
            (0, v) if isinstance(v, int | float) else (1, str(v)) for v in group.parameters.values()
        ]

    return sorted(groups, key=order)
