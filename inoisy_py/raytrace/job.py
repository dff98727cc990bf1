"""The story of `trace`: map the screen once, then each rank renders its own frames."""

from typing import Any

import numpy as np

from inoisy_py.data.movie import Movie
from inoisy_py.data.settings import Layers
from inoisy_py.data.stokes import polarized_names
from inoisy_py.formats.destination import Destination, described
from inoisy_py.grid import Grid, describe_shape
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import Stopwatch, log, track
from inoisy_py.raytrace.cropping import flux_outside
from inoisy_py.raytrace.imaging import Footprint
from inoisy_py.raytrace.optics import Samples
from inoisy_py.raytrace.ray_maps import RayMaps
from inoisy_py.raytrace.scene import Scene, Source, inputs_of
from inoisy_py.raytrace.screen import screen_axis
from inoisy_py.raytrace.warnings import warn_about_box, warn_about_screen, warn_about_spots
from inoisy_py.storage.arrays import Write, choose_driver
from inoisy_py.storage.statistics import Tally

_BYTES_PER_RAY = 200


def trace_movie(
    field: Movie, layers: Layers, destination: Destination, team: Team, maps: RayMaps | None = None
) -> dict[str, Any]:
    """Collective. Returns what the images' /meta says."""
    if len(field.shape) == 4:
        from inoisy_py.raytrace.volume.job import trace_volume_movie

        return trace_volume_movie(field, layers, destination, team)
    stopwatch, neighbours = Stopwatch(), ranks_on_this_node(team)
    with team.together():
        scene = Scene(field, layers)
        camera, output = scene.camera, scene.config.output
        check_memory(_BYTES_PER_RAY * camera.orders * camera.pixels**2, neighbours)
    destination.check(0)
    team.on_root(scene.warn_about_field)
    with stopwatch("rays"):
        samples = (maps or RayMaps(0)).get(scene.optics, camera, team)
        footprints = scene.footprints(samples)
        team.on_root(lambda: _warn_about_view(scene, samples, footprints))
        t, screen = scene.times(footprints), screen_axis(camera)
        sources, ray_count = scene.spots_on(samples, t.nodes), sum(len(s.x) for s in samples)
        samples = []  # The field needs their memory.

    grid = Grid.of(None if scene.frames.grid.still and t.points == 1 else t, screen, screen)
    names = _datasets(scene)
    shapes = {name: grid.shape for stokes in names for name in stokes}
    destination.check(len(shapes) * grid.size * np.dtype(output.dtype).itemsize)
    log.info("%s images in %s light", describe_shape(grid.shape), camera.light)
    mine = range(t.points)[shares(t.points, team.size)[team.rank]]
    with team.together(), stopwatch("read"):
        if mine:
            sources += scene.disk_on(footprints, t.nodes[mine], neighbours)

    driver, tally = choose_driver(output.driver, team), Tally(grid)
    with destination.begun():
        with stopwatch("frames"), destination.arrays(shapes, output.dtype, driver) as write:
            renderer = _Renderer(sources, grid, camera.orders, names, write, tally)
            each(renderer.render, track(mine, "frames"), thread_count(len(mine) * ray_count))
        meta = {
            "inputs": inputs_of(scene.frames.movie),
            "ranks": team.size,
            "timings": stopwatch.seconds,
        }
        summaries = {"env": tally.summary(team)}
        description = described("images", grid, scene.stored_config(t), meta, summaries)
        destination.finish(description)
    return {"config": description.meta["config"]} | meta


def _warn_about_view(scene: Scene, samples: list[Samples], footprints: list[Footprint]) -> None:
    warn_about_spots(scene.spots, scene.camera, scene.frames.grid.still)
    if scene.has_disk:
        warn_about_box(samples[0], footprints, scene.camera, scene.frames.stored_grid)
        warn_about_screen(flux_outside(scene.frames, scene.optics, scene.camera, samples))


def _datasets(scene: Scene) -> list[list[str]]:
    """The Stokes parameters of the whole image, and of each order that is kept."""
    orders = range(scene.camera.orders if scene.camera.keep_orders else 0)
    totals = ["data_env", *(f"order_{n}" for n in orders)]
    return [[name, *(polarized_names(name) * scene.optics.is_polarized)] for name in totals]


class _Renderer:
    def __init__(
        self,
        sources: list[Source],
        grid: Grid,
        orders: int,
        names: list[list[str]],
        write: Write,
        tally: Tally,
    ) -> None:
        self._sources, self._grid, self._times, self._orders = sources, grid, grid.t.nodes, orders
        self._names, self._write, self._tally = names, write, tally

    def render(self, k: int) -> None:
        names, keeps_orders = self._names, len(self._names) > 1
        images = np.zeros((len(names), len(names[0]), 1, *self._grid.shape[1:]))
        for n in range(self._orders):
            image = images[n + 1 if keeps_orders else 0].reshape(len(names[0]), -1)
            for source in self._sources:
                source.add(n, self._times[k], image)
        if keeps_orders:
            images[0] = images[1:].sum(axis=0)
        block = (slice(k, k + 1), *self._grid.whole[1:])
        self._tally.add(block, images[0, 0])
        for stokes, planes in zip(names, images, strict=True):
            for name, plane in zip(stokes, planes, strict=True):
                self._write(name, block, plane)
