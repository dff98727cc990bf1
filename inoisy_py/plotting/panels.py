"""The panels of `inoisy plot FILE`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from inoisy_py.analysis.cuts import intensity_cut, visibility_profile
from inoisy_py.analysis.frames import Frames, light_curve, quantities
from inoisy_py.analysis.light_curves import fit_slope, light_curve_spectrum
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, show
from inoisy_py.plotting.spectra import draw_light_curve_spectrum
from inoisy_py.storage.reader import Movie, grid_of

_MOST_ROWS = 1024


@dataclass(frozen=True)
class View:
    movie: Movie
    quantity: str | None = None
    frame: int = 0
    strip: Sequence[int] = (0,)
    angle: float = 0.0
    style: Style = field(default_factory=Style)
    # Closed curves to draw over frames: a name, and points as (x, y) rows.
    overlays: Sequence[tuple[str, Array]] = ()

    def frames(self, quantity: str | None = None) -> Frames:
        return Frames(self.movie, quantity or self.quantity)


def axis_labels(frames: Frames) -> dict[str, str]:
    if frames.is_image:
        return {"xlabel": r"$\alpha$ (M)", "ylabel": r"$\beta$ (M)"}
    return {"xlabel": "x", "ylabel": "y"}


def time_label(frames: Frames, k: int) -> str:
    return "" if frames.grid.still else f"t = {frames.grid.t.nodes[k]:.4g}"


def _picture(axes: Any, view: View, frames: Frames, values: Array, **scale: Any) -> Any:
    image = show(axes, values, frames.grid.x, frames.grid.y, **scale)
    axes.set(**axis_labels(frames))
    axes.autoscale(False)
    for (name, points), dashes in zip(
        view.overlays, [(0, (6, 6)), "--", ":", "-.", "-", (0, (1, 5))], strict=False
    ):
        axes.plot(*points, color="#35d0ff", linestyle=dashes, linewidth=0.7, label=name)
    return image


def _whole_picture(
    axes: Any, view: View, frames: Frames, values: Array, title: str, style: Style
) -> None:
    axes.set_title(title)
    if 1 in values.shape:  # A field along one axis.
        along = 1 + int(len(values) == 1)
        axes.plot(frames.grid.axes[along].nodes, values.ravel(), ".-" if values.size == 1 else "-")
        axes.set(xlabel=frames.grid.names[along], ylabel=frames.quantity)
        return
    scale = colours([values], style, frames.is_image)
    colour_bar(axes, _picture(axes, view, frames, values, **scale), frames.quantity)
    if view.overlays:
        axes.legend(loc="upper right", fontsize="x-small", facecolor="black", labelcolor="white")


def _frame(axes: Any, view: View, quantity: str | None = None, style: Style | None = None) -> None:
    frames = view.frames(quantity)
    _whole_picture(
        axes, view, frames, frames[view.frame], time_label(frames, view.frame), style or view.style
    )


def _mean(axes: Any, view: View) -> None:
    frames = view.frames()
    _whole_picture(axes, view, frames, frames.mean(), "mean over time", view.style)


def _light_curve(axes: Any, view: View) -> None:
    axes.plot(view.movie.t, light_curve(view.movie, view.quantity), linewidth=1)
    axes.set(
        xlabel="t",
        ylabel=f"{view.quantity or 'brightness'}, summed over space",
        title="light curve",
    )


def _spectrum(axes: Any, view: View) -> None:
    t = grid_of(view.movie).t
    spectrum = light_curve_spectrum(light_curve(view.movie, view.quantity), t.step, t.periodic)
    try:
        fit = fit_slope(spectrum)
    except InputError:  # Too short or too steady for a slope, but there is still a spectrum.
        fit = None
    draw_light_curve_spectrum(axes, spectrum.omega, spectrum.power, fit)
    axes.set_title("its power spectrum" if len(axes.figure.axes) > 1 else "light-curve spectrum")


def _distance_label(view: View) -> str:
    return f"distance along the line at {view.angle:g}°" + " (M)" * view.frames().is_image


def _cut(axes: Any, view: View) -> None:
    frames, grid = view.frames(), grid_of(view.movie)
    stride = -(-len(frames) // _MOST_ROWS)
    cuts = [
        intensity_cut(frames[k], grid.x.nodes, grid.y.nodes, view.angle)
        for k in range(0, len(frames), stride)
    ]
    s, values = cuts[0][0], np.array([cut for _, cut in cuts]).T
    along = Axis(len(s), s[0], s[-1] + (s[1] - s[0] if len(s) > 1 else 1), "dirichlet")
    times = Axis(
        len(cuts), grid.t.start, grid.t.start + len(cuts) * stride * grid.t.step, "dirichlet"
    )
    image = show(
        axes, values, along, times, aspect="auto", **colours([values], view.style, frames.is_image)
    )
    colour_bar(axes, image, frames.quantity)
    axes.set(xlabel=_distance_label(view), ylabel="t")


def _now_and_mean(axes: Any, view: View, curve: Callable[[Array], tuple[Array, Array]]) -> None:
    frames = view.frames()
    axes.plot(
        *curve(frames[view.frame]), linewidth=0.9, zorder=3, label=time_label(frames, view.frame)
    )
    if len(frames) > 1:
        axes.plot(*curve(frames.mean()), linewidth=1, label="mean over time")
        axes.legend()


def _profile(axes: Any, view: View) -> None:
    x, y = (axis.nodes for axis in grid_of(view.movie).axes[1:3])
    _now_and_mean(axes, view, lambda image: intensity_cut(image, x, y, view.angle))
    axes.set(xlabel=_distance_label(view), ylabel=view.frames().quantity)


def _visibility(axes: Any, view: View) -> None:
    grid = grid_of(view.movie)
    u = np.linspace(0, min(0.5 / max(grid.x.step, grid.y.step), 40 / grid.x.length), 800)
    _now_and_mean(
        axes,
        view,
        lambda image: (
            u,
            np.abs(visibility_profile(image, grid.x.nodes, grid.y.nodes, u, view.angle)),
        ),
    )
    axes.set(
        xlabel=f"baseline u at {view.angle:g}° (cycles per unit length)", ylabel="|V|", yscale="log"
    )


def _strip(view: View) -> Figure:
    frames = view.frames()
    numbers = view.strip
    columns = min(len(numbers), 6)
    rows = -(-len(numbers) // columns)
    figure = new_figure(2.7 * columns + 1, 2.9 * rows + 0.5)
    places = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    scale = colours((frames[k] for k in numbers), view.style, frames.is_image)
    for axes, k in zip(places, numbers, strict=False):
        image = _picture(axes, view, frames, frames[k], **scale)
        axes.set_title(time_label(frames, k))
        axes.label_outer()
    for axes in places[len(numbers) :]:
        axes.remove()
    colour_bar(places[columns - 1], image, frames.quantity)
    return figure


def _overview(view: View) -> Figure:
    offered, moving = quantities(view.movie), len(view.movie.t) > 2
    top: list[Callable[[Any, View], None]] = [_frame] if offered else []
    if "field" in offered and view.frames().quantity != "field":
        top.append(lambda axes, view: _frame(axes, view, "field", Style()))
    elif offered and moving:
        top.append(_mean)
    panels = top + ([_light_curve, _spectrum] if moving or not top else [])
    rows, columns = -(-len(panels) // 2), min(len(panels), 2)
    figure = new_figure(5.3 * columns, 4.4 + 3 * (rows - 1), view.movie.path.name)
    places = figure.subplots(rows, columns, squeeze=False, height_ratios=[1.6, 1][:rows])
    for axes, panel in zip(places.flat, panels, strict=False):
        panel(axes, view)
    return figure


_SINGLE: dict[str, Callable[[Any, View], None]] = {
    "frame": _frame,
    "brightness": lambda axes, view: _frame(axes, view, "brightness"),
    "field": lambda axes, view: _frame(axes, view, "field"),
    "mean": _mean,
    "cut": _cut,
    "profile": _profile,
    "visibility": _visibility,
    "light-curve": _light_curve,
    "spectrum": _spectrum,
}


def draw(panel: str, view: View) -> Figure:
    if panel in ("overview", "strip"):
        return _overview(view) if panel == "overview" else _strip(view)
    figure = new_figure(5.6, 4.5)
    _SINGLE[panel](figure.subplots(), view)
    return figure
