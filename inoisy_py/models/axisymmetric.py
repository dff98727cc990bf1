"""A steady, axisymmetric model as a function of radius; or the place where it is not one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, RingGrid, spans
from inoisy_py.models.tensor import Model, Tensor

# A formula is symmetric to rounding. A table may have been typed, or measured.
_EXACT, _TABULATED = 1e-4, 0.02
_MOST_SAMPLES, _SAMPLES_IN_TIME, _NODES_AT_ONCE = 512, 24, 1 << 18
# A prime, so that no pattern of few arms can hide between the angles.
_ANGLES = 61
# The model is trusted outside the grid as far as its scales stay within this factor of the edge's.
_WILDEST = 1e30


@dataclass(frozen=True)
class Profile:
    """Λ by radius, in the local frame: the tensor's x points outwards and its y along φ."""

    at: Callable[[Array], Tensor]

    def beyond(self, radii: Array) -> "Profile":
        """Held constant from where, along `radii` and away from the first, the model fails.

        A user's formula need hold only on the grid.
        """
        good, bad = 1, len(radii) + 1
        count = len(radii)
        while bad - good > 1:
            good, bad = (count, bad) if self._is_sound(radii[:count]) else (good, count)
            count = (good + bad) // 2
        limit = np.minimum if radii[-1] > radii[0] else np.maximum
        return Profile(lambda r: self.at(limit(r, radii[good - 1])))

    def _is_sound(self, radii: Array) -> bool:
        try:
            tensor = self.at(radii)
        except InputError:
            return False
        scales = np.array([tensor.time, np.sqrt(tensor.xx), np.sqrt(tensor.yy)])
        return bool(np.abs(np.log(scales / scales[:, :1])).max() < math.log(_WILDEST))


def radial_profile(model: Model, grid: Grid) -> Profile:
    """Raises InputError unless the model is steady and axisymmetric on this grid."""
    x, y = model.nodes or _sample_points(grid)
    if not model.steady:
        _check_steady(model, grid, x, y)
    t = grid.t.nodes[:1].reshape(1, 1, 1)
    if model.nodes:
        return _tabulated(model, grid, t, x, y)
    # The farthest node's direction stays on the grid the longest.
    r = np.hypot(x, y).ravel()
    angle = math.atan2(y.flat[r.argmax()], x.flat[r.argmax()])

    def at(radii: Array) -> Tensor:
        line = radii.reshape(1, -1, 1)
        return _local(model, t, line * math.cos(angle), line * math.sin(angle))

    if not model.axisymmetric:
        found = _local(model, t, x[None], y[None])
        if fault := _first_difference(found, at(r), grid.still):
            name, n = fault
            other = r[n] * math.cos(angle), r[n] * math.sin(angle)
            raise _not_axisymmetric(name, (x.flat[n], y.flat[n]), other)
    return Profile(at)


def _sample_points(grid: Grid) -> tuple[Array, Array]:
    if isinstance(grid, RingGrid):
        r, phi = _thinned(grid.r.nodes, _MOST_SAMPLES), 2 * np.pi * np.arange(_ANGLES) / _ANGLES
        x, y = np.outer(r, np.cos(phi)), np.outer(r, np.sin(phi))
    else:
        x, y = np.broadcast_arrays(*(_thinned(axis, _MOST_SAMPLES) for axis in grid.frame_points()))
    # The centre has no direction, and many a formula has no value there.
    step = grid.axes[1].length / grid.axes[1].points
    return np.where(np.hypot(x, y) > 1e-9 * step, x, step), y


def _thinned(values: Array, most: int) -> Array:
    return values[tuple(slice(None, None, -(-n // most)) for n in values.shape)]


def _local(model: Model, t: Array, x: Array, y: Array) -> Tensor:
    """At all the points, flattened, each in its own local frame."""
    tensor = model.tensor(t, x, y).turned(-np.arctan2(y, x))
    parts = np.broadcast_arrays(*(getattr(tensor, part.name) for part in fields(Tensor)), t + x + y)
    return Tensor(*(np.array(part, float).ravel() for part in parts[:-1]))


def _traits(tensor: Tensor, still: bool, sigma: float) -> dict[str, Array]:
    """What a user would recognise, each on a scale where 0.01 is a change of about 1%."""
    trace, area = tensor.xx + tensor.yy, np.sqrt(tensor.determinant(still=True))
    traits = {
        "correlation length": np.log(np.array([trace, area])) / 2,
        "direction or axis ratio": np.array([tensor.xx - tensor.yy, 2 * tensor.xy]) / trace,
        "sigma": np.array([tensor.sigma]) / (sigma or 1),
    }
    if still:
        return traits
    # A flow too slow to cross a correlation length in a correlation time hardly matters.
    drift = np.arcsinh(np.array([tensor.vx, tensor.vy]) * tensor.time / np.sqrt(area))
    return {"correlation time": np.log(np.array([tensor.time]))} | traits | {"flow": drift}


def _first_difference(found: Tensor, expected: Tensor, still: bool) -> tuple[str, int] | None:
    """The first trait that differs, and the point where it does so most."""
    sigma = float(np.max(found.sigma))
    others = _traits(expected, still, sigma)
    for name, values in _traits(found, still, sigma).items():
        if (gap := np.abs(values - others[name]).max(axis=0)).max() > _EXACT:
            return name, int(gap.argmax())
    return None


def _place(point: tuple[float, float]) -> str:
    x, y = (value if abs(value) > 1e-9 * math.hypot(*point) else 0.0 for value in point)
    return f"x = {x:.4g}, y = {y:.4g}"


def _not_axisymmetric(
    name: str, here: tuple[float, float], other: tuple[float, float]
) -> InputError:
    return InputError(
        f"field.scheme: polar needs an axisymmetric model, but its {name} at {_place(here)} is not "
        f"that at {_place(other)}, turned about the origin (r = {math.hypot(*here):.4g}); use "
        "field.scheme: standard or adapted on a grid of x and y"
    )


def _check_steady(model: Model, grid: Grid, x: Array, y: Array) -> None:
    """Every frame at a few places, and a few frames everywhere."""
    times = grid.t.nodes
    for t, most in ((times, _SAMPLES_IN_TIME), (_thinned(times, 4), _MOST_SAMPLES)):
        xs, ys = (_thinned(axis, most)[None] for axis in (x, y))
        places = [axis.ravel() for axis in np.broadcast_arrays(xs, ys)]
        for part in spans(len(t), _NODES_AT_ONCE // places[0].size):
            now = t[part, None, None]
            found, expected = (_local(model, when, xs, ys) for when in (now, 0 * now + t[0]))
            if fault := _first_difference(found, expected, grid.still):
                k, n = divmod(fault[1], places[0].size)
                raise InputError(
                    f"field.scheme: polar needs a steady model, but its {fault[0]} at "
                    f"{_place((places[0][n], places[1][n]))} changes between t = {t[0]:g} and "
                    f"t = {now.flat[k]:g}; use field.scheme: standard or adapted, with x and y"
                )


def _tabulated(model: Model, grid: Grid, t: Array, x: Array, y: Array) -> Profile:
    """From the table's own nodes, since interpolation between them is not axisymmetric."""
    tensor = _local(model, t, x[None], y[None])
    x, y = (axis.ravel() for axis in np.broadcast_arrays(x, y))
    r = np.hypot(x, y)
    order = np.argsort(r)
    order = order[r[order] > 1e-9 * r.max()]
    if not order.size:
        raise InputError("field.scheme: polar needs a table with nodes away from the origin")
    parts = np.array([getattr(tensor, part.name) for part in fields(Tensor)])[:, order]
    is_new = np.diff(r[order], prepend=0) > 1e-6 * r[order]
    firsts, ring = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    radii = r[order][firsts]
    # Near the centre the radii are too far apart to tell a zigzag from a peak.
    sparse = np.diff(radii, prepend=0) > 0.02 * radii
    for name, values in _traits(Tensor(*parts), grid.still, parts[-1].max()).items():
        # In order of radius, axisymmetric values lie between their neighbours, and others zigzag.
        padded = np.pad(values[:, firsts], [(0, 0), (1, 1)], mode="edge")
        smooth = np.median([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]], axis=0)
        gap = np.abs(values - np.where(sparse, values[:, firsts], smooth)[:, ring]).max(axis=0)
        if gap[n := gap.argmax()] > _TABULATED:
            near = np.flatnonzero(np.abs(ring - ring[n]) <= 1)
            unlike = near[np.abs(values[:, near] - values[:, [n]]).max(axis=0).argmax()]
            here, other = order[n], order[unlike]
            raise _not_axisymmetric(name, (x[here], y[here]), (x[other], y[other]))
    means = np.add.reduceat(parts, firsts, axis=1) / np.bincount(ring)
    return Profile(lambda r: Tensor(*(np.interp(r, radii, part) for part in means)))
