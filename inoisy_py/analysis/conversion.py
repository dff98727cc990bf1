"""A file on rings, written again on a grid of x and y."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from inoisy_py.analysis.frames import Frames, quantities
from inoisy_py.config.loading import load_config
from inoisy_py.errors import InputError
from inoisy_py.grid import RingGrid, describe_shape
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log, track
from inoisy_py.simulation.plan import check_memory
from inoisy_py.storage import format as file_format
from inoisy_py.storage.arrays import editing, writing_arrays
from inoisy_py.storage.flow import write_flow
from inoisy_py.storage.reader import Movie, flow_of, grid_of, stored_grid
from inoisy_py.storage.staging import check_output, staged
from inoisy_py.storage.statistics import Tally

_SUFFIXES = {"field": "raw", "brightness": "env"}
_BYTES_PER_PIXEL = 250
_TOLERATED_FLUX_ERROR = 0.05


def convert_rings(movie: Movie, path: Path, force: bool) -> None:
    """Onto the grid on which the movie is being seen."""
    if not isinstance(stored_grid(movie), RingGrid):
        raise InputError(f"{movie.path} is on x and y already; give a field that was run on rings")
    grid, flow = grid_of(movie), flow_of(movie)
    check_memory(_BYTES_PER_PIXEL * grid.size // grid.t.points, 1)
    sources = {_SUFFIXES[name]: Frames(movie, name) for name in quantities(movie)}
    view = Frames(movie).dataset
    if not view.covered.any():
        raise InputError(f"no node of this grid lies on the rings of {movie.path}; check its range")
    check_output(path, len(sources) * grid.size * view.dtype.itemsize, force, [movie.path])
    empty = 1 - view.covered.mean()
    log.info("%s nodes; the %.1f%% off the rings are zero", describe_shape(grid.shape), 100 * empty)
    shapes, team = {f"data/data_{suffix}": grid.shape for suffix in sources}, Team()
    tallies = {suffix: Tally(grid) for suffix in sources}
    with staged(path, force) as partial:
        with writing_arrays(partial, team, shapes, str(view.dtype), "serial") as write:
            for k in track(range(grid.t.points), "frames"):
                block = (slice(k, k + 1), *grid.whole[1:])
                for suffix, frames in sources.items():
                    tallies[suffix].add(block, values := frames[k][None])
                    write(f"data/data_{suffix}", block, values)
        config, summaries = (
            load_config(movie.config),
            {s: t.summary(team) for s, t in tallies.items()},
        )
        with editing(partial) as file:
            for suffix, summary in summaries.items():
                file_format.write_summary(file, suffix, summary)
            file_format.write_grid(file, grid)
            file_format.write_model(file, config.model, config.seed)
            assert flow is not None
            stretch = grid.t.length / (movie.params["x0end"] - movie.params["x0start"])
            speed = flow.pattern_speed / stretch
            write_flow(file, replace(flow, pattern_speed=speed, envelope=view.envelope))
            meta = {"config": config.to_yaml(), "inputs": {"rings": str(movie.path.resolve())}}
            file_format.write_meta(file, "field", meta)
    is_chosen = grid.axes[1:] != stored_grid(movie).cartesian().axes[1:]  # Or the view has warned.
    if is_chosen and "env" in summaries and (whole := np.sum(movie.light_curve)) > 0:
        share = summaries["env"].light_curve.sum() / whole
        if abs(share - 1) > _TOLERATED_FLUX_ERROR:
            log.warning(
                "this grid has %.0f%% of the rings' flux: it crops the bright part, or its nodes "
                "are too far apart for it; change the points and ranges of grid.x and grid.y",
                100 * share,
            )
