"""Pictures of modes and of fits."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from inoisy_py.config.loading import load_config
from inoisy_py.data.fit import Fit, ScanAxis
from inoisy_py.grid import Array
from inoisy_py.inference.modes_file import load_modes
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, plain, show, title_of


def draw_modes(path: Path, count: int, style: Style) -> Figure:
    modes = load_modes(path)
    grid = load_config(modes.config).grid.build().cartesian()
    # The second of a pair is the first again, a quarter period on.
    distinct = np.flatnonzero(np.diff(modes.singular_values, prepend=np.inf) != 0)[:count]
    columns = min(len(distinct) + 1, 5)
    rows = -(-(len(distinct) + 1) // columns)
    figure = new_figure(2.9 * columns, 3 * rows, path.name)
    first, *places = figure.subplots(rows, columns, squeeze=False).flat
    first.semilogy(modes.singular_values, ".")
    first.set(xlabel="mode", ylabel="singular value")
    for axes, k in zip(places, distinct, strict=False):
        frame = modes[k][0]
        scale = colours([np.array([frame, -frame])], style)
        show(axes, frame, grid.x, grid.y, **scale)
        twins = np.flatnonzero(modes.singular_values == modes.singular_values[k])
        name = f"mode{'s' * (len(twins) > 1)} {' and '.join(map(str, twins))}"
        axes.set(title=f"{name}, harmonic {modes.harmonics[k]}", xlabel="x", ylabel="y")
    for axes in places[len(distinct) :]:
        axes.remove()
    return figure


def draw_fit(fit: Fit, style: Style) -> Figure:
    result, losses, scan, envelope = fit.summary, fit.loss, fit._scan, fit.envelope
    names, title = (
        [axis.name for axis in scan],
        ": ".join(filter(None, [title_of(fit.path), result["status"]])),
    )
    figure = new_figure(6.2 if envelope is None else 11, 4.5, title)
    surface, *others = figure.subplots(1, 1 + (envelope is not None), squeeze=False)[0]
    # With more than two parameters, the best over the rest.
    _surface(
        surface, (losses - losses.min()).min(axis=tuple(range(2, losses.ndim))), scan[:2], result
    )
    texts = [
        f"{n} {result[n]:.4g}" + (f" ± {e:.2g}" if (e := result["uncertainty"][n]) else "")
        for n in names
        if result[n] is not None
    ]
    surface.set_title(plain(", ".join(texts[:2])), fontsize="medium")
    if envelope is not None:
        extent = fit._config["brightness"]["envelope"]
        image = others[0].imshow(
            envelope.T,
            origin="lower",
            extent=extent["x_range"] + extent["y_range"],
            **colours([envelope], style, prefer_linear=True),
        )
        colour_bar(others[0], image, "envelope")
        others[0].set(xlabel="x", ylabel="y")
    return figure


def _surface(axes: Any, excess: Array, scan: list[ScanAxis], result: dict[str, Any]) -> None:
    label, best = "loss above the scan's least", []
    for axis, letter in zip(scan, "xy", strict=False):
        axes.set(
            **{
                f"{letter}label": plain(axis.name),
                f"{letter}scale": "log" if axis.logarithmic else "linear",
            }
        )
        value, step = result[axis.name], axis.nodes[1] - axis.nodes[0]
        wraps = axis.periodic and value is not None and value > axis.nodes[-1] + step / 2
        best.append(value - step * len(axis.nodes) if wraps else value)
    if len(scan) == 1:
        axes.plot(scan[0].nodes, excess, "o-")
        axes.set_ylabel(label)
        if best[0] is not None:
            axes.axvline(best[0], color="red")
        return
    mesh = axes.pcolormesh(
        scan[0].nodes, scan[1].nodes, excess.T, norm=PowerNorm(0.5, 0, max(excess.max(), 1))
    )
    colour_bar(axes, mesh, label)
    if None not in best:
        x_error, y_error = (result["uncertainty"][axis.name] for axis in scan)
        axes.errorbar(
            *best, y_error, x_error, "o", color="red", markersize=4, capsize=3, label="best fit"
        )
        axes.legend(fontsize="small")
