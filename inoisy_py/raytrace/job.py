"""The story of `trace`: map the screen once, then each rank renders its own frames."""

import math
from typing import Any

import numpy as np

from inoisy_py.analysis.following import Follower
from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig, FrameTimes, GasConfig
from inoisy_py.config.loading import load_config
from inoisy_py.config.schema import Config
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie, flow_of, is_imported, name_of
from inoisy_py.data.settings import Layers, as_made, warn_of_guessed_axes
from inoisy_py.errors import InputError
from inoisy_py.formats.destination import Destination, described
from inoisy_py.grid import Axis, Boundary, Grid, describe_shape
from inoisy_py.models.gas import Gas, gas_of
from inoisy_py.node import give_back_memory
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import Stopwatch, log, track
from inoisy_py.raytrace.cropping import flux_outside
from inoisy_py.raytrace.imaging import Footprint, Imager, delay_range, on_grid
from inoisy_py.raytrace.ray_maps import RayMaps
from inoisy_py.raytrace.screen import Samples, screen_axis
from inoisy_py.raytrace.warnings import warn_about_box, warn_about_flow, warn_about_screen
from inoisy_py.storage.arrays import Write, choose_driver
from inoisy_py.storage.statistics import Tally

_BYTES_PER_RAY, _LARGE = 200, 1 << 24
TRACING_SECTIONS = {"black_hole": BlackHoleConfig, "gas": GasConfig, "camera": CameraConfig}


def with_tracing_sections(config: Config) -> Config:
    missing = {name: kind() for name, kind in TRACING_SECTIONS.items() if not getattr(config, name)}
    return config.model_copy(update=missing)


def trace_movie(
    field: Movie, layers: Layers, destination: Destination, team: Team, maps: RayMaps | None = None
) -> dict[str, Any]:
    """Collective. Returns what the images' /meta says."""
    stopwatch, neighbours = Stopwatch(), ranks_on_this_node(team)
    with team.together():
        movie, config = as_made(field, layers)
        config, frames = with_tracing_sections(config), _checked_source(movie)
        camera, gas = config.camera or CameraConfig(), gas_of(config)
        check_memory(_BYTES_PER_RAY * camera.orders * camera.pixels**2, neighbours)
    destination.check(0)
    team.on_root(lambda: _warn_about_field(field, frames, gas))
    follower = Follower(frames.stored_grid, flow) if (flow := flow_of(movie)) else None
    with stopwatch("rays"):
        samples = (maps or RayMaps(0)).get(gas, camera, team)
        footprints = _footprints(samples, frames, follower, camera)
        team.on_root(lambda: warn_about_screen(flux_outside(frames, gas, camera, samples)))
        samples = []  # The field needs their memory.

    t, screen = _frame_times(frames.grid, camera, footprints), screen_axis(camera)
    grid = Grid.of(None if frames.grid.still and t.points == 1 else t, screen, screen)
    orders = [f"order_{n}" for n in range(camera.orders if camera.keep_orders else 0)]
    shapes, dtype = dict.fromkeys(["data_env", *orders], grid.shape), config.output.dtype
    destination.check(len(shapes) * grid.size * np.dtype(dtype).itemsize)
    log.info("%s images in %s light", describe_shape(grid.shape), camera.light)
    mine, imager = range(t.points)[shares(t.points, team.size)[team.rank]], None
    with team.together(), stopwatch("read"):
        if mine:
            imager = Imager(frames, follower, footprints, camera.light, t.nodes[mine])
            check_memory(imager.bytes_needed, neighbours)
            if imager.bytes_needed > _LARGE:
                give_back_memory()
            imager.read()

    driver, tally = choose_driver(config.output.driver, team), Tally(grid)
    with destination.begun():
        with stopwatch("frames"), destination.arrays(shapes, dtype, driver) as write:
            if imager:
                _render(imager, grid, mine, orders, write, tally)
        meta = {"inputs": _inputs(movie), "ranks": team.size, "timings": stopwatch.seconds}
        share = t.length / frames.grid.t.length if is_imported(movie) else 1.0
        stored = _with_duration(config, share).to_dict()
        description = described("images", grid, stored, meta, {"env": tally.summary(team)})
        destination.finish(description)
    return {"config": description.meta["config"]} | meta


def _warn_about_field(field: Movie, frames: Frames, gas: Gas) -> None:
    warn_of_guessed_axes(frames.movie, "txy", "rays need that in GM/c^3 and GM/c^2")
    if not is_imported(field):
        warn_about_flow(load_config(field.config), frames.grid, gas)


def _inputs(field: Movie) -> dict[str, str]:
    stamps = {k: v for k, v in field.meta.get("inputs", {}).items() if k.startswith("input ")}
    return {"field": str(field.path.resolve()) if field.path else "in memory"} | stamps


def _with_duration(config: Config, share: float) -> Config:
    """A header's pace holds for the images too, however much of the movie's time they span."""
    if not (config.observation and config.observation.duration):
        return config
    sky = config.observation.model_copy(update={"duration": share * config.observation.duration})
    return config.model_copy(update={"observation": sky})


def _footprints(
    samples: list[Samples], frames: Frames, follower: Follower | None, camera: CameraConfig
) -> list[Footprint]:
    footprints = [on_grid(order, frames.stored_grid, follower) for order in samples]
    warn_about_box(samples[0], footprints, camera, frames.stored_grid)
    return footprints


def _render(
    imager: Imager, grid: Grid, numbers: range, orders: list[str], write: Write, tally: Tally
) -> None:
    times = grid.t.nodes

    def render(k: int) -> None:
        imager.render(times[k], images := np.empty((max(len(orders), 1), *grid.shape[1:])))
        block = (slice(k, k + 1), *grid.whole[1:])
        total = images.sum(axis=0, keepdims=True) if orders else images
        tally.add(block, total)
        write("data_env", block, total)
        for n, name in enumerate(orders):
            write(name, block, images[n : n + 1])

    each(render, track(numbers, "frames"), thread_count(len(numbers) * imager.ray_count))


def _checked_source(movie: Movie) -> Frames:
    frames = Frames(movie, "brightness")
    if frames.is_image or len(movie.shape) != 3 or min(movie.shape[1:]) < 2:
        raise InputError(
            f"{name_of(movie)} is not a disk on (t, x, y); give a field from `inoisy run`"
        )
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
