"""An animated GIF."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.movie import Movie
from inoisy_py.data.stack import Stack
from inoisy_py.formats.grey import FRAMES_PER_SECOND, grey_frames, movie_of, warn_if_coloured
from inoisy_py.formats.pictures import opened
from inoisy_py.formats.probe import Probe

NAME = "a GIF"
BYTES_PER_NODE = 1


def recognises(probe: Probe) -> bool:
    return probe.begins(b"GIF87a", b"GIF89a")


def read(path: Path) -> Movie:
    """Each frame builds on the one before, so all are decoded at once, at a byte a pixel."""
    from PIL import ImageSequence

    frames, durations = [], []
    with opened(path) as animation:
        warn_if_coloured(np.asarray(animation.convert("RGB")), path)
        for picture in ImageSequence.Iterator(animation):
            frames.append(np.asarray(picture.convert("L")))
            durations.append(max(picture.info.get("duration", 0), 1))
    # Writers merge equal frames into a longer one. A long first or last frame is only a pause.
    step = min(durations)
    repeats = [max(round(duration / step), 1) for duration in durations]
    repeats[0] = repeats[-1] = 1
    shown = np.repeat(np.arange(len(frames)), repeats)
    shape = len(shown), *frames[0].shape
    return movie_of(Stack(shape, float, lambda k: frames[shown[k]] / 255), NAME, path)


def write(movie: Movie, path: Path) -> None:
    from PIL import Image

    def indexed(levels: Any) -> Any:
        picture = Image.frombytes("P", levels.shape[::-1], levels.tobytes())
        picture.putpalette(np.arange(256, dtype=np.uint8).repeat(3).tobytes())
        return picture

    encode(map(indexed, grey_frames(movie)), path, FRAMES_PER_SECOND)


def encode(pictures: Iterable[Any], path: Path, fps: float) -> None:
    """Pillow's pictures, all with one palette. Its own save() would keep them all in memory."""
    from PIL import GifImagePlugin

    with path.open("wb") as file:
        for n, picture in enumerate(pictures):
            if n == 0:
                file.writelines(GifImagePlugin.getheader(picture, info={"loop": 0})[0])
            file.writelines(parts := GifImagePlugin.getdata(picture, duration=max(1000 / fps, 20)))
            parts.clear()  # Some versions hold on to the list.
        file.write(b";")
