"""Figures, colour scales and the one way in which an (x, y) array is drawn."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from inoisy_py.config.values import suggestion
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis
from inoisy_py.storage.staging import staged

_DECADES = 3
# A radius over the picture's width, and a brightness over the ring's.
_LARGE_RING, _BLACK = 0.125, 0.01


@dataclass(frozen=True)
class Style:
    """What the user asked for; the rest follows from the data."""

    scale: str | None = None
    limits: tuple[float, float] | None = None
    cmap: str | None = None


def new_figure(width: float, height: float, title: str = "") -> Figure:
    # LaTeX may be missing, and would take users' text for its own.
    matplotlib.rcParams["text.usetex"] = False
    figure = Figure((width, height), layout="constrained")
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(plain(title))
    return figure


def title_of(path: Path | None) -> str:
    return path.name if path else ""


def plain(text: object) -> str:
    """Users' text, which must not be read as a formula."""
    return str(text).encode(errors="replace").decode().replace("$", r"\$")


def save(figure: Figure, path: Path, force: bool, dpi: int = 150) -> None:
    with staged(path, force) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=dpi)


def colours(samples: Iterable[Array], style: Style, prefer_linear: bool = False) -> dict[str, Any]:
    """One norm and colour map for all the samples, as arguments for imshow."""
    rows = [[np.min(s), *np.percentile(s, [0.05, 25, 99.95]), _shows_a_shadow(s)] for s in samples]
    ranges, prefer_linear = np.array(rows)[:, :-1], prefer_linear or any(row[-1] for row in rows)
    (lowest, low), (quartile, high) = ranges[:, :2].min(axis=0), ranges[:, 2:].max(axis=0)
    signed = lowest < 0
    wide = not signed and not prefer_linear and high > 20 * quartile and high > 0
    wide = wide and not (style.limits and style.limits[0] <= 0)
    logarithmic = style.scale == "log" if style.scale else wide
    if logarithmic:
        low = max(low, high / 10**_DECADES)
    elif signed:
        high = max(high, -low)
        low = -high
    if not low < high:  # A constant picture.
        low, high = (high / 2, 2 * high) if high > 0 else (0, 1)
    low, high = style.limits or (low, high)
    if not low < high or (logarithmic and (low <= 0 or signed)):
        raise InputError(
            "the colour range must increase, and a log scale needs positive values; "
            "see --range and --scale"
        )
    name = style.cmap or ("RdBu_r" if signed else "inferno")
    if name not in matplotlib.colormaps:
        raise InputError(
            f"there is no colour map {name!r}; {suggestion(name, matplotlib.colormaps)}"
        )
    cmap = matplotlib.colormaps[name]
    return {
        "norm": (LogNorm if logarithmic else Normalize)(low, high),
        "cmap": cmap.with_extremes(bad=cmap(0.0)),
    }


def _shows_a_shadow(picture: Array) -> bool:
    """Whether it is a ring whose dark middle a log scale would fill in."""
    if picture.ndim != 2 or min(picture.shape) < 8:
        return False
    radius = np.rint(np.hypot(*np.ix_(*(np.arange(n) - (n - 1) / 2 for n in picture.shape))))
    counts = np.bincount(bins := radius.astype(int).ravel())
    profile = (np.bincount(bins, picture.ravel()) / np.maximum(counts, 1))[
        : min(picture.shape) // 2
    ]
    ring = int(profile.argmax())
    if ring < 2 or not (middle := picture[radius <= max(ring / 4, 1)].mean()) < 0.8 * profile[ring]:
        return False
    # A small ring in a wide disk needs the log scale, and keeps it if its middle stays black there.
    return ring > _LARGE_RING * min(picture.shape) or middle > _BLACK * profile[ring]


def edges(axis: Axis) -> tuple[float, float]:
    return axis.start - axis.step / 2, axis.end - axis.step / 2


def show(axes: Any, values: Array, x: Axis, y: Axis, **options: Any) -> Any:
    """The first axis runs to the right and the second up, with a pixel centred on each node."""
    options.setdefault("aspect", "equal" if 0.1 < x.length / y.length < 10 else "auto")
    axes.locator_params(nbins=5)
    return axes.imshow(values.T, origin="lower", extent=(*edges(x), *edges(y)), **options)


def colour_bar(axes: Any, image: Any, label: str) -> None:
    axes.figure.colorbar(image, cax=axes.inset_axes([1.03, 0, 0.04, 1]), label=label)
