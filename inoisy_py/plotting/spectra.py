"""Pictures of what `inoisy spectrum` measures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from inoisy_py.analysis.light_curves import Slope, is_firm
from inoisy_py.analysis.reports import Report
from inoisy_py.plotting.canvas import new_figure, plain

_CURVES = {
    "spatial": (
        "k",
        "power",
        {"xlabel": "|k|", "ylabel": "P(k)", "xscale": "log", "yscale": "log"},
    ),
    "visibility": (
        "u",
        "amplitude",
        {"xlabel": "u (cycles per unit length)", "ylabel": "|V|", "yscale": "log"},
    ),
}


def draw_light_curve_spectrum(
    axes: Any, omega: Any, power: Any, fit: Slope | None, label: str = "", curves: int = 1
) -> None:
    fit = fit if fit and is_firm(fit.frequencies, curves) else None
    (line,) = axes.plot(omega, power, linewidth=0.8, alpha=0.6, label="" if fit else plain(label))
    axes.set(
        xlabel=r"$\omega$",
        ylabel=r"P($\omega$)",
        xscale="log",
        yscale="log" if np.max(power) > 0 else "linear",
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if omega[-1] < 40 * omega[0] else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    if fit:
        band, text = (
            np.array(fit.band),
            f"{label}{': ' * bool(label)}slope {fit.slope:.2f} ± {fit.error:.2f}",
        )
        axes.plot(
            band,
            fit.height * band**fit.slope,
            color=line.get_color(),
            linewidth=2.2,
            label=plain(text),
        )
    if fit or label:
        axes.legend(fontsize="small", loc="lower left")


def draw_reports(reports: list[Report]) -> Figure:
    kind, parameters = (
        reports[0]["kind"],
        [list(report["parameters"].items()) for report in reports],
    )
    one_number = all(len(p) == 1 and isinstance(p[0][1], int | float) for p in parameters)
    trend = kind == "light-curve" and one_number
    trend = trend and all(
        is_firm(report["frequencies"], len(report["files"])) for report in reports
    )
    two = trend or (kind == "covariance" and "t" in reports[0]["columns"]["axis"])
    figure = new_figure(10.5 if two else 6.2, 4.3)
    axes, *others = figure.subplots(1, 1 + two, squeeze=False)[0]
    for report in reports:
        columns, label = report["columns"], report["label"]
        if kind == "light-curve":
            fit = Slope(
                *(report[key] for key in ("slope", "slope_error", "height", "band", "frequencies"))
            )
            draw_light_curve_spectrum(
                axes,
                columns["omega"],
                columns["power"],
                fit,
                label.rpartition("=")[2] if trend else label,
                len(report["files"]),
            )
        elif kind == "covariance":
            names, lags, values = map(np.array, columns.values())
            for name in dict.fromkeys(names):
                place, mine = others[0] if name == "t" else axes, names == name
                place.plot(lags[mine], values[mine], label=plain(f"along {name} {label}"))
                place.set(xlabel="lag", ylabel="covariance")
                place.legend(fontsize="small")
        else:
            x, y, labels = _CURVES[kind]
            axes.plot(columns[x], columns[y], label=plain(label))
            axes.set(**labels)
    if kind in _CURVES and len(reports) > 1:
        axes.legend(fontsize="small")
    if trend:
        slopes, errors = ([report[key] for report in reports] for key in ("slope", "slope_error"))
        others[0].errorbar([p[0][1] for p in parameters], slopes, errors, marker="o", capsize=3)
        others[0].set(xlabel=plain(parameters[0][0][0]), ylabel="slope")
    return figure
