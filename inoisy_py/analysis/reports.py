"""What `inoisy spectrum` measures for each group of files, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from inoisy_py.analysis.cuts import visibility_profile
from inoisy_py.analysis.groups import Group
from inoisy_py.analysis.light_curves import fit_slope, is_firm, light_curve_spectrum
from inoisy_py.analysis.spatial import covariances, spatial_spectrum
from inoisy_py.data.frames import light_curve, summed
from inoisy_py.data.movie import grid_of
from inoisy_py.progress import log

Report = dict[str, Any]


@dataclass(frozen=True)
class Options:
    quantity: str | None = None
    band: tuple[float, float] | None = None
    harmonics: tuple[int, int] | None = None
    bins: int = 24
    angle: float = 0.0


def _light_curves(group: Group, options: Options) -> Report:
    curves = []
    for path in group.paths:
        with group.open(path) as movie:
            curves.append(light_curve(movie, options.quantity or summed(movie)))
            t = grid_of(movie).t
    spectrum, band = light_curve_spectrum(curves, t.step, t.periodic), options.band
    if options.harmonics:
        band = options.harmonics[0] * spectrum.omega[0], options.harmonics[1] * spectrum.omega[0]
    fit = fit_slope(spectrum, band)
    if not is_firm(fit.frequencies, len(curves)):
        log.warning(
            "the slope rests on only %d frequencies of %d light curve%s; use more frames or seeds",
            fit.frequencies,
            len(curves),
            "s" * (len(curves) > 1),
        )
    facts = {"slope": fit.slope, "slope_error": fit.error, "height": fit.height, "band": fit.band}
    facts |= {"frequencies": fit.frequencies, "window": "hann" if spectrum.windowed else "none"}
    return facts | {"columns": {"omega": spectrum.omega, "power": spectrum.power}}


def _spatial(group: Group, options: Options) -> Report:
    return {"columns": spatial_spectrum(group.frames(options.quantity), options.bins)._asdict()}


def _covariance(group: Group, options: Options) -> Report:
    found = covariances(group.frames(options.quantity))
    lags, values = map(np.concatenate, zip(*found.values(), strict=True))
    names = [name for name, (lag, _) in found.items() for _ in lag]
    return {"columns": {"axis": names, "lag": lags, "covariance": values}}


def _visibility(group: Group, options: Options) -> Report:
    profiles = []
    for frames in group.frames(options.quantity):
        x, y = frames.grid.x, frames.grid.y
        u = np.linspace(0, 0.5 / max(x.step, y.step), 2 * max(x.points, y.points))
        profiles.append(visibility_profile(frames.mean(), x.nodes, y.nodes, u, options.angle))
    mean = np.mean(profiles, axis=0)
    return {"columns": {"u": u, "amplitude": np.abs(mean), "phase": np.angle(mean, deg=True)}}


KINDS: dict[str, Callable[[Group, Options], Report]] = {
    "light-curve": _light_curves,
    "spatial": _spatial,
    "covariance": _covariance,
    "visibility": _visibility,
}


def measure(kind: str, group: Group, options: Options) -> Report:
    report = KINDS[kind](group, options)
    report["columns"] = {name: np.asarray(c).tolist() for name, c in report["columns"].items()}
    files = [str(path) for path in group.paths]
    return {
        "kind": kind,
        "label": group.label,
        "parameters": group.parameters,
        "files": files,
    } | report


def report_rows(reports: list[Report]) -> list[list[Any]]:
    fit = ["slope", "slope_error"] * ("slope" in reports[0])
    rows = [[*reports[0]["parameters"], *reports[0]["columns"], *fit]]
    for report in reports:
        for values in zip(*report["columns"].values(), strict=True):
            rows.append([*report["parameters"].values(), *values, *(report[key] for key in fit)])
    return rows
