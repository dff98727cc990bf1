"""The story of `photon-ring`: fill each order's band with rays, then transform each frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inoisy_py.config.observation import DEFAULT_FLUX, ObservationConfig
from inoisy_py.data.movie import Movie
from inoisy_py.data.photon_ring import PhotonRing
from inoisy_py.data.scales import SIGMAS_PER_FWHM
from inoisy_py.data.settings import Layers
from inoisy_py.data.sky import MICROARCSECOND, Clock, gravitational_angle
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, RingGrid, spans
from inoisy_py.parallel.layout import shares
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import Stopwatch, log, track
from inoisy_py.raytrace.bands import Band, Detail
from inoisy_py.raytrace.cropping import typical_frame
from inoisy_py.raytrace.curves import shadow_edge
from inoisy_py.raytrace.optics import Samples
from inoisy_py.raytrace.projection import PeakFinder, Projector
from inoisy_py.raytrace.scene import Scene, Source, inputs_of

# In cycles per M: a dozen baselines for each fringe of the ring.
_BASELINE_STEP = 1 / 128
# The disk fades from this share of the outer radius, beyond which it should have little flux.
_FADE_FROM, _FLUX_IN_THE_FADE, _TOLERATED_LOSS = 0.75, 0.01, 0.05
_LEAST_OUTER_RADIUS, _NEAREST_TO_EDGE_ON, _MOST_ORDERS = 8.0, 5.0, 5
_BYTES_PER_RAY, _BYTES_PER_POINT, _RAYS_AT_ONCE = 200, 16, 1 << 17
# The fewest cells that a source is taken to have: in a factor e of radius, and around a circle.
_LEAST_PER_FOLD, _LEAST_AROUND = 12.0, 64.0
_M87 = gravitational_angle(6.5e9, 16.8e6)


@dataclass(frozen=True)
class Wanted:
    """The flags of the command, in degrees, Gλ, M and µas."""

    angles: Sequence[float] = (0.0, 90.0)
    max_baseline: float = 1000.0
    outer_radius: float | None = None
    beam: float = 20.0

    def __post_init__(self) -> None:
        try:
            angles = np.atleast_1d(np.asarray(self.angles, float))
            sizes = np.array([self.max_baseline, self.outer_radius or 1, self.beam], float)
        except (TypeError, ValueError):
            angles = sizes = np.array([np.nan])
        if angles.ndim != 1 or not angles.size or not np.isfinite(angles).all():
            raise InputError("angles must be one number or more, in degrees")
        if not ((sizes > 0) & (sizes < np.inf)).all() or self.outer_radius == 0:
            raise InputError("the longest baseline, the outer radius and the beam must be above 0")
        if self.max_baseline > 1e5:
            raise InputError("the longest baseline is in Glambda: write 1000, not 1000e9")
        object.__setattr__(self, "angles", angles.tolist())


def measure_ring(field: Movie, layers: Layers, wanted: Wanted, team: Team) -> PhotonRing:
    """Collective. Every rank gets the result."""
    stopwatch, neighbours = Stopwatch(), ranks_on_this_node(team)
    with team.together():
        scene = Scene(field, layers)
        _check(scene)
    team.on_root(scene.warn_about_field)
    optics, camera, sky = (
        scene.optics,
        scene.camera,
        scene.config.observation or ObservationConfig(),
    )
    scale = team.on_root(lambda: _microarcseconds(sky, camera.half_width))
    radius = team.on_root(lambda: _outer_radius(scene, wanted.outer_radius))
    cycles_per_baseline = 1e9 * MICROARCSECOND * scale
    count = math.ceil(wanted.max_baseline * cycles_per_baseline / _BASELINE_STEP) + 1
    cycles = np.linspace(0, wanted.max_baseline * cycles_per_baseline, count)

    with stopwatch("rays"):
        detail = _detail(scene, radius)
        bands = [Band(optics, n, radius, cycles[-1], detail) for n in range(camera.orders)]
        size = sum(_BYTES_PER_RAY * b.ray_count + _BYTES_PER_POINT * b.point_count for b in bands)
        with team.together():
            _check_size(size, neighbours)
        rays = [band.rays() for band in bands]
        samples = [_traced(scene, *own, n, radius, team) for n, own in enumerate(rays)]
        footprints = scene.footprints(samples)
        t = scene.times(footprints)
        sources, ray_count = scene.spots_on(samples, t.nodes), sum(len(s.x) for s in samples)
        del samples  # The field needs their memory.
    log.info("%d frames on %d rays, from the disk out to %.3g M", t.points, ray_count, radius)

    shape, angles = (camera.orders, len(wanted.angles), t.points, count), np.array(wanted.angles)
    mine = range(t.points)[shares(t.points, team.size)[team.rank]]
    with team.together(), stopwatch("read"):
        _check_size(16 * math.prod(shape), neighbours)
        if mine:
            sources += scene.disk_on(footprints, t.nodes[mine], neighbours)
    hole = optics.gas.hole
    curve = shadow_edge(hole, camera.inclination)
    finder = PeakFinder(curve[:, :-1], max(wanted.beam / scale / SIGMAS_PER_FWHM, 0.1))
    projector, times = Projector(angles, cycles[1], count), t.nodes
    visibility, peaks = np.zeros(shape, np.complex64), np.zeros(t.points)

    def measure(k: int) -> None:
        image = finder.blank()
        for n, (band, (numbers, places, _)) in enumerate(zip(bands, rays, strict=True)):
            light = _light(sources, n, times[k], band.ray_count)
            visibility[n, :, k] = projector(band.interpolated(light))
            finder.add(places, light[numbers], image)
        peaks[k] = finder.angle(image)

    with stopwatch("frames"):
        each(measure, track(mine, "frames"), thread_count(len(mine) * ray_count))
        visibility = team.sum(visibility.view(np.float32)).view(np.complex64)
        peaks = team.sum(peaks)
    if not (flux := visibility[:, 0, :, 0].real.sum(dtype=float) / t.points) > 0:
        raise team.shared(InputError("no light reaches the screen; check the field and the spots"))
    visibility *= (sky.flux or DEFAULT_FLUX) / flux
    along = np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))]) @ curve
    return PhotonRing(
        visibility=visibility,
        baselines=cycles / cycles_per_baseline,
        angles=angles,
        t=times,
        critical_widths=scale * np.ptp(along, axis=1),
        brightest=(peaks - 90 + sky.position_angle) % 360,
        microarcseconds=scale,
        hours=_hours(scene, sky),
        periodic=t.periodic,
        outer_radius=radius,
        beam=wanted.beam,
        config=scene.stored_config(t),
        meta={
            "inputs": inputs_of(scene.frames.movie),
            "ranks": team.size,
            "timings": stopwatch.seconds,
        },
    )


def _check(scene: Scene) -> None:
    camera = scene.camera
    if math.isnan(scene.optics.gas.hole.horizon):
        raise InputError(
            "this spin and charge give no horizon, and so no critical curve to measure"
        )
    if abs(camera.inclination - 90) < _NEAREST_TO_EDGE_ON:
        raise InputError(
            "camera.inclination: from 85 to 95 degrees a thin disk's bands are too far from round "
            "to be filled with rays; choose another"
        )
    if camera.light == "difference":
        raise InputError("camera.light: a difference has no flux; measure slow and fast in turn")
    if camera.orders > _MOST_ORDERS:
        raise InputError(f"camera.orders: bands beyond the first {_MOST_ORDERS} are too thin")


def _check_size(size: int, neighbours: int) -> None:
    try:
        check_memory(size, neighbours)
    except InputError:
        raise InputError(
            f"this needs {size / 1e9:.3g} GB on each rank; lower --max-baseline or --outer-radius, "
            "or take fewer --angles or camera.times"
        ) from None


def _microarcseconds(sky: ObservationConfig, half_width: float) -> float:
    """Per M."""
    if sky.mass and sky.distance:
        return gravitational_angle(sky.mass, sky.distance)
    if sky.field_of_view:
        return sky.field_of_view / (2 * half_width)
    log.warning(
        "baselines need the black hole's size on the sky, so that of M87 stands (M = %.2f "
        "microarcseconds); give observation.mass and .distance",
        _M87,
    )
    return _M87


def _hours(scene: Scene, sky: ObservationConfig) -> float | None:
    t = scene.frames.grid.t
    return Clock.of(t, sky).hours_per_frame / t.step if sky.has_clock else None


def _fade(radii: Array, outer: float) -> Array:
    """From 1 to 0, with no jump in any derivative, since an edge would ring at all baselines."""
    from scipy.special import expit

    left = np.clip((outer - radii) / (outer * (1 - _FADE_FROM)), 1e-9, 1 - 1e-9)
    return expit(1 / (1 - left) - 1 / left)


def _outer_radius(scene: Scene, chosen: float | None) -> float:
    """Beyond nearly all of the flux and the spots, but within the field's grid."""
    spots = max((spot.radius + 5 * spot.width for spot in scene.spots.values()), default=0.0)
    least, edge = max(spots / _FADE_FROM, _LEAST_OUTER_RADIUS), scene.optics.gas.edge
    if chosen and chosen * _FADE_FROM < max(edge, 0.1):
        raise InputError(f"the outer radius must be at least {edge / _FADE_FROM:.3g} M")
    if chosen and spots > chosen * _FADE_FROM:
        log.warning("the hot spots are faded with the disk; raise --outer-radius to %.3g", least)
    if not scene.has_disk:
        return chosen or least
    grid, frame = scene.frames.stored_grid, typical_frame(scene.frames)
    radii = np.broadcast_to(np.hypot(*grid.frame_points()), frame.shape).ravel()
    if isinstance(grid, RingGrid):
        frame, room = frame * grid.cell_areas[:, None], float(grid.r.nodes[-1])
    else:
        room = float(min(min(-axis.nodes[0], axis.nodes[-1]) for axis in grid.axes[1:]))
    flux, outwards = frame.ravel() * (radii > edge), np.argsort(radii)
    if room * _FADE_FROM <= edge or not flux.sum() > 0:
        raise InputError("the field has no bright disk around the black hole, at x = y = 0")
    enclosed = np.cumsum(flux[outwards]) / flux.sum()
    bright = radii[outwards][np.argmax(enclosed >= 1 - _FLUX_IN_THE_FADE)]
    radius = chosen or max(min(max(bright / _FADE_FROM, least), room), spots / _FADE_FROM)
    if radius > room and flux[radii > 0.9 * room].sum() > 1e-4 * flux.sum():
        log.warning(
            "the field's grid ends at %.3g M, inside the outer radius, and that edge adds fringes "
            "of its own; widen the grid",
            room,
        )
    if (lost := 1 - flux @ _fade(radii, radius) / flux.sum()) > _TOLERATED_LOSS:
        log.warning(
            "the disk is faded out at %.3g M, which drops %.0f%% of its emission and changes the "
            "short baselines; %s",
            radius,
            100 * lost,
            "raise --outer-radius" if radius < room else "widen the grid, or narrow the envelope",
        )
    return float(radius)


def _detail(scene: Scene, radius: float) -> Detail:
    """Enough for the rays' own weights, and more for the field's grid and the narrowest spot."""
    grid, quality = scene.frames.stored_grid, max(scene.camera.supersampling, 0.25)
    per_fold, per_length, around = _LEAST_PER_FOLD, 0.0, _LEAST_AROUND
    if scene.has_disk and isinstance(grid, RingGrid):
        around = max(around, grid.phi.points)
        if grid.r.spacing == "log":
            per_fold = max(per_fold, grid.r.points / math.log(grid.r.end / grid.r.start))
        else:
            per_length = grid.r.points / grid.r.length
    elif scene.has_disk:
        per_length = 1 / min(grid.x.step, grid.y.step)
        around = max(around, 2 * math.pi * _FADE_FROM * radius * per_length)
    for spot in scene.spots.values():
        per_length = max(per_length, 1 / spot.width)
        around = max(around, 4 * math.pi * spot.radius / spot.width)
    return Detail(lambda r: quality * (per_fold * np.log(r) + per_length * r), quality * around)


def _traced(
    scene: Scene, numbers: Array, places: Array, areas: Array, order: int, radius: float, team: Team
) -> Samples:
    """Each ray is a pixel of its own."""
    light = np.empty((4, len(areas)))
    for part in spans(len(areas), _RAYS_AT_ONCE):
        alpha, beta = places[:, part]
        light[:, part] = scene.optics.light(alpha, beta, order + 1, team)[1][:4, order]
    weight = scene.camera.weights[order] if scene.camera.weights else 1.0
    return Samples.of(numbers, light, weight * areas * _fade(light[0], radius))


def _light(sources: list[Source], order: int, time: float, count: int) -> Array:
    light = np.zeros((1, count))
    for source in sources:
        source.add(order, time, light)
    return light[0]
