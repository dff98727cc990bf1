"""From a finished field to a movie: statistics, brightness and writing, piece by piece."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from inoisy_py.data.movie import Contents
from inoisy_py.fields.brightness import Brightness, Lighting
from inoisy_py.fields.sampler import Realization
from inoisy_py.formats.destination import Destination, described
from inoisy_py.grid import Array, Block, shape_of, spans
from inoisy_py.parallel import layout
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import Stopwatch
from inoisy_py.simulation.plan import Plan
from inoisy_py.storage.flow import Flow, VolumeFlow
from inoisy_py.storage.format import model_parameters
from inoisy_py.storage.statistics import Summary, Tally

# Pieces stay in cache, and the brightness never exists as a whole.
_PIECE_BYTES = 1 << 19
# Writes shorter than this are better merged across ranks, in larger pieces.
_SHORT_RUN_BYTES = 1 << 15
_GATHERED_PIECE_BYTES = 1 << 22


def write_arrays(
    destination: Destination,
    plan: Plan,
    team: Team,
    realization: Realization,
    lighting: Lighting,
    driver: str,
    stopwatch: Stopwatch,
) -> dict[str, Summary]:
    config, grid, block = plan.config, plan.grid, plan.layout.blocks[team.rank]
    steps = {f"step_{n}": step for n, step in enumerate(realization.steps)}
    threads = thread_count(grid.size)
    with stopwatch("statistics"):
        tally = Tally(grid)
        each(
            lambda piece: tally.add(piece, realization.values[layout.within(piece, block)]),
            _pieces(block, _PIECE_BYTES),
            threads,
        )
        raw = tally.summary(team)
    with team.together():
        brightness = Brightness(config, lighting, raw, realization, block)
    names = [*config.output.datasets, *steps]
    shapes, tally = dict.fromkeys(names, grid.shape), Tally(grid)
    arrays = {"data_raw": realization.values} | steps
    with (
        stopwatch("write"),
        destination.arrays(shapes, config.output.dtype, driver, arrays) as write,
    ):

        def finish(run: tuple[Block, dict[str, Array]]) -> None:
            piece, parts = run
            with stopwatch("brightness"):
                parts["data_env"] = brightness(piece, parts["data_raw"])
                tally.add(piece, parts["data_env"])
            for name in names:
                write(name, piece, parts[name])

        each(finish, _long_runs(arrays, plan, team, regroup=bool(names)), threads)
    return {"raw": raw, "env": tally.summary(team)}


def _pieces(block: Block, size: int) -> list[Block]:
    return layout.pieces(block, min(size, layout.MAX_BYTES) // 8)


def _long_runs(
    arrays: Mapping[str, Array], plan: Plan, team: Team, regroup: bool
) -> Iterator[tuple[Block, dict[str, Array]]]:
    """The pieces that this rank writes: of its own block, or gathered if its runs are short."""
    blocks, grid = plan.layout.blocks, plan.grid
    is_short = 8 * layout.run_length(blocks[0], grid.shape) < _SHORT_RUN_BYTES
    if not (regroup and is_short and max(plan.layout.ranks[1:]) > 1):
        for piece in _pieces(own := blocks[team.rank], _PIECE_BYTES):
            yield piece, {name: a[layout.within(piece, own)] for name, a in arrays.items()}
        return
    size = min(_GATHERED_PIECE_BYTES, 8 * -(-grid.size // team.size))
    pieces, nothing = _pieces(grid.whole, size), tuple(slice(0, 0) for _ in grid.shape)
    pieces += [nothing] * (-len(pieces) % team.size)
    for turn in spans(len(pieces), team.size):
        piece = pieces[turn][team.rank]
        parts = {name: np.empty(shape_of(piece)) for name in arrays}
        for name, part in parts.items():
            layout.redistribute(team, arrays[name], blocks, part, pieces[turn])
        if piece != nothing:
            yield piece, parts


def describe(
    plan: Plan, summaries: Mapping[str, Summary], envelope: Array, meta: Mapping[str, Any]
) -> Contents:
    config = plan.config
    flow: Flow | VolumeFlow | None = None
    if plan.polar and config.output.datasets:
        system = plan.polar.system
        r, rate, twist = (a[system.window] for a in (system.radii, system.rate, system.twist))
        flow = Flow(r, rate, twist, envelope)
    if plan.volume:
        flow = VolumeFlow(
            np.array(envelope[..., 0]), np.moveaxis(plan.volume.tensor.velocity, 2, 0)
        )
    params = model_parameters(config.model, config.seed)
    return described("field", plan.grid, config.to_dict(), meta, summaries, params, flow)
