"""An observation's coverage, amplitudes and one closure phase."""

import numpy as np
from matplotlib.figure import Figure

from inoisy_py.data.observation import Observation
from inoisy_py.interferometry.closures import closure_phases
from inoisy_py.plotting.canvas import colour_bar, new_figure, plain, title_of


def draw_observation(
    data: Observation,
) -> Figure:
    facts = f"{data.source}, {data.frequency / 1e9:.1f} GHz"
    figure = new_figure(14, 4.4, ": ".join(filter(None, [title_of(data.path), facts])))
    clock = "time (UT hours)" if data.time.max() < 48 else f"hours from MJD {data.mjd}"
    coverage, amplitudes, closures = figure.subplots(1, 3)
    u, v, dots = data.u / 1e9, data.v / 1e9, {"s": 5, "linewidths": 0, "rasterized": True}
    drawn = coverage.scatter([*u, *-u], [*v, *-v], c=[*data.time] * 2, **dots)
    colour_bar(coverage, drawn, clock)
    reach = 1.08 * np.hypot(u, v).max()
    # East is to the left, as on the sky.
    coverage.set(
        xlim=(reach, -reach),
        ylim=(-reach, reach),
        aspect="equal",
        title="coverage",
        xlabel="u (Gλ)",
        ylabel="v (Gλ)",
    )
    amplitudes.scatter(np.hypot(u, v), np.abs(data.visibility), c=data.time, **dots)
    if not (data.stokes_q is None or data.stokes_u is None):
        polarized = np.abs(data.stokes_q + 1j * data.stokes_u)
        amplitudes.scatter(np.hypot(u, v), polarized, c="0.6", label="|Q + iU|", zorder=0, **dots)
        amplitudes.legend(fontsize="small", markerscale=3)
    amplitudes.set(xlabel="baseline (Gλ)", ylabel="|V| (Jy)", yscale="log", title="amplitude")
    closures.set(xlabel=clock, ylabel="degrees", ylim=(-185, 185), title="closure phases")
    phases = closure_phases(data)
    triangles, index, counts = np.unique(
        phases.stations, axis=0, return_inverse=True, return_counts=True
    )
    # Of the triangles, those with the most to show: many points, far from zero, with small errors.
    merit = np.bincount(
        index.ravel(), np.minimum(np.abs(phases.value) / phases.sigma, 5), len(counts)
    )
    for best in np.argsort(-merit)[:3]:
        mine = index.ravel() == best
        label = plain("–".join(triangles[best]))
        closures.errorbar(
            phases.time[mine],
            phases.value[mine],
            phases.sigma[mine],
            fmt=".",
            label=label,
            elinewidth=0.5,
            markersize=3,
        )
        closures.legend(fontsize="small")
    return figure
