"""eht-imaging's HDF5 movie: I(t, row, column) in Jy per pixel; row 0 north, column 0 east."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.analysis.frames import Frames
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.interferometry.sky import Clock, pixel_size
from inoisy_py.storage.arrays import editing
from inoisy_py.storage.staging import check_output, staged

_SLACK_HOURS = 2e-6


def check_export(frames: Frames, path: Path, force: bool, inputs: list[Path]) -> None:
    if not math.isclose(frames.grid.x.step, frames.grid.y.step, rel_tol=1e-6):
        raise InputError("eht-imaging needs square pixels; give x and y the same step")
    check_output(path, 8 * frames.grid.size, force, inputs)


def export_movie(
    frames: Frames, scale: float, config: ObservationConfig, path: Path, force: bool
) -> None:
    grid, source = frames.grid, config.source
    clock = Clock.of(grid.t, config)
    header: dict[str, Any] = {
        "mjd": config.mjd,
        "psize": pixel_size(grid, config),
        "ra": source.ra,
        "dec": source.dec,
    }
    header |= {"rf": config.frequency, "source": source.name, "polrep": "stokes", "pol_prim": "I"}
    with staged(path, force) as partial, editing(partial, "w") as file:
        attributes = file.create_dataset("header", (0,), "S10").attrs
        for name, value in header.items():
            attributes[name] = np.bytes_(str(value).encode("ascii", "replace"))
        times = clock.start + clock.hours_per_frame * np.arange(len(frames))
        # UVFITS rounds its times, and eht-imaging refuses one that is a hair outside the movie.
        times[0], times[-1] = max(times[0] - _SLACK_HOURS, 0), times[-1] + _SLACK_HOURS
        file["times"] = times
        images = file.create_dataset("I", (len(frames), grid.y.points, grid.x.points), float)
        for k, frame in enumerate(frames):
            images[k] = scale * frame.T[::-1]


def is_ehtim_movie(file: Any) -> bool:
    return "I" in file and "header" in file


def ehtim_frames(file: Any) -> Array:
    """With our axes, (t, x, y)."""
    return np.swapaxes(np.asarray(file["I"])[:, ::-1], 1, 2)
