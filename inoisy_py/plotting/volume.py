"""A volume's two slices side by side, and its model before it is solved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from inoisy_py.config.schema import Config
from inoisy_py.data.frames import quantities
from inoisy_py.grid import Array, VolumeGrid
from inoisy_py.models.volume import volume_model
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, title_of
from inoisy_py.plotting.panels import SINGLE, View
from inoisy_py.simulation.envelopes import volume_envelope

_ARROWS = 14


def draw_slices(views: Sequence[View], panel: str) -> Figure:
    """Each row has one colour scale. The overview has all quantities, and the light curve."""
    first = views[0]
    rows: list[str | None] = [panel if panel in ("brightness", "field") else first.quantity]
    if panel == "overview" and not first.quantity:
        rows = [*quantities(first.movie)]
    has_curve = panel == "overview" and (len(first.movie.t) > 2 or not rows)
    figure = new_figure(10.6, 4.4 * len(rows) + 3 * has_curve, title_of(first.movie.path))
    heights = [1.6] * len(rows) + [1] * has_curve
    places = figure.subplots(len(heights), 2, squeeze=False, height_ratios=heights)
    for n, (row, quantity) in enumerate(zip(places, rows, strict=False)):
        style = Style() if n else first.style
        pictures = [view.frames(quantity) for view in views]
        norm = colours((p.mean() if panel == "mean" else p[first.frame] for p in pictures), style)[
            "norm"
        ]
        shared = Style(
            "log" if isinstance(norm, LogNorm) else "linear", (norm.vmin, norm.vmax), style.cmap
        )
        for axes, view in zip(row, views, strict=True):
            SINGLE["mean" if panel == "mean" else "frame"](
                axes, replace(view, quantity=quantity, style=shared)
            )
    if has_curve:
        for axes, name in zip(places[-1], ("light-curve", "spectrum"), strict=True):
            SINGLE[name](axes, first)
    return figure


def draw_volume_model(config: Config, grid: VolumeGrid, style: Style, title: str) -> Figure:
    model, (r, theta) = volume_model(config), grid.meridian
    tensor, envelope = model(r, theta), volume_envelope(config, grid)
    figure = new_figure(13, 5, title)
    places = figure.subplots(1, 4, sharey=True)
    corners = np.outer(grid.r.faces, np.exp(1j * grid.theta.faces))
    panels: dict[str, Array] = {
        "envelope, and flow": envelope,
        "speed around the axis": tensor.velocity[..., 2],
        "correlation time": tensor.time,
        "shortest correlation length": np.sqrt(np.linalg.eigvalsh(tensor.spatial)[..., 0]).round(9),
    }
    for n, (axes, (name, values)) in enumerate(zip(places, panels.items(), strict=True)):
        scale = colours([values], Style() if n else style)
        colour_bar(axes, axes.pcolormesh(corners.imag, corners.real, values, **scale), "")
        axes.set(title=name, aspect="equal", xlabel="distance from the axis")
    places[0].set_ylabel("z")
    steps = grid.r.end * (np.arange(-_ARROWS, _ARROWS, 2) + 1) / _ARROWS
    points = (steps[:, None] + 1j * steps[steps > 0]).ravel()
    points = points[np.abs(points) < grid.r.end]
    velocity = model(np.abs(points), np.angle(points)).velocity
    flow = (velocity[:, 0] + 1j * velocity[:, 1]) * points / np.abs(points)
    if flow.any():
        places[0].quiver(points.imag, points.real, flow.imag, flow.real, color="#35d0ff")
    return figure
