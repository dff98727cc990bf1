"""MP4 and GIF files, encoded as the frames are read."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from inoisy_py.data.frames import Frames, evenly
from inoisy_py.formats import gif, mp4
from inoisy_py.plotting.canvas import Style, colour_bar, colours, edges, new_figure, show
from inoisy_py.plotting.display import Display
from inoisy_py.plotting.polarization import Ticks
from inoisy_py.progress import track
from inoisy_py.storage.staging import staged

_FRAMES_SAMPLED = 32
_GREYS = 16


def write_movie(
    displays: Sequence[Display],
    quantity: str | None,
    numbers: range,
    style: Style,
    has_ticks: bool,
    path: Path,
    force: bool,
    fps: float,
    height: int,
) -> None:
    """Several displays are shown side by side."""
    reels, sampled = [Frames(d.movie, quantity) for d in displays], evenly(numbers, _FRAMES_SAMPLED)
    scale = colours((frames[k] for frames in reels for k in sampled), style, reels[0].is_image)
    ticks = Ticks(displays[0], reels[0], [[k] for k in sampled]) if has_ticks else None
    panels = [
        _render(*pair, numbers, scale, ticks, height) for pair in zip(displays, reels, strict=True)
    ]
    rows = (Image.fromarray(np.hstack(row)) for row in zip(*panels, strict=True))
    pictures = (picture for _, picture in zip(track(numbers, "frames"), rows, strict=True))
    with staged(path, force) as partial:
        if path.suffix.lower() == ".gif":
            shades = scale["cmap"](np.linspace(0, 1, 256 - _GREYS), bytes=True)[:, :3]
            greys = np.linspace(0, 255, _GREYS).astype(np.uint8).repeat(3)
            palette = Image.new("P", (1, 1))
            palette.putpalette(shades.tobytes() + greys.tobytes())
            indexed = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
            gif.encode(indexed, partial, fps)
        else:
            mp4.encode(map(np.asarray, pictures), partial, fps)


def _render(
    display: Display, frames: Frames, numbers: range, scale: dict, ticks: Ticks | None, height: int
) -> Iterator[Image.Image]:
    """Axes and colour bar are drawn once; each frame is pasted into them."""
    figure = new_figure(6, 5)
    figure.set_dpi(height / 5)
    axes = figure.subplots()
    image = show(axes, frames[0], frames.grid.x, frames.grid.y, **scale)
    colour_bar(axes, image, display.colour_label(frames.quantity))
    display.label_axes(axes)
    title = axes.set_title(display.moment(0), loc="left", animated=True)
    canvas = figure.canvas
    canvas.draw()
    blank = canvas.copy_from_bbox(figure.bbox)  # type: ignore[attr-defined]
    left, bottom, right, top = (round(edge) for edge in axes.bbox.extents)
    size, corner = (right - left, top - bottom), (left, canvas.get_width_height()[1] - top)
    # The part of a frame that the axes show, in its pixels from the top left.
    x, y = frames.grid.x, frames.grid.y
    columns = np.clip((np.array(axes.get_xlim()) - edges(x)[0]) / x.step, 0, x.points)
    rows = np.clip((edges(y)[1] - np.array(axes.get_ylim())) / y.step, 0, y.points)
    box, whole = (columns[0], rows[1], columns[1], rows[0]), canvas.get_width_height()[1]
    beams = [patch.get_window_extent().extents for patch in axes.patches]
    for k in numbers:
        canvas.restore_region(blank)  # type: ignore[attr-defined]
        title.set_text(display.moment(k))
        axes.draw_artist(title)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[attr-defined]
        pixels = Image.fromarray(image.to_rgba(frames[k].T[::-1], bytes=True)).convert("RGB")
        picture.paste(pixels.resize(size, Image.Resampling.BILINEAR, box), corner)
        for ends in ticks.segments([k]) if ticks else ():
            (x0, y0), (x1, y1) = axes.transData.transform(ends)
            if axes.bbox.contains(x0, y0) and axes.bbox.contains(x1, y1):
                line = x0, whole - y0, x1, whole - y1
                ImageDraw.Draw(picture).line(line, "white", max(round(height / 400), 1))
        for x0, y0, x1, y1 in beams:
            ImageDraw.Draw(picture).ellipse((x0, whole - y1, x1, whole - y0), outline="white")
        yield picture
