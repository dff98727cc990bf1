"""The picture of a fit: the scan's surface, the errors about the best fit, and the envelope."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import CubicSpline

from inoisy_py.data.fit import Fit, ScanAxis
from inoisy_py.grid import Array
from inoisy_py.inference.parameters import is_angle
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, plain, title_of

_FINE_POINTS = 240
_LOSS = "loss above the scan's least"
_BEST = {"marker": "o", "color": "red", "markersize": 5, "linestyle": "", "clip_on": False}
_TRUTH = _BEST | {"marker": "*", "color": "white", "markeredgecolor": "black", "markersize": 13}


def draw_fit(fit: Fit, style: Style) -> Figure:
    result, (axes, excess) = fit.summary, _scanned(fit)
    has_errors = len(axes) == 2 and all(result["uncertainty"][axis.name] for axis in axes)
    count = 1 + has_errors + (fit.envelope is not None)
    values = ", ".join(
        _text(axis.name, result) for axis in fit._scan if result[axis.name] is not None
    )
    status = ": ".join(filter(None, [title_of(fit.path), result["status"]]))
    figure = new_figure(1.4 + 4.6 * count, 4.8, "\n".join(filter(None, [status, values])))
    places = iter(figure.subplots(1, count, squeeze=False)[0])
    (_surface if len(axes) == 2 else _curve)(next(places), excess, axes, fit)
    if has_errors:
        _errors(next(places), axes, fit)
    if fit.envelope is not None:
        extent, place = fit._config["brightness"]["envelope"], next(places)
        scale = colours([fit.envelope], style, prefer_linear=True)
        box = extent["x_range"] + extent["y_range"]
        colour_bar(
            place, place.imshow(fit.envelope.T, origin="lower", extent=box, **scale), "envelope"
        )
        place.set(xlabel="x", ylabel="y")
    return figure


def _text(name: str, result: dict[str, Any]) -> str:
    error = result["uncertainty"][name]
    return (
        f"{name} {result[name]:.4g}" + (f" ± {error:.2g}" if error else "") + "°" * is_angle(name)
    )


def _label(axis: ScanAxis) -> str:
    return plain(axis.name) + " (degrees)" * is_angle(axis.name)


def _scanned(fit: Fit) -> tuple[list[ScanAxis], Array]:
    """The first two parameters that the scan went along, and its best over the rest."""
    losses, every = np.where(np.isnan(fit.loss), np.inf, fit.loss), range(fit.loss.ndim)
    whole = [n for n in every if np.isfinite(losses.min(axis=(*every[:n], *every[n + 1 :]))).all()]
    best = losses.min(axis=tuple(n for n in every if n not in whole[:2]))
    return [fit._scan[n] for n in whole[:2]], best - best.min()


def _period(axis: ScanAxis) -> float:
    return float(len(axis.nodes) * (axis.nodes[1] - axis.nodes[0]))


def _finer(axis: ScanAxis, values: Array) -> tuple[Array, Array]:
    """Along their first axis. The result has that axis last."""
    nodes = np.log(axis.nodes) if axis.logarithmic else axis.nodes
    if axis.periodic:
        nodes, values = (
            np.append(nodes, nodes[0] + _period(axis)),
            np.concatenate([values, values[:1]]),
        )
    spline = CubicSpline(nodes, values, bc_type="periodic" if axis.periodic else "natural")
    fine = np.linspace(nodes[0], nodes[-1], _FINE_POINTS)
    return np.exp(fine) if axis.logarithmic else fine, np.maximum(spline(fine), 0).T


def _truth(axis: ScanAxis, fit: Fit, near: float) -> float | None:
    value = fit._inputs.get("truth", {}).get(axis.name)
    if value is None or not axis.periodic:
        return value
    return near + math.remainder(value - near, _period(axis))


def _scale(place: Any, axes: list[ScanAxis]) -> None:
    for axis, own in zip(axes, (place.xaxis, place.yaxis), strict=False):
        own.set_label_text(_label(axis))
        if axis.logarithmic:
            place.set(**{f"{own.axis_name}scale": "log"})
        elif axis.periodic:
            own.set_major_locator(MaxNLocator(6, steps=[1, 3, 6, 9]))


def _curve(place: Any, excess: Array, axes: list[ScanAxis], fit: Fit) -> None:
    (axis,) = axes
    place.plot(*_finer(axis, excess), "C0-", axis.nodes, excess, "C0.")
    place.set_ylabel(_LOSS)
    _scale(place, axes)
    marks = {"best fit": fit.summary[axis.name], "truth": _truth(axis, fit, axis.nodes.mean())}
    for (label, value), look in zip(marks.items(), ("r-", "k--"), strict=True):
        if value is not None:
            place.axvline(value, color=look[0], linestyle=look[1:], label=label)
            place.legend(fontsize="small")


def _surface(place: Any, excess: Array, axes: list[ScanAxis], fit: Fit) -> None:
    x, across = _finer(axes[0], excess)
    y, fine = _finer(axes[1], across)
    top = max(fine.max(), 1)
    mesh = place.pcolormesh(
        x, y, fine.T, norm=PowerNorm(0.5, 0, top), shading="gouraud", rasterized=True
    )
    if fine.max() > 0:
        levels = top * np.linspace(0.1, 0.9, 7) ** 2
        place.contour(x, y, fine.T, levels, colors="white", linewidths=0.5, alpha=0.7)
    colour_bar(place, mesh, _LOSS)
    _scale(place, axes)
    marks = [
        ("truth", [_truth(axes[0], fit, x.mean()), _truth(axes[1], fit, y.mean())], _TRUTH),
        ("best fit", [fit.summary[axis.name] for axis in axes], _BEST),
        *(
            ("rival", [r[axis.name] for axis in axes], _BEST | {"color": "orange"})
            for r in fit.summary["rivals"][:1]
        ),
    ]
    for label, point, look in marks:
        if None not in point:
            place.plot(*point, label=label, **look)
            place.legend(fontsize="small")
    place.set(xlim=x[[0, -1]], ylim=y[[0, -1]])


def _errors(place: Any, axes: list[ScanAxis], fit: Fit) -> None:
    result, numbers = fit.summary, [list(fit.summary["uncertainty"]).index(a.name) for a in axes]
    best = np.array([result[axis.name] for axis in axes])
    errors = np.array([result["uncertainty"][axis.name] for axis in axes])
    lean = result["correlation"][numbers[0]][numbers[1]] if result.get("correlation") else 0
    turn = np.linspace(0, 2 * np.pi, 100)
    ellipse = errors[:, None] * np.cos([turn, turn + math.acos(np.clip(lean, -1, 1))])
    for share, line in ((0.68, "r-"), (0.95, "r:")):
        size = math.sqrt(-2 * math.log(1 - share))
        place.plot(*(best[:, None] + size * ellipse), line, label=f"{share:.0%}")
    truth = [_truth(axis, fit, near) for axis, near in zip(axes, best, strict=True)]
    if None not in truth:
        place.plot(*truth, **_TRUTH)
    place.plot(*best, **_BEST)
    place.set(xlabel=_label(axes[0]), ylabel=_label(axes[1]))
    place.margins(0.15)
    place.legend(fontsize="small")
