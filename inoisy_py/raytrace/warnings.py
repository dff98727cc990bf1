"""Things that make a ray-traced image misleading without making it wrong."""

import numpy as np

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.config.emission import HotSpot
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Grid, RingGrid
from inoisy_py.models import build_model
from inoisy_py.models.gas import Gas, gas_of
from inoisy_py.models.scales import scales_at
from inoisy_py.progress import log
from inoisy_py.raytrace.imaging import Footprint
from inoisy_py.raytrace.optics import Samples

_TOLERATED_CROP = 0.05


def warn_about_flow(made: Config, grid: Grid, gas: Gas) -> None:
    # Tracing a file must not run code, so a Python model goes unchecked.
    if grid.still or made.model.kind in ("python", "spectrum"):
        return
    if made.model.kind == "relativistic_disk" and gas_of(made) != gas:
        log.warning("the field's pattern moves with the black hole and gas of its run, not these")
    t, x, y = np.ix_(*(axis.nodes[:: -(-axis.points // 24)] for axis in grid.axes))
    try:
        flow = scales_at(build_model(made, grid), t[:1], x, y)
    except InputError:  # Its table has been moved.
        return
    r = np.hypot(x, y)
    outside = r > 2 * gas.edge
    spin = (x * flow.vy - y * flow.vx)[outside] * gas.velocity(r[outside])[2]
    if np.sum(spin < -1e-12) > 0.75 * spin.size:
        log.warning(
            "the field's pattern turns against the gas that sets the redshift, so the receding "
            "side "
            "will seem to approach; the gas orbits counter-clockwise, and a negative spin makes "
            "it retrograde"
        )


def warn_about_box(
    direct: Samples, footprints: list[Footprint], camera: CameraConfig, grid: Grid
) -> None:
    if not any(footprint.pixel.size for footprint in footprints):
        raise InputError("no ray lands on the field's grid; check its range, and camera.half_width")
    seen = np.zeros((2, camera.pixels**2), bool)
    seen[0, direct.pixel] = seen[1, footprints[0].pixel] = True
    if (share := np.mean(seen[0] & ~seen[1])) > 0.001:
        log.warning(
            "%.1f%% of the screen sees past the field's %s, where it is dark; widen the grid's "
            "range, or lower camera.half_width",
            100 * share,
            "first or last ring" if isinstance(grid, RingGrid) else "box",
        )


def warn_about_screen(share: float) -> None:
    if share > _TOLERATED_CROP:
        log.warning(
            "the screen leaves out about %.0f%% of the flux, and `observe` would scale the rest up "
            "to observation.flux; raise camera.half_width, or use a narrower envelope",
            100 * share,
        )


def warn_about_spots(spots: dict[str, HotSpot], camera: CameraConfig, is_still: bool) -> None:
    # An inclined disk's image is narrower along β.
    squash = max(abs(np.cos(np.radians(camera.inclination))), 0.2)
    pixel = 2 * camera.half_width / camera.pixels
    for name, spot in spots.items():
        if spot.radius + 1 + 2 * spot.width > camera.half_width:
            log.warning("the hot spot %s leaves the screen; raise camera.half_width", name)
        if spot.width * squash < 0.5 * pixel:
            log.warning(
                "the hot spot %s is narrower than a pixel, so its flux will flicker; raise "
                "camera.pixels, or its width",
                name,
            )
    if spots and is_still and not camera.times:
        log.info("a still field gives one frame; for a movie of the spots, give camera.times")
