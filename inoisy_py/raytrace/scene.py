"""A disk, its hot spots and a black hole, as any set of rays sees them."""

import math
from typing import Any

from inoisy_py.analysis.following import Follower
from inoisy_py.config.black_hole import BlackHoleConfig, CameraConfig, FrameTimes, GasConfig
from inoisy_py.config.emission import Plain
from inoisy_py.config.loading import load_config
from inoisy_py.config.schema import Config
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import Movie, flow_of, is_imported, name_of
from inoisy_py.data.settings import Layers, as_made, warn_of_guessed_axes
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Boundary, Grid
from inoisy_py.models.gas import gas_of
from inoisy_py.node import give_back_memory
from inoisy_py.parallel.memory import check_memory
from inoisy_py.raytrace.hot_spots import Spot, check_spot
from inoisy_py.raytrace.imaging import Footprint, Imager, delay_range, on_grid
from inoisy_py.raytrace.optics import Optics, Samples
from inoisy_py.raytrace.warnings import warn_about_flow

_DEFAULTS = {
    "black_hole": BlackHoleConfig,
    "gas": GasConfig,
    "emission": Plain,
    "camera": CameraConfig,
}
TRACING_SECTIONS = (*_DEFAULTS, "hot_spots")
_LARGE = 1 << 24

# Each adds the light of one order at one time onto an image.
Source = Imager | Spot


def with_tracing_sections(config: Config) -> Config:
    missing = {name: kind() for name, kind in _DEFAULTS.items() if not getattr(config, name)}
    return config.model_copy(update=missing)


class Scene:
    def __init__(self, field: Movie, layers: Layers) -> None:
        self._field, (movie, config) = field, as_made(field, layers)
        self.config, self.frames = with_tracing_sections(config), _checked_source(movie)
        self.camera, self.spots = config.camera or CameraConfig(), config.hot_spots or {}
        self.optics = Optics(gas_of(config), self.camera.inclination, config.emission or Plain())
        self.has_disk = self.optics.emission.disk > 0
        flow = flow_of(movie)
        self._follower = Follower(self.frames.stored_grid, flow) if flow else None
        for name, spot in self.spots.items():
            check_spot(name, spot, self.optics.gas)
        if getattr(config.emission, "absorption", 0):
            raise InputError(
                "emission.absorption is for volumes, and a thin disk is transparent; remove it"
            )
        if not (self.has_disk or self.spots):
            raise InputError(
                "emission.disk is 0, so nothing shines; add a spot, as in "
                "hot_spots: {flare: {radius: 6}}"
            )

    def warn_about_field(self) -> None:
        warn_of_guessed_axes(self.frames.movie, "txy", "rays need that in GM/c^3 and GM/c^2")
        if self.has_disk and not is_imported(self._field):
            warn_about_flow(load_config(self._field.config), self.frames.grid, self.optics.gas)

    def footprints(self, samples: list[Samples]) -> list[Footprint]:
        grid, factor = self.frames.stored_grid, self.optics.emission.disk
        return [on_grid(order, grid, self._follower, factor) for order in samples if self.has_disk]

    def times(self, footprints: list[Footprint]) -> Axis:
        grid = self.frames.grid
        early, late = (grid.t.step * delay for delay in delay_range(footprints, self.camera.light))
        t = frame_times(grid, self.camera, (early, late))
        # A spot's period is not the movie's.
        return Axis(t.points, t.start, t.end, "open") if self.spots and t.points > 1 else t

    def spots_on(self, samples: list[Samples], times: Array) -> list[Source]:
        gas, light = self.optics.gas, self.camera.light
        return [Spot(spot, gas, samples, light, times) for spot in self.spots.values()]

    def disk_on(self, footprints: list[Footprint], times: Array, neighbours: int) -> list[Source]:
        """Reads the field. `neighbours` is the number of ranks on this node."""
        if not self.has_disk:
            return []
        imager = Imager(self.frames, self._follower, footprints, self.camera.light, times)
        check_memory(imager.bytes_needed, neighbours)
        if imager.bytes_needed > _LARGE:
            give_back_memory()
        imager.read()
        return [imager]

    def stored_config(self, t: Axis) -> dict[str, Any]:
        """A header's pace holds for the result too, however much of the movie's time `t` spans."""
        config, sky = self.config, self.config.observation
        if sky and sky.duration and is_imported(self._field):
            duration = sky.duration * t.length / self.frames.grid.t.length
            sky = sky.model_copy(update={"duration": duration})
        return config.model_copy(update={"observation": sky}).to_dict()


def inputs_of(field: Movie) -> dict[str, str]:
    stamps = {k: v for k, v in field.meta.get("inputs", {}).items() if k.startswith("input ")}
    return {"field": str(field.path.resolve()) if field.path else "in memory"} | stamps


def _checked_source(movie: Movie) -> Frames:
    frames = Frames(movie, "brightness")
    if frames.is_image or len(movie.shape) != 3 or min(movie.shape[1:]) < 2:
        raise InputError(
            f"{name_of(movie)} is not a disk on (t, x, y); give a field from `inoisy run`"
        )
    return frames


def frame_times(field: Grid, camera: CameraConfig, delays: tuple[float, float]) -> Axis:
    """By default the field's own; if its time is not periodic, those whose light is all there."""
    t, wanted = field.t, camera.times or FrameTimes()
    first, last = -math.inf, math.inf
    start, end = t.start, t.end
    if not t.periodic:
        early, late = delays
        first, last = t.start - early, t.nodes[-1] - late
        if last < first:
            raise InputError(
                f"the rays' delays span {late - early:.0f} M, more than the field's {t.length:g} "
                "M, which is not periodic; use a longer field, fewer camera.orders for a disk, or "
                "camera.light: fast"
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
            f"{last:g} at this inclination, not {start:g} to {end - axis.step:g}; narrow "
            "camera.times.range, or lengthen grid.t.range"
        )
    return axis
