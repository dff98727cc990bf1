"""A photon ring's sheet: its amplitudes, their map in time, its width, and how it varies."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from inoisy_py.analysis.variability import autocorrelation
from inoisy_py.data.photon_ring import PhotonRing
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, title_of

# The map shows this many Gλ, so that its fringes can be told apart; lags go to this many M.
_MAP_REACH, _LONGEST_LAG = 100.0, 100.0


def draw_photon_ring(ring: PhotonRing, angle: float, style: Style) -> Figure:
    n, moves = int(np.abs((ring.angles - angle + 90) % 180 - 90).argmin()), len(ring.t) > 2
    layout: Any = [["mean", "mean", "width"], *[["map", "peak", "lags"]] * moves]
    figure = new_figure(13, 3.8 * len(layout), title_of(ring.path))
    places = figure.subplot_mosaic(layout)
    _amplitudes(places["mean"], ring, n)
    _widths(places["width"], ring)
    if moves:
        time = (ring.t - ring.t[0]) * ring.hours if ring.hours else ring.t
        unit = "(h)" if ring.hours else "(M)"
        _map(places["map"], ring, n, time, style)
        places["map"].set_ylabel(f"time {unit}")
        places["peak"].plot(time, ring.brightest, ".", markersize=2)
        places["peak"].set(xlabel=f"time {unit}", ylabel="degrees east of north", ylim=(0, 360))
        places["peak"].set(title=f"brightest part, in a beam of {ring.beam:g} µas")
        places["peak"].set_yticks(range(0, 361, 90))
        _lags(places["lags"], ring)
    return figure


def _curves(ring: PhotonRing, first: int = 0) -> list[tuple[int | None, dict[str, Any]]]:
    orders = range(first, len(ring.visibility))
    styles = [(n, {"label": f"order {n}", "color": f"C{n}"}) for n in orders]
    return [(None, {"label": "all orders", "color": "black"}), *styles]


def _amplitudes(axes: Any, ring: PhotonRing, n: int) -> None:
    for order, look in _curves(ring):
        amplitude = ring.mean_amplitude(order)[n]
        axes.semilogy(ring.baselines, amplitude, linewidth=0.5, zorder=3 + (order is None), **look)
    total = ring.mean_amplitude()[n]
    axes.set(xlim=(0, ring.baselines[-1]), ylim=(np.percentile(total, 5) / 20, 2 * total.max()))
    axes.set(xlabel="baseline (Gλ)", ylabel="|V| (Jy)")
    axes.set_title(f"mean amplitude at {ring.angles[n]:g}°")
    for line in axes.legend(loc="upper right").get_lines():
        line.set_linewidth(1.5)


def _widths(axes: Any, ring: PhotonRing) -> None:
    rising = np.argsort(ring.angles)
    angles, critical = ring.angles[rising], ring.critical_widths[rising]
    line = "-" if len(angles) > 5 else ""
    axes.plot(angles, critical, f"_{line}", color="0.6", markersize=14, label="critical curve")
    for order, look in _curves(ring, first=1):
        axes.plot(angles, ring.widths(order)[rising], "x" if order is None else ".", **look)
    axes.set(xlabel="angle from α (degrees)", ylabel="µas", title="width from the fringes")
    axes.legend(fontsize="small")


def _map(axes: Any, ring: PhotonRing, n: int, time: Any, style: Style) -> None:
    shown = ring.baselines <= _MAP_REACH
    values = np.abs(ring.visibility[:, n][..., shown].sum(axis=0))
    scale = colours([values], Style("linear", style.limits, style.cmap or "viridis"))
    if not style.limits and style.scale != "linear":
        scale["norm"] = LogNorm(max(np.percentile(values, 2), 1e-9 * values.max()), values.max())
    extent = 0, ring.baselines[shown][-1], time[0], time[-1]
    colour_bar(
        axes, axes.imshow(values, origin="lower", extent=extent, aspect="auto", **scale), "Jy"
    )
    axes.set(xlabel="baseline (Gλ)", title=f"|V| at {ring.angles[n]:g}°")


def _lags(axes: Any, ring: PhotonRing) -> None:
    axes.axhline(0, color="0.8", linewidth=0.8)
    for order, look in _curves(ring):
        values = autocorrelation(ring.light_curve(order), ring.periodic)
        lags = (ring.t - ring.t[0])[: len(values)]
        axes.plot(lags[lags <= _LONGEST_LAG], values[lags <= _LONGEST_LAG], linewidth=1, **look)
    axes.set(xlabel="lag (M)", title="the light curve's autocorrelation")
