"""An MP4 video, through ffmpeg."""

import contextlib
import io
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from inoisy_py.data.movie import Movie
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.formats.grey import FRAMES_PER_SECOND, grey_frames, movie_of, warn_if_coloured
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array

NAME = "an MP4 video"
BYTES_PER_NODE = 0
# Players want 4:2:0 colour, which needs even sizes.
_FOR_PLAYERS = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -pix_fmt yuv420p -crf 18"


def recognises(probe: Probe) -> bool:
    return probe.begins(probe.start[:4] + b"ftyp")


def _find_ffmpeg() -> str:
    with contextlib.suppress(ImportError, RuntimeError):
        import imageio_ffmpeg

        return imageio_ffmpeg.get_ffmpeg_exe()
    if program := shutil.which("ffmpeg"):
        return program
    raise InputError(
        "MP4 needs ffmpeg: install it, or the [video] extra (imageio-ffmpeg), or use a .gif"
    )


def _decoded(path: Path, options: str) -> bytes:
    words = [_find_ffmpeg(), "-v", "error", "-xerror", "-f", "mp4", "-i", f"file:{path}"]
    done = subprocess.run(
        [*words, *options.split(), "-"], stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode or not done.stdout:
        complaint = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise InputError(f"{path} is cut short or damaged, or has no video ({complaint})")
    return done.stdout


def read(path: Path) -> Movie:
    """Each frame builds on others, so all are decoded at once, at a byte a pixel."""
    from PIL import Image

    first = np.asarray(
        Image.open(io.BytesIO(_decoded(path, "-frames:v 1 -pix_fmt rgb24 -c:v ppm -f image2pipe")))
    )
    warn_if_coloured(first, path)
    raw = np.frombuffer(_decoded(path, "-f rawvideo -pix_fmt gray"), np.uint8)
    frames = raw.reshape(-1, *first.shape[:2])
    return movie_of(Stack(frames.shape, float, lambda k: frames[k] / 255), NAME, path)


def check(movie: Movie) -> None:
    _find_ffmpeg()


def write(movie: Movie, path: Path) -> None:
    def coloured(levels: Array) -> Array:
        return levels[..., None].repeat(3, axis=2)

    encode(map(coloured, grey_frames(movie)), path, FRAMES_PER_SECOND, exact=True)


def encode(pictures: Iterator[Array], path: Path, fps: float, exact: bool = False) -> None:
    """From bytes on (row, column, colour). If `exact`, they keep their size and more detail."""
    program, first = _find_ffmpeg(), next(pictures)
    height, width, _ = first.shape
    source = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {fps} -i -"
    colours = "yuv444p" if (width | height) % 2 else "yuv420p"
    target = (f"-pix_fmt {colours} -crf 4" if exact else _FOR_PLAYERS) + " -threads 2 -f mp4"
    words = [program, "-v", "error", *source.split(), *target.split(), f"file:{path}"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        assert encoder.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            encoder.stdin.write(first.tobytes())
            encoder.stdin.writelines(picture.tobytes() for picture in pictures)
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise InputError(f"ffmpeg failed: {complaint}; check the disk, or write a .gif")
