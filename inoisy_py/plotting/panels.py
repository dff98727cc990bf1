"""The panels of a movie's picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from inoisy_py.analysis.cuts import intensity_cut, visibility_profile
from inoisy_py.analysis.light_curves import fit_slope, light_curve_spectrum
from inoisy_py.analysis.variability import autocorrelation
from inoisy_py.data.frames import Frames, quantities, summed
from inoisy_py.data.movie import Movie, grid_of, name_of
from inoisy_py.data.stokes import is_polarized, is_q_or_u
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, plain, show, title_of
from inoisy_py.plotting.display import Display
from inoisy_py.plotting.polarization import Ticks, draw_loop
from inoisy_py.plotting.spectra import draw_light_curve_spectrum

_MOST_ROWS = 1024


@dataclass(frozen=True)
class View:
    display: Display
    quantity: str | None = None
    frame: int = 0
    strip: Sequence[int] = (0,)
    angle: float = 0.0
    style: Style = field(default_factory=Style)
    # Closed curves to draw over frames: a name, and points as (x, y) rows.
    overlays: Sequence[tuple[str, Array]] = ()
    ticks: bool = False
    # Among other movies' curves, the name of this one's.
    label: str = ""

    @property
    def movie(self) -> Movie:
        return self.display.movie

    def frames(self, quantity: str | None = None) -> Frames:
        return Frames(self.movie, quantity or self.quantity)

    @property
    def summed(self) -> str:
        """The quantity of the light curve."""
        return self.quantity or summed(self.movie)


def _picture(axes: Any, view: View, frames: Frames, values: Array, **scale: Any) -> Any:
    image = show(axes, values, frames.grid.x, frames.grid.y, **scale)
    view.display.label_axes(axes)
    axes.autoscale(False)
    for (name, points), dashes in zip(
        view.overlays, [(0, (6, 6)), "--", ":", "-.", "-", (0, (1, 5))], strict=False
    ):
        axes.plot(
            *view.display.placed(points),
            color="#35d0ff",
            linestyle=dashes,
            linewidth=0.7,
            label=name,
        )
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
    colour_bar(
        axes,
        _picture(axes, view, frames, values, **scale),
        view.display.colour_label(frames.quantity),
    )
    if view.overlays:
        axes.legend(loc="upper right", fontsize="x-small", facecolor="black", labelcolor="white")


def _frame(axes: Any, view: View, quantity: str | None = None, style: Style | None = None) -> None:
    frames = view.frames(quantity)
    _whole_picture(
        axes, view, frames, frames[view.frame], view.display.moment(view.frame), style or view.style
    )
    _ticks([axes], view, frames, [[view.frame]])


def _ticks(places: Any, view: View, frames: Frames, pictures: Sequence[Sequence[int]]) -> None:
    if view.ticks:
        ticks = Ticks(view.display, frames, pictures)
        for axes, numbers in zip(places, pictures, strict=False):
            ticks.draw(axes, numbers)


def _mean(axes: Any, view: View) -> None:
    frames = view.frames()
    _whole_picture(
        axes, view, frames, frames.mean(), view.display.titled("mean over time"), view.style
    )
    _ticks([axes], view, frames, [range(len(frames))])


def _light_curve(axes: Any, view: View) -> None:
    display, flux = view.display, view.display.light_curve(view.summed)
    axes.plot(view.movie.t, flux, linewidth=1, label=plain(view.label))
    title = "light curve"
    if not view.label and view.summed != "field" and not is_q_or_u(view.summed) and flux.min() > 0:
        title += f", modulation index {flux.std() / flux.mean():.2g}"
    axes.set(xlabel=display.time_label, ylabel=display.flux_label(view.summed), title=title)


def _spectrum(axes: Any, view: View) -> None:
    t = grid_of(view.movie).t
    spectrum = light_curve_spectrum(view.display.light_curve(view.summed), t.step, t.periodic)
    try:
        fit = fit_slope(spectrum)
    except InputError:  # Too short or too steady for a slope, but there is still a spectrum.
        fit = None
    draw_light_curve_spectrum(axes, spectrum.omega, spectrum.power, fit, view.label)
    if view.display.scales.hours:
        axes.set_xlabel(r"$\omega$ (rad/h)")
    axes.set_title("its power spectrum" if len(axes.figure.axes) > 1 else "light-curve spectrum")


def _autocorrelation(axes: Any, view: View) -> None:
    t, display = grid_of(view.movie).t, view.display
    values = autocorrelation(display.light_curve(view.summed), t.periodic)
    if np.isnan(values).any():
        raise InputError(f"the light curve of {name_of(view.movie)} does not vary")
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.plot(t.step * np.arange(len(values)), values, linewidth=1, label=plain(view.label))
    axes.set(xlabel="lag" + " (h)" * bool(display.scales.hours), ylabel="autocorrelation")


def _loop(axes: Any, view: View) -> None:
    draw_loop(axes, view.display, view.summed)


def _distance_label(view: View) -> str:
    return f"distance along the line at {view.angle:g}°" + view.display.length_unit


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
    colour_bar(axes, image, view.display.colour_label(frames.quantity))
    axes.set(xlabel=_distance_label(view), ylabel=view.display.time_label)


def _now_and_mean(axes: Any, view: View, curve: Callable[[Array], tuple[Array, Array]]) -> None:
    frames = view.frames()
    if view.label:
        axes.plot(*curve(frames.mean()), linewidth=1, label=plain(view.label))
        axes.set_title("mean over time" * (len(frames) > 1))
        return
    axes.plot(
        *curve(frames[view.frame]), linewidth=0.9, zorder=3, label=view.display.moment(view.frame)
    )
    if len(frames) > 1:
        axes.plot(*curve(frames.mean()), linewidth=1, label="mean over time")
        axes.legend()


def _profile(axes: Any, view: View) -> None:
    x, y = (axis.nodes for axis in grid_of(view.movie).axes[1:3])
    _now_and_mean(axes, view, lambda image: intensity_cut(image, x, y, view.angle))
    axes.set(xlabel=_distance_label(view), ylabel=view.display.colour_label(view.frames().quantity))


def _visibility(axes: Any, view: View) -> None:
    grid = grid_of(view.movie)
    u = np.linspace(0, min(0.5 / max(grid.x.step, grid.y.step), 40 / grid.x.length), 800)
    factor, unit = view.display.baseline_unit
    is_flux = view.display.colour_label(view.frames().quantity) != view.frames().quantity
    _now_and_mean(
        axes,
        view,
        lambda image: (
            factor * u,
            np.abs(visibility_profile(image, grid.x.nodes, grid.y.nodes, u, view.angle)),
        ),
    )
    axes.set(
        xlabel=f"baseline u at {view.angle:g}° ({unit})",
        ylabel="|V|" + " (Jy)" * is_flux,
        yscale="log",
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
        axes.set_title(view.display.moment(k))
        axes.label_outer()
    _ticks(places, view, frames, [[k] for k in numbers])
    for axes in places[len(numbers) :]:
        axes.remove()
    colour_bar(places[columns - 1], image, view.display.colour_label(frames.quantity))
    return figure


def _overview(view: View) -> Figure:
    offered, moving = quantities(view.movie), len(view.movie.t) > 2
    top: list[Callable[[Any, View], None]] = [_frame] if offered else []
    if "field" in offered and view.frames().quantity != "field":
        top.append(lambda axes, view: _frame(axes, view, "field", Style()))
    elif offered and moving:
        top.append(_mean)
    view = replace(view, ticks=view.ticks or is_polarized(view.movie, view.summed))
    panels = top + ([_light_curve, _loop if view.ticks else _spectrum] if moving or not top else [])
    rows, columns = -(-len(panels) // 2), min(len(panels), 2)
    figure = new_figure(5.3 * columns, 4.4 + 3 * (rows - 1), title_of(view.movie.path))
    places = figure.subplots(rows, columns, squeeze=False, height_ratios=[1.6, 1][:rows])
    for axes, panel in zip(places.flat, panels, strict=False):
        panel(axes, view)
    return figure


SINGLE: dict[str, Callable[[Any, View], None]] = {
    "frame": _frame,
    "brightness": lambda axes, view: _frame(axes, view, "brightness"),
    "field": lambda axes, view: _frame(axes, view, "field"),
    "mean": _mean,
    "cut": _cut,
    "profile": _profile,
    "visibility": _visibility,
    "light-curve": _light_curve,
    "spectrum": _spectrum,
    "autocorrelation": _autocorrelation,
    "qu-loop": _loop,
}


CURVES = ("profile", "visibility", "light-curve", "spectrum", "autocorrelation")
PANELS = ("overview", "strip", *SINGLE)


def draw(panel: str, view: View) -> Figure:
    if panel in ("overview", "strip"):
        return _overview(view) if panel == "overview" else _strip(view)
    figure = new_figure(5.6, 4.5)
    SINGLE[panel](figure.subplots(), view)
    return figure


def draw_together(panel: str, views: Sequence[View]) -> Figure:
    """Several movies' curves, on one pair of axes."""
    figure, units = new_figure(6.4, 4.5), set()
    axes = figure.subplots()
    for view in views:
        SINGLE[panel](axes, view)
        units.add((axes.get_xlabel(), axes.get_ylabel()))
    if len(units) > 1:
        raise InputError(
            "these movies' curves are in different units, or of different quantities; "
            "add --units grid, or choose one with --of"
        )
    # Given by name, since matplotlib would skip a label that starts with an underscore.
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    axes.legend(lines, [f" {line.get_label()}" for line in lines], fontsize="small")
    return figure
