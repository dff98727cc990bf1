"""The story of `trace` for a volume."""

from typing import Any

import numpy as np

from inoisy_py.config.black_hole import CameraConfig, GasConfig
from inoisy_py.config.emission import Plain
from inoisy_py.config.loading import load_config
from inoisy_py.config.models import Thick
from inoisy_py.config.schema import Config
from inoisy_py.data.movie import Movie, is_volume, name_of, stored_grid
from inoisy_py.data.settings import Layers, as_made, data_config
from inoisy_py.errors import InputError
from inoisy_py.formats.destination import Destination, described
from inoisy_py.grid import Grid, VolumeGrid, describe_shape
from inoisy_py.models.gas import hole_of, inner_radius_of
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch, log
from inoisy_py.raytrace.imaging import PASSES
from inoisy_py.raytrace.scene import frame_times, inputs_of, with_tracing_sections
from inoisy_py.raytrace.screen import screen_axis
from inoisy_py.raytrace.volume.film import Film
from inoisy_py.raytrace.volume.medium import medium_of
from inoisy_py.raytrace.warnings import warn_about_screen
from inoisy_py.storage.arrays import choose_driver
from inoisy_py.storage.statistics import Tally

_BYTES_PER_PIXEL = 150


def trace_volume_movie(
    field: Movie, layers: Layers, destination: Destination, team: Team
) -> dict[str, Any]:
    """Collective. Returns what the images' /meta says."""
    stopwatch, neighbours, own = Stopwatch(), ranks_on_this_node(team), stored_grid(field)
    destination.check(0)
    with team.together(), stopwatch("survey"):
        # The light and the gas of a file of inoisy+ are not in it, so the user may choose them.
        config = (
            data_config(field.config, name_of(field), layers)
            if _is_lit_later(field)
            else as_made(field, layers)[1]
        )
        config = with_tracing_sections(config)
        camera, emission = _checked(config)
        check_memory(_BYTES_PER_PIXEL * camera.pixels**2, neighbours)
        hole = hole_of(config)
        medium = medium_of(field, config, hole, hole.edge(inner_radius_of(config)))
        film = Film(medium, own.t, hole, camera, emission)
        delays = np.outer([lag for lag, _ in PASSES[camera.light]], film.survey.delays)
        t = frame_times(own, camera, (delays.min(), delays.max()))
        check_memory(film.bytes_needed(t), neighbours)
    if team.is_root:
        medium.warn()
        warn_about_screen(film.survey.share_outside)
        _warn_about_gas(field, config)

    screen, output = screen_axis(camera), config.output
    grid = Grid.of(None if own.still and t.points == 1 else t, screen, screen)
    destination.check(grid.size * np.dtype(output.dtype).itemsize)
    log.info("%s images in %s light", describe_shape(grid.shape), camera.light)
    driver, tally = choose_driver(output.driver, team), Tally(grid)
    with destination.begun():
        with destination.arrays({"data_env": grid.shape}, output.dtype, driver) as write:
            for reel in film.reels(t):
                images = film.frames(t.nodes[reel], team, stopwatch)
                for k in range(len(images))[shares(len(images), team.size)[team.rank]]:
                    block = slice(reel.start + k, reel.start + k + 1), *grid.whole[1:]
                    tally.add(block, images[k : k + 1])
                    write("data_env", block, images[k : k + 1])
        meta = {"inputs": inputs_of(field), "ranks": team.size, "timings": stopwatch.seconds}
        description = described(
            "images", grid, config.to_dict(), meta, {"env": tally.summary(team)}
        )
        destination.finish(description)
    return {"config": description.meta["config"]} | meta


def _is_lit_later(field: Movie) -> bool:
    return is_volume(field) and not isinstance(stored_grid(field), VolumeGrid)


def _checked(config: Config) -> tuple[CameraConfig, Plain]:
    camera, emission = config.camera or CameraConfig(), config.emission
    thin = {
        "emission: synchrotron": not isinstance(emission, Plain),
        "hot_spots": config.hot_spots,
        "camera.keep_orders": camera.keep_orders,
        "camera.weights": camera.weights,
        "camera.orders": camera.orders != CameraConfig().orders,
        "the gas section": config.gas != GasConfig(),
    }
    for name in filter(thin.get, thin):
        raise InputError(
            f"{name} is for thin disks; a volume's light is plain, with all orders, and "
            "its gas moves as its model says. Remove it"
        )
    assert isinstance(emission, Plain)
    return camera, emission


def _warn_about_gas(field: Movie, config: Config) -> None:
    if not is_volume(field):
        log.info("%s has no flow, so its gas moves as the default torus's does", name_of(field))
    elif (
        not _is_lit_later(field)
        and isinstance(config.model, Thick)
        and load_config(field.config).black_hole != config.black_hole
    ):
        log.warning(
            "the pattern and the gas move as around the black hole of its run, not this one"
        )
