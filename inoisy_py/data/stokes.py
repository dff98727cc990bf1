"""A movie's linear polarization. Its Q and U are stored relative to its own +y, and not to north.

The electric vector's angle, half that of Q + iU, runs from +y towards −x.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from inoisy_py.data.movie import Movie, changed, contents_of, name_of
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.grid import Array


def polarized_names(intensity: str) -> tuple[str, ...]:
    """The Q and U that go with a quantity, or with its dataset."""
    is_total = intensity in ("brightness", "data_env")
    return ("stokes_q", "stokes_u") if is_total else (f"{intensity}_q", f"{intensity}_u")


def is_q_or_u(quantity: str) -> bool:
    return quantity.endswith(("_q", "_u"))


def is_polarized(movie: Movie, intensity: str = "brightness") -> bool:
    return all(name in contents_of(movie).arrays for name in polarized_names(intensity))


def q_and_u(movie: Movie, intensity: str = "brightness") -> list[Any]:
    if not is_polarized(movie, intensity):
        raise InputError(
            f"{name_of(movie)} has no Q and U for its {intensity}; `trace` makes them with "
            "--set emission=synchrotron"
        )
    return [contents_of(movie).arrays[name] for name in polarized_names(intensity)]


def rotated(q: Array, u: Array, degrees: float) -> tuple[Array, Array]:
    """Of electric vectors that are turned counter-clockwise. Visibilities will do for Q and U."""
    cos, sin = math.cos(math.radians(2 * degrees)), math.sin(math.radians(2 * degrees))
    return cos * q - sin * u, sin * q + cos * u


def rotated_frames(q: Any, u: Any, degrees: float) -> list[Any]:
    """The same for stacks of frames, whose pixels stay where they are."""

    def plane(n: int) -> Stack:
        return Stack(q.shape, float, lambda k: rotated(np.asarray(q[k]), u[k], degrees)[n])

    return [plane(0), plane(1)] if degrees % 180 else [q, u]


def relative_to_north(arrays: Mapping[str, Any], position_angle: float) -> dict[str, Any]:
    """A movie's arrays, with each Q and U rotated."""
    result = dict(arrays)
    for names in map(polarized_names, arrays):
        if all(name in arrays for name in names):
            planes = rotated_frames(arrays[names[0]], arrays[names[1]], position_angle)
            result.update(zip(names, planes, strict=True))
    return result


def facing_north(movie: Movie, position_angle: float) -> Movie:
    """For sums over the image: its Q and U are rotated, and its pixels are not."""
    return changed(movie, arrays=relative_to_north(contents_of(movie).arrays, position_angle))
