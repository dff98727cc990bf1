"""The story of `inoisy trace`: map the screen once, then each rank renders its own frames."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.analysis.following import Follower
from inoisy_py.analysis.frames import Frames
from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig, FrameTimes, GasConfig
from inoisy_py.config.loading import load_config
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Axis, Boundary, Grid, describe_shape
from inoisy_py.models.gas import gas_of
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch, log, track
from inoisy_py.raytrace.imaging import Footprint, Imager, delay_range, on_grid
from inoisy_py.raytrace.screen import Samples, map_screen, screen_axis
from inoisy_py.raytrace.warnings import warn_about_box, warn_about_flow
from inoisy_py.simulation.plan import check_memory, ranks_on_this_node
from inoisy_py.storage import format as file_format
from inoisy_py.storage.arrays import Write, choose_driver, editing, writing_arrays
from inoisy_py.storage.reader import Movie, flow_of
from inoisy_py.storage.staging import check_output, check_shared, staged
from inoisy_py.storage.statistics import Summary, Tally

_BYTES_PER_RAY = 200


def trace_movie(
    movie: Movie, config: Config, team: Team, path: Path, force: bool
) -> dict[str, Any]:
    camera, stopwatch = config.camera or CameraConfig(), Stopwatch()
    sections = {
        "black_hole": config.black_hole or BlackHoleConfig(),
        "gas": config.gas or GasConfig(),
    }
    config = config.model_copy(update=sections | {"camera": camera})
    frames, gas, neighbours = _checked_source(movie), gas_of(config), ranks_on_this_node(team)
    check_shared(path, team)
    team.on_root(lambda: warn_about_flow(load_config(movie.config), frames.grid, gas))
    with team.together():
        check_memory(_BYTES_PER_RAY * camera.orders * camera.pixels**2, neighbours)
    follower = Follower(frames.stored_grid, flow) if (flow := flow_of(movie)) else None
    with stopwatch("rays"):
        footprints = _footprints(map_screen(gas, camera, team), frames, follower, camera)

    t, screen = _frame_times(frames.grid, camera, footprints), screen_axis(camera)
    grid = Grid.of(None if frames.grid.still and t.points == 1 else t, screen, screen)
    orders = [f"data/order_{n}" for n in range(camera.orders if camera.keep_orders else 0)]
    shapes, dtype = dict.fromkeys(["data/data_env", *orders], grid.shape), config.output.dtype
    team.on_root(
        lambda: check_output(path, len(shapes) * grid.size * np.dtype(dtype).itemsize, force)
    )
    log.info("%s images in %s light", describe_shape(grid.shape), camera.light)
    mine, imager = range(t.points)[shares(t.points, team.size)[team.rank]], None
    with team.together(), stopwatch("read"):
        if mine:
            imager = Imager(frames, follower, footprints, camera.light, t.nodes[mine])
            check_memory(imager.bytes_needed, neighbours)
            imager.read()

    driver, tally = choose_driver(config.output.driver, team), Tally(grid)
    with staged(path, force, team) as partial:
        with stopwatch("frames"), writing_arrays(partial, team, shapes, dtype, driver) as write:
            if imager:
                _render(imager, grid, mine, orders, write, tally)
        summary = tally.summary(team)
        meta: dict[str, Any] = {
            "config": config.to_yaml(),
            "inputs": {"field": str(movie.path.resolve())},
        }
        meta |= {"ranks": team.size, "timings": stopwatch.seconds}
        team.on_root(lambda: _describe(partial, grid, summary, meta))
    return meta


def _footprints(
    samples: list[Samples], frames: Frames, follower: Follower | None, camera: CameraConfig
) -> list[Footprint]:
    footprints = [on_grid(order, frames.stored_grid, follower) for order in samples]
    warn_about_box(samples[0], footprints, camera, frames.stored_grid)
    return footprints


def _render(
    imager: Imager, grid: Grid, numbers: range, orders: list[str], write: Write, tally: Tally
) -> None:
    images, times = np.empty((max(len(orders), 1), *grid.shape[1:])), grid.t.nodes
    for k in track(numbers, "frames"):
        imager.render(times[k], images)
        block = (slice(k, k + 1), *grid.whole[1:])
        total = images.sum(axis=0, keepdims=True) if orders else images
        tally.add(block, total)
        write("data/data_env", block, total)
        for n, name in enumerate(orders):
            write(name, block, images[n : n + 1])


def _describe(path: Path, grid: Grid, summary: Summary, meta: dict[str, Any]) -> None:
    with editing(path) as file:
        file_format.write_summary(file, "env", summary)
        file_format.write_grid(file, grid)
        file_format.write_meta(file, "images", meta)


def _checked_source(movie: Movie) -> Frames:
    frames = Frames(movie, "brightness")
    if frames.is_image or len(movie.shape) != 3 or min(movie.shape[1:]) < 2:
        raise InputError(f"{movie.path} is not a disk on (t, x, y); give a file from `inoisy run`")
    return frames


def _frame_times(field: Grid, camera: CameraConfig, footprints: list[Footprint]) -> Axis:
    """By default the field's own; if its time is not periodic, those whose light is all there."""
    t, wanted = field.t, camera.times or FrameTimes()
    first, last = -math.inf, math.inf
    start, end = t.start, t.end
    if not t.periodic:
        early, late = (t.step * delay for delay in delay_range(footprints, camera.light))
        first, last = t.start - early, t.nodes[-1] - late
        if last < first:
            raise InputError(
                f"the rays' delays span {late - early:.0f} M, more than the field's {t.length:g} "
                "M, "
                "which is not periodic; use a longer field, fewer camera.orders, or camera.light: "
                "fast"
            )
        start, end = first, first + t.step * (math.floor((last - first) / t.step + 1e-9) + 1)
    start, end = wanted.range or (start, end)
    points = wanted.points or (1 if field.still else max(round((end - start) / t.step), 1))
    loops = t.periodic and math.isclose(end - start, t.length)
    ends: Boundary = "periodic" if loops else "open" if t.boundary == "open" else "neumann"
    axis = Axis(points, start, end, ends)
    if start < first - 1e-6 * t.step or end - axis.step > last + 1e-6 * t.step:
        raise InputError(
            f"camera.times: the field is not periodic, and lights only the times {first:g} to "
            f"{last:g}"
        )
    return axis
