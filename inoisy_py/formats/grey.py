"""Between frames and the grey levels of pictures. x runs to the right and y up, as on a screen."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.frames import Frames
from inoisy_py.data.imported import Header, imported
from inoisy_py.data.movie import Movie
from inoisy_py.data.scales import settings_of
from inoisy_py.data.stack import Stack
from inoisy_py.data.turning import turned
from inoisy_py.grid import Array
from inoisy_py.progress import log, track

FRAMES_PER_SECOND = 25
# More than compression leaves between the channels of a grey picture.
_COLOURED = 40


def levels(picture: Any) -> Array:
    """Of one of Pillow's, on (row, column), with white as 1."""
    if picture.mode[0] in "IF":
        return np.asarray(picture, float) / (1 if picture.mode == "F" else 65535)
    return np.asarray(picture.convert("L"), float) / 255


def warn_if_coloured(rgb: Array, path: Path) -> None:
    if np.mean(np.ptp(rgb, axis=-1) > _COLOURED) > 0.01:
        log.warning(
            "%s is in colour, and its lightness is taken as the brightness, axes and labels "
            "included; for numbers to trust, use the data that it was drawn from",
            path,
        )


def movie_of(rows: Stack, kind: str, path: Path) -> Movie:
    """From frames on (row, column), of square pixels."""
    count, height, width = rows.shape
    frames = Stack((count, width, height), float, lambda k: rows[k][::-1].T)
    return imported({"I": frames}, kind, path, Header(aspect=1.0))


def grey_frames(movie: Movie) -> Iterator[Array]:
    """Bytes on (row, column), north up. Black is zero, or the least value if that is below it."""
    frames = Frames(movie)
    aspect = frames.grid.y.step / frames.grid.x.step
    extremes = np.array([(frame.min(), frame.max()) for frame in frames])
    low, high = min(extremes.min(), 0), extremes.max()
    seen = turned(frames.planar, settings_of(movie).position_angle, aspect)
    for k in track(range(len(frames)), "frames"):
        shares = np.clip((seen[k].T[::-1] - low) / (high - low or 1), 0, 1)
        yield np.rint(255 * shares).astype(np.uint8, order="C")
