"""From a finished field to the output file: statistics, brightness and writing, piece by piece."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.fields.brightness import Brightness
from inoisy_py.fields.sampler import Realization
from inoisy_py.grid import Array, shape_of
from inoisy_py.parallel import layout
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch
from inoisy_py.simulation.plan import Plan
from inoisy_py.storage import format as file_format
from inoisy_py.storage.arrays import editing, writing_arrays
from inoisy_py.storage.flow import Flow, write_flow
from inoisy_py.storage.statistics import Summary, Tally

# Pieces stay in cache, and the brightness never exists as a whole.
_PIECE_BYTES = 1 << 19
# Writes shorter than this are better merged across ranks, in larger pieces.
_SHORT_RUN_BYTES = 1 << 15
_COLLECTIVE_PIECE_BYTES = 1 << 23


def write_arrays(
    path: Path,
    plan: Plan,
    team: Team,
    realization: Realization,
    envelope: Array,
    driver: str,
    stopwatch: Stopwatch,
) -> dict[str, Summary]:
    config, grid, blocks = plan.config, plan.grid, plan.layout.blocks
    field, steps = (
        realization.values,
        {f"data/step_{n}": s for n, s in enumerate(realization.steps)},
    )
    block, collective = blocks[team.rank], _has_short_runs(plan)
    nodes = min(_COLLECTIVE_PIECE_BYTES if collective else _PIECE_BYTES, layout.MAX_BYTES) // 8
    pieces = layout.pieces(block, nodes)
    with stopwatch("statistics"):
        tally = Tally(grid)
        for piece in pieces:
            tally.add(piece, field[layout.within(piece, block)])
        raw = tally.summary(team)
    with team.together():
        brightness = Brightness(config, envelope[block[1:]], raw, realization)
    shapes = dict.fromkeys(
        [*(f"data/{name}" for name in config.output.datasets), *steps], grid.shape
    )
    nothing = tuple(slice(0, 0) for _ in block)
    calls = max(team.allgather(len(pieces))) if collective else len(pieces)
    tally = Tally(grid)
    with (
        stopwatch("write"),
        writing_arrays(path, team, shapes, config.output.dtype, driver, collective) as write,
    ):
        for piece in itertools.islice(itertools.chain(pieces, itertools.repeat(nothing)), calls):
            local = layout.within(piece, block)
            values = bright = field[local]
            if values.size:
                with stopwatch("brightness"):
                    bright = brightness(local, values)
                    tally.add(piece, bright)
            for name in shapes:
                write(
                    name,
                    piece,
                    bright if name == "data/data_env" else steps.get(name, field)[local],
                )
    return {"raw": raw, "env": tally.summary(team)}


def _has_short_runs(plan: Plan) -> bool:
    split = np.flatnonzero(np.array(plan.layout.ranks) > 1)
    run = math.prod(shape_of(plan.layout.blocks[0])[split[-1] :]) if split.size else math.inf
    return 8 * run < _SHORT_RUN_BYTES


def write_description(
    path: Path,
    plan: Plan,
    summaries: Mapping[str, Summary],
    envelope: Array,
    meta: Mapping[str, Any],
) -> None:
    with editing(path) as file:
        if plan.polar and plan.config.output.datasets:
            system = plan.polar.system
            r, rate, twist = (a[system.window] for a in (system.radii, system.rate, system.twist))
            write_flow(file, Flow(r, rate, twist, envelope))
        for suffix, summary in summaries.items():
            file_format.write_summary(file, suffix, summary)
        file_format.write_grid(file, plan.grid)
        file_format.write_model(file, plan.config.model, plan.config.seed)
        file_format.write_meta(file, "field", meta)
