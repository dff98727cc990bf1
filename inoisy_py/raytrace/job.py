"""The story of `inoisy trace`: map the screen once, then each rank renders its own frames."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.analysis.frames import Frames
from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig, FrameTimes, GasConfig
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Axis, Grid, describe_shape
from inoisy_py.models.gas import gas_of
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch, log, track
from inoisy_py.raytrace.imaging import Footprint, Imager, delay_range, on_grid
from inoisy_py.raytrace.screen import map_screen, screen_axis
from inoisy_py.raytrace.warnings import warn_about_box, warn_about_flow
from inoisy_py.simulation.plan import check_memory, ranks_on_this_node
from inoisy_py.storage import format as file_format
from inoisy_py.storage.arrays import choose_driver, editing, writing_arrays
from inoisy_py.storage.reader import Movie
from inoisy_py.storage.staging import check_output, staged
from inoisy_py.storage.statistics import Tally

_BYTES_PER_RAY = 200


def trace_movie(
    movie: Movie, config: Config, team: Team, path: Path, force: bool
) -> dict[str, Any]:
    sections = {"black_hole": BlackHoleConfig, "gas": GasConfig, "camera": CameraConfig}
    config = config.model_copy(
        update={k: getattr(config, k) or make() for k, make in sections.items()}
    )
    camera, gas, stopwatch = config.camera or CameraConfig(), gas_of(config), Stopwatch()
    frames, neighbours = _checked_source(movie), ranks_on_this_node(team)
    with team.together():
        check_memory(_BYTES_PER_RAY * camera.orders * camera.pixels**2, neighbours)
    team.on_root(lambda: warn_about_flow(movie, gas))
    with stopwatch("rays"):
        samples = map_screen(gas, camera, team)
        footprints = [on_grid(order, frames.grid) for order in samples]
    warn_about_box(samples[0], footprints, camera)
    del samples
    t, screen = _frame_times(frames.grid, camera, footprints), screen_axis(camera)
    grid = Grid.of(None if frames.grid.still and t.points == 1 else t, screen, screen)
    names = [
        "data/data_env",
        *(f"data/order_{n}" for n in range(camera.orders * camera.keep_orders)),
    ]
    size = len(names) * grid.size * np.dtype(config.output.dtype).itemsize
    team.on_root(lambda: check_output(path, size, force))
    log.info(
        "%s images from %d rays, %s light",
        describe_shape(grid.shape),
        sum(f.pixel.size for f in footprints),
        camera.light,
    )

    mine, times = range(t.points)[shares(t.points, team.size)[team.rank]], t.nodes
    with team.together(), stopwatch("read"):
        span = (
            np.ptp(delay_range(footprints, camera.light))
            + len(mine) * t.step / frames.grid.t.step
            + 2
        )
        check_memory(int(8 * min(span, len(frames)) * frames.grid.size / len(frames)), neighbours)
        imager = Imager(frames, footprints, camera.light, times[mine]) if mine else None
    images, tally = np.empty((max(len(names) - 1, 1), *grid.shape[1:])), Tally(grid)
    shapes, driver = dict.fromkeys(names, grid.shape), choose_driver(config.output.driver, team)
    with staged(path, force, team) as partial:
        with (
            stopwatch("frames"),
            writing_arrays(partial, team, shapes, config.output.dtype, driver) as write,
        ):
            for k in track(mine, "frames"):
                assert imager is not None
                imager.render(times[k], images)
                block, total = (
                    (slice(k, k + 1), *grid.whole[1:]),
                    images.sum(axis=0) if camera.keep_orders else images[0],
                )
                tally.add(block, total[None])
                for name, image in zip(names, [total, *images], strict=False):
                    write(name, block, image[None])
        summary = tally.summary(team)
        meta = {
            "config": config.to_yaml(),
            "inputs": {"field": str(movie.path.resolve())},
            "ranks": team.size,
            "timings": stopwatch.seconds,
        }

        def describe() -> None:
            with editing(partial) as file:
                file_format.write_summary(file, "env", summary)
                file_format.write_grid(file, grid)
                file_format.write_meta(file, "images", meta)

        team.on_root(describe)
    return meta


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
    axis = Axis(points, start, end, "periodic" if loops else "neumann")
    if start < first - 1e-6 * t.step or end - axis.step > last + 1e-6 * t.step:
        raise InputError(
            f"camera.times: the field is not periodic, and lights only the times {first:g} to "
            f"{last:g}"
        )
    return axis
