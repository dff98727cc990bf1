"""MP4 and GIF files, encoded as the frames are read."""

import contextlib
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from inoisy_py.analysis.frames import Frames, evenly
from inoisy_py.errors import InputError
from inoisy_py.plotting.canvas import Style, colour_bar, colours, new_figure, show
from inoisy_py.plotting.panels import axis_labels, time_label
from inoisy_py.progress import track
from inoisy_py.storage.staging import staged

_FRAMES_SAMPLED = 32
_GREYS = 16


def write_movie(
    frames: Frames,
    numbers: range,
    style: Style,
    path: Path,
    force: bool,
    fps: float,
    height: int,
) -> None:
    scale = colours((frames[k] for k in evenly(numbers, _FRAMES_SAMPLED)), style, frames.is_image)
    pictures = _render(frames, numbers, scale, height)
    with staged(path, force) as partial:
        if path.suffix.lower() == ".gif":
            shades = scale["cmap"](np.linspace(0, 1, 256 - _GREYS), bytes=True)[:, :3]
            greys = np.linspace(0, 255, _GREYS).astype(np.uint8).repeat(3)
            _write_gif(pictures, shades.tobytes() + greys.tobytes(), partial, fps)
        else:
            _write_mp4(pictures, partial, fps)


def _render(frames: Frames, numbers: range, scale: dict, height: int) -> Iterator[Image.Image]:
    """Axes and colour bar are drawn once; each frame is pasted into them."""
    figure = new_figure(6, 5)
    figure.set_dpi(height / 5)
    axes = figure.subplots()
    image = show(axes, frames[0], frames.grid.x, frames.grid.y, **scale)
    colour_bar(axes, image, frames.quantity)
    axes.set(**axis_labels(frames))
    title = axes.set_title(time_label(frames, 0), loc="left", animated=True)
    canvas = figure.canvas
    canvas.draw()
    blank = canvas.copy_from_bbox(figure.bbox)  # type: ignore[attr-defined]
    left, bottom, right, top = (round(edge) for edge in axes.bbox.extents)
    size, corner = (right - left, top - bottom), (left, canvas.get_width_height()[1] - top)
    for k in track(numbers, "frames"):
        canvas.restore_region(blank)  # type: ignore[attr-defined]
        title.set_text(time_label(frames, k))
        axes.draw_artist(title)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[attr-defined]
        pixels = Image.fromarray(image.to_rgba(frames[k].T[::-1], bytes=True)).convert("RGB")
        picture.paste(pixels.resize(size, Image.Resampling.BILINEAR), corner)
        yield picture


def _write_gif(pictures: Iterator[Image.Image], palette: bytes, path: Path, fps: float) -> None:
    # Pillow's own save() keeps every frame in memory.
    colour_table = Image.new("P", (1, 1))
    colour_table.putpalette(palette)
    with path.open("wb") as file:
        for n, picture in enumerate(pictures):
            indexed = picture.quantize(palette=colour_table, dither=Image.Dither.NONE)
            if n == 0:
                file.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0})[0])
            file.writelines(parts := GifImagePlugin.getdata(indexed, duration=max(1000 / fps, 20)))
            parts.clear()  # Some versions hold on to the list.
        file.write(b";")


def _find_ffmpeg() -> str:
    with contextlib.suppress(ImportError, RuntimeError):
        import imageio_ffmpeg

        return imageio_ffmpeg.get_ffmpeg_exe()
    if program := shutil.which("ffmpeg"):
        return program
    raise InputError(
        "MP4 needs ffmpeg: install it, or the [video] extra (imageio-ffmpeg), or write a .gif"
    )


def _write_mp4(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    program, first = _find_ffmpeg(), next(pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {fps} -i -"
    # Players want 4:2:0 colour, which needs even sizes.
    target = (
        "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -pix_fmt yuv420p -crf 18 -threads 2 -f mp4"
    )
    words = [program, "-v", "error", *source.split(), *target.split(), f"file:{path}"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        assert encoder.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            encoder.stdin.write(first.tobytes())
            encoder.stdin.writelines(picture.tobytes() for picture in pictures)
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise InputError(f"ffmpeg failed: {complaint}; check the disk, or write a .gif")
