"""Someone else's frames as a movie, with a config for all that is known of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.axes import SpaceAxis, TimeAxis, describe_axes
from inoisy_py.config.document import from_mapping
from inoisy_py.config.loading import validate
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.frames import evenly
from inoisy_py.data.movie import Contents, Movie
from inoisy_py.data.sky import MICROARCSECOND
from inoisy_py.data.stack import Stack
from inoisy_py.data.stokes import polarized_names, rotated_frames
from inoisy_py.data.uneven import evenly_timed
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid

_FRAMES_SAMPLED = 16
# A movie loops if its last frame is as near to its first as this many of its largest steps.
_LOOP_SLACK = 1.3
_LONGEST_NIGHT = 24.0


@dataclass(frozen=True)
class Header:
    """What a file says of the sky. `pixel` is in radians, and `hours` count from the day `mjd`."""

    pixel: tuple[float, float] | None = None
    # A pixel's height over its width, where its size is unknown.
    aspect: float | None = None
    hours: Array | None = None
    blending: dict[str, Any] = field(default_factory=dict)
    mjd: int | None = None
    loops: bool | None = None
    # What turns a value into Jy per pixel.
    janskys: float | None = None
    # Further keys of `observation`.
    facts: dict[str, Any] = field(default_factory=dict)


def imported(
    planes: Mapping[str, Any],
    kind: str,
    path: Path | None,
    header: Header,
    axes: Mapping[str, Axis] | None = None,
    close: Callable[[], None] = lambda: None,
) -> Movie:
    """`planes` has Stokes I on (t, x, y), and perhaps Q and U relative to north.

    `kind` names the format, and `axes` are those that are known.
    """
    name, axes = str(path or "the array"), dict(axes or {})
    check_planes(planes, name)
    stacks = {stokes: _checked(frames, name) for stokes, frames in planes.items()}
    if header.hours is not None and len(header.hours) > 1:
        timed = evenly_timed(header.hours, stacks, name)
        header, stacks = replace(header, hours=timed.times, blending=timed.blending), timed.planes
    frames = stacks["I"]
    is_brightness, grid = _is_brightness(frames), _grid(frames, header, axes)
    arrays: dict[str, Any] = {"data_env" if is_brightness else "data_raw": frames}
    if "Q" in stacks and is_brightness:
        own = rotated_frames(stacks["Q"], stacks["U"], -header.facts.get("position_angle", 0))
        arrays.update(zip(polarized_names("brightness"), own, strict=True))
    config = {"grid": describe_axes(grid), "model": {"kind": "disk"}, "seed": 0}
    flux = None
    if header.janskys and is_brightness:
        totals = np.array([frame.sum(dtype=float) for frame in frames])
        arrays["lc_env"], flux = totals * grid.cell_area, float(header.janskys * totals.mean())
    if observation := _observation(header, grid, flux, name):
        config["observation"] = observation
    inputs = {"imported": kind, "guessed": "".join(n for n in "txy" if n not in axes)}
    meta = {"kind": "field", "inputs": inputs | header.blending}
    return Movie(Contents(grid, arrays, config, meta, path=path, close=close))


def check_planes(planes: Mapping[str, Any], name: str) -> None:
    if not all(planes["I"].shape):
        raise InputError(f"{name} is empty: it has no frame, or no pixel")
    if len(planes) == 2 or any(plane.shape != planes["I"].shape for plane in planes.values()):
        raise InputError(f"{name} must have both Q and U or neither, and of the same shape as I")


def _checked(frames: Any, name: str) -> Stack:
    dtype = np.float32 if frames.dtype.kind == "f" and frames.dtype.itemsize <= 4 else float

    def frame(k: int) -> Array:
        try:
            values = np.asarray(frames[k], dtype)
        except OSError as error:
            raise InputError(f"{name} is cut short or damaged; copy it again ({error})") from None
        if not np.isfinite(values).all():
            index = (k, *np.argwhere(~np.isfinite(values))[0].tolist())
            raise InputError(f"{name} has a NaN or an infinity at {index}; replace it")
        return values

    return Stack(tuple(frames.shape), dtype, frame)


def _is_brightness(frames: Stack) -> bool:
    """Noise can take a faint pixel below zero, but a field is below zero half the time."""
    if all(frames[k].min() >= 0 for k in evenly(range(len(frames)), _FRAMES_SAMPLED)):
        return True
    if len(frames) > 1 and _stays_negative(frames):
        return False
    mean = sum(frames, np.zeros(frames.shape[1:]))
    # A still image has no mean over time to quieten its noise.
    return bool(-mean.min() < (0.1 if len(frames) > 1 else 0.3) * mean.max())


def _stays_negative(frames: Stack) -> bool:
    """Whether many values are well below zero in one frame and the next, as noise is not."""
    pairs = [(frames[k - 1], frames[k]) for k in evenly(range(1, len(frames)), _FRAMES_SAMPLED)]
    lasting, negative = np.mean(
        [[np.mean((a < 0) & (b < 0)), np.mean(a < 0)] for a, b in pairs], axis=0
    )
    depth = np.mean([np.mean(np.minimum(a, 0)) / -(np.mean(np.abs(a)) or 1) for a, _ in pairs])
    return bool(lasting > 0.65 * negative and depth > 0.05)


def _loops(frames: Stack) -> bool:
    def step(k: int) -> float:
        return float(np.linalg.norm(frames[k] - frames[k - 1]))

    return step(0) <= _LOOP_SLACK * max(map(step, evenly(range(1, len(frames)), _FRAMES_SAMPLED)))


def _grid(frames: Stack, header: Header, axes: Mapping[str, Axis]) -> Grid:
    """An axis that is unknown gets the config's default range."""
    nt, nx, ny = frames.shape
    x, y = axes.get("x") or SpaceAxis(points=nx).build(), SpaceAxis(points=ny).build()
    if aspect := header.pixel[1] / header.pixel[0] if header.pixel else header.aspect:
        half = ny * x.step * aspect / 2
        y = replace(y, start=-half, end=half)
    t = None
    if nt > 1:
        loops = header.loops
        if loops is None:  # Frames that have dates happened once.
            loops = header.hours is None and _loops(frames)
        t = axes.get("t") or TimeAxis(points=nt).build()
        t = replace(t, boundary="periodic" if loops else "open")
    return Grid.of(t, x, axes.get("y") or y)


def _observation(header: Header, grid: Grid, flux: float | None, name: str) -> dict[str, Any]:
    keys = header.facts | {"mjd": header.mjd or None, "flux": flux if flux and flux > 0 else None}
    if header.pixel:
        keys["field_of_view"] = grid.x.points * header.pixel[0] / MICROARCSECOND
    if header.hours is not None and len(header.hours) > 1:
        first, step = float(header.hours[0]), float(header.hours[1] - header.hours[0])
        # By default it is observed from its first frame, to its last or for a day.
        day, start = divmod(round(first, 9), 24)
        length = min(step * (grid.t.points - (not grid.t.periodic)), _LONGEST_NIGHT)
        keys |= {"duration": step * grid.t.points, "hours": [start, start + length]}
        if header.mjd:
            keys |= {"mjd": header.mjd + int(day), "epoch": header.mjd + first / 24}
    keys = {key: value for key, value in keys.items() if value is not None}
    validate(ObservationConfig, from_mapping(keys, f"the header of {name}"))
    return keys


def source_facts(name: Any, ra: float, dec: float, frequency: float) -> dict[str, Any]:
    """Keys of `observation`, from hours, degrees and Hz. NaN or zeros say that they are unknown."""
    facts: dict[str, Any] = {"frequency": frequency} if frequency >= 1e6 else {}
    if math.isfinite(ra + dec) and (ra or dec):
        facts["source"] = {"name": str(name or "SOURCE"), "ra": ra % 24, "dec": dec}
    return facts
