"""Where a stage puts the movie that it makes: in memory, or in a file that all ranks write."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.schema import to_yaml
from inoisy_py.data.movie import Contents, Movie, contents_of
from inoisy_py.formats import native
from inoisy_py.grid import Array, Block, Grid
from inoisy_py.parallel.layout import pieces
from inoisy_py.parallel.memory import check_memory
from inoisy_py.parallel.team import Team
from inoisy_py.progress import track
from inoisy_py.storage import format as layout
from inoisy_py.storage.arrays import Shapes, Write, editing, writing_arrays
from inoisy_py.storage.flow import Flow, VolumeFlow
from inoisy_py.storage.staging import check_output, check_shared, staged
from inoisy_py.storage.statistics import Summary, Tally

_PIECE_NODES = 1 << 20
_FROM_THE_C_CODE = {"inputs": {"converted": "a file of the C code"}}


def described(
    kind: str,
    grid: Grid,
    config: dict[str, Any],
    meta: Mapping[str, Any],
    summaries: Mapping[str, Summary],
    params: Mapping[str, Any] | None = None,
    flow: Flow | VolumeFlow | None = None,
) -> Contents:
    """All of a new movie but its big arrays."""
    standard = layout.standard_meta(kind, grid)
    return Contents(
        grid,
        {f"lc_{suffix}": summary.light_curve for suffix, summary in summaries.items()},
        config,
        dict(meta) | standard | {"config": to_yaml(config)},
        dict(params or {}) | layout.grid_parameters(grid),
        layout.statistics(summaries),
        flow,
    )


class Destination(ABC):
    """Its methods are collective. A stage checks, then within `begun` writes and finishes."""

    @abstractmethod
    def check(self, size: int, inputs: Iterable[Path] = ()) -> None:
        """Refuse now what would fail after the work. `inputs` must not be replaced."""

    def begun(self) -> AbstractContextManager[Any]:
        return contextlib.nullcontext()

    @abstractmethod
    def arrays(
        self, shapes: Shapes, dtype: str, driver: str, whole: Mapping[str, Array] | None = None
    ) -> AbstractContextManager[Write]:
        """Yield write(name, block, values). It may keep arrays of `whole` in place of copies."""

    @abstractmethod
    def finish(self, description: Contents) -> None: ...

    @abstractmethod
    def movie(self) -> Movie:
        """Once it is finished."""


class InMemory(Destination):
    def check(self, size: int, inputs: Iterable[Path] = ()) -> None:
        check_memory(size, 1)

    @contextlib.contextmanager
    def arrays(
        self, shapes: Shapes, dtype: str, driver: str, whole: Mapping[str, Array] | None = None
    ) -> Iterator[Write]:
        kept = {n: a for n, a in (whole or {}).items() if n in shapes and a.dtype == dtype}
        self._arrays = {n: kept[n] if n in kept else np.empty(shapes[n], dtype) for n in shapes}

        def write(name: str, block: Block, values: Array) -> None:
            if name not in kept:
                self._arrays[name][block] = values

        yield write

    def finish(self, description: Contents) -> None:
        self._contents = replace(description, arrays=self._arrays | dict(description.arrays))

    def movie(self) -> Movie:
        return Movie(self._contents)


class InFile(Destination):
    def __init__(
        self, path: Path, force: bool, team: Team | None = None, inputs: Iterable[Path] = ()
    ) -> None:
        self.path, self._force, self._team, self._inputs = path, force, team or Team(), [*inputs]

    def check(self, size: int, inputs: Iterable[Path] = ()) -> None:
        inputs = [*self._inputs, *inputs]
        self._team.on_root(lambda: check_output(self.path, size, self._force, inputs))
        check_shared(self.path, self._team)

    @contextlib.contextmanager
    def begun(self) -> Iterator[None]:
        with staged(self.path, self._force, self._team) as self._partial:
            yield

    @contextlib.contextmanager
    def arrays(
        self, shapes: Shapes, dtype: str, driver: str, whole: Mapping[str, Array] | None = None
    ) -> Iterator[Write]:
        shapes = {f"data/{name}": shape for name, shape in shapes.items()}
        with writing_arrays(self._partial, self._team, shapes, dtype, driver) as write:
            yield lambda name, block, values: write(f"data/{name}", block, values)

    def finish(self, description: Contents) -> None:
        def describe() -> None:
            with editing(self._partial) as file:
                native.write_description(file, description)

        self._team.on_root(describe)

    def movie(self) -> Movie:
        return native.read(self.path)


def copy_movie(movie: Movie, destination: Destination) -> dict[str, Summary]:
    """On its own grid, with any light curves and statistics that it lacks. Returns the new ones."""
    contents = contents_of(movie)
    grid, big = contents.grid, {n: a for n, a in contents.arrays.items() if len(a.shape) > 1}
    dtype = str(np.result_type(np.float32, *(array.dtype for array in big.values())))
    tallies = {
        name: Tally(grid)
        for name in ("data_raw", "data_env")
        if name in big and f"var_{name[5:]}" not in contents.stats
    }
    size = len(big) * math.prod(grid.shape) * np.dtype(dtype).itemsize
    destination.check(size, filter(None, [movie.path]))
    with destination.begun():
        with destination.arrays(dict.fromkeys(big, grid.shape), dtype, "serial") as write:
            for block in track(
                pieces(grid.whole, max(_PIECE_NODES, grid.size // grid.t.points)), "frames"
            ):
                for name, array in big.items():
                    write(name, block, values := array[block[0]])
                    if name in tallies:
                        tallies[name].add(block, values)
        summaries = {name[5:]: tally.summary(Team()) for name, tally in tallies.items()}
        kind, meta = contents.meta.get("kind", "field"), contents.meta or _FROM_THE_C_CODE
        new = described(
            kind, grid, contents.config, meta, summaries, contents.params, contents.flow
        )
        arrays = {n: a for n, a in contents.arrays.items() if n not in big} | dict(new.arrays)
        destination.finish(replace(new, arrays=arrays, stats=contents.stats | new.stats))
    return summaries
