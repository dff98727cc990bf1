"""The picture of a model's modes."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from inoisy_py.config.loading import load_config
from inoisy_py.inference.modes_file import load_modes
from inoisy_py.plotting.canvas import Style, colours, new_figure, show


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
