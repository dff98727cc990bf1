"""A model before it is solved: correlation ellipses, flow arrows and envelope."""

import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from inoisy_py.config.schema import Config
from inoisy_py.models import build_model
from inoisy_py.models.axisymmetric import radial_profile
from inoisy_py.models.scales import scales_at, unresolved_on_rings, unresolved_scales
from inoisy_py.plotting.canvas import Style, colour_bar, colours, edges, new_figure, show
from inoisy_py.progress import log
from inoisy_py.simulation.envelopes import envelope

_SAMPLES = 14


def draw_model(config: Config, frame: int, style: Style, title: str) -> Figure:
    own = config.grid.build()
    model, grid = build_model(config, own), own.cartesian()
    if config.field.scheme == "polar":
        warning = unresolved_on_rings(radial_profile(model, own), own, config.field.equation)
    else:
        warning = unresolved_scales(model, grid)
    if warning:
        log.warning("%s", warning)
    centres = [
        axis.start + axis.length * (np.arange(_SAMPLES) + 0.5) / _SAMPLES for axis in grid.axes[1:]
    ]
    scales = scales_at(model, *np.ix_(grid.t.nodes[[frame]], *centres))
    x, y = (place.ravel() for place in np.meshgrid(*centres, indexing="ij"))
    room = min(grid.x.length, grid.y.length) / _SAMPLES
    figure = new_figure(14, 4.5, title)
    ellipses, arrows, mean = figure.subplots(1, 3)

    # Correlation lengths can exceed the box, so an ellipse shows shape and its colour shows size.
    widths, heights = (
        np.full(x.size, 0.9 * room),
        0.9 * room * (scales.minor / scales.major).ravel(),
    )
    shapes = EllipseCollection(
        widths,
        heights,
        np.degrees(scales.angle).ravel(),
        units="xy",
        offsets=np.column_stack([x, y]),
        offset_transform=ellipses.transData,
        array=scales.major.ravel(),
    )
    colour_bar(ellipses, ellipses.add_collection(shapes), "major correlation length")
    ellipses.set_title("correlation ellipses (shape only)")

    speed = np.hypot(scales.vx, scales.vy).ravel() * (not grid.still)
    if speed.any():
        unit = 0.8 * room / np.where(speed > 0, speed, np.inf)
        flow = scales.vx.ravel() * unit, scales.vy.ravel() * unit
        drawn = arrows.quiver(
            x, y, *flow, speed, angles="xy", scale_units="xy", scale=1, pivot="mid"
        )
        colour_bar(arrows, drawn, "speed")
    arrows.set_title("flow" if speed.any() else "no flow")

    values = envelope(config, grid)
    colour_bar(mean, show(mean, values, grid.x, grid.y, **colours([values], style)), "g")
    mean.set_title(f"envelope: {config.brightness.envelope.kind}")
    for axes in (ellipses, arrows, mean):
        axes.set(
            xlim=edges(grid.x), ylim=edges(grid.y), xlabel="x", ylabel="y", aspect=mean.get_aspect()
        )
    return figure
