"""`Movie.from_array`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inoisy_py.config.document import from_keywords
from inoisy_py.data.imported import Header, check_planes, imported
from inoisy_py.data.movie import Movie
from inoisy_py.data.settings import remembering
from inoisy_py.data.uneven import evenly_timed
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis


def as_frames(values: Any, name: str) -> Any:
    """On (t, x, y), and not read if it is on a file."""
    if isinstance(values, np.ma.MaskedArray):
        values = values.filled(0)
    elif isinstance(dims := getattr(values, "dims", None), tuple):  # xarray's, which may be named.
        is_named = set(dims) in ({"t", "x", "y"}, {"x", "y"})
        values = (values.transpose(*sorted(dims)) if is_named else values).values
    try:
        values = (
            values
            if hasattr(values, "dtype") and hasattr(values.dtype, "kind")
            else np.asarray(values)
        )
    except ValueError:
        values = np.empty(0)
    if values.ndim not in (2, 3) or values.dtype.kind not in "fiub":
        raise InputError(f"{name} must be a real array with the axes (t, x, y), or (x, y)")
    return values if values.ndim == 3 else np.asarray(values)[None]


def movie_of_array(
    values: Mapping[str, Any],
    given: Mapping[str, Any],
    periodic: bool | None,
    sections: Mapping[str, Any],
) -> Movie:
    planes = {"I": as_frames(values["I"], "the brightness")}
    planes |= {
        s: as_frames(values[s], f"stokes_{s.lower()}") for s in "QU" if values[s] is not None
    }
    check_planes(planes, "the array")
    frames, axes, blending = planes["I"], {}, {}
    for n, (name, numbers) in enumerate(given.items()):
        if numbers is None or (name == "t" and len(frames) == 1):
            continue
        numbers, count = _numbers(name, numbers), frames.shape[n]
        # Two numbers are a range, unless they come as an array for an axis of two points.
        if len(numbers) == count > 1 and (count > 2 or not isinstance(given[name], tuple | list)):
            if name == "t":
                timed = evenly_timed(numbers, planes, "the array")
                numbers, planes, blending = timed.times, timed.planes, timed.blending
            axes[name] = _from_nodes(name, numbers)
        elif len(numbers) == 2:
            axes[name] = Axis(count, float(numbers[0]), float(numbers[1]), "dirichlet")
        else:
            raise InputError(f"{name} must be (start, end), or the {count} nodes of that axis")
    movie = imported(planes, "an array", None, Header(blending=blending, loops=periodic), axes)
    return remembering(movie, [from_keywords(sections)])[0] if sections else movie


def _numbers(name: str, numbers: Any) -> Array:
    try:
        values = np.asarray(numbers, float)
    except (TypeError, ValueError):
        values = np.empty((0, 0))
    if values.ndim != 1 or not (np.isfinite(values).all() and (np.diff(values) > 0).all()):
        raise InputError(f"{name} must be finite numbers in rising order: (start, end), or nodes")
    return values


def _from_nodes(name: str, nodes: Array) -> Axis:
    step = float(nodes[-1] - nodes[0]) / (len(nodes) - 1)
    if np.abs(np.diff(nodes) - step).max() > 1e-3 * step:
        raise InputError(f"the nodes of {name} are not evenly spaced; resample the array first")
    return Axis(len(nodes), float(nodes[0]), float(nodes[-1]) + step, "dirichlet")
