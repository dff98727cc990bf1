"""eht-imaging's HDF5 movie: I, Q and U on (t, row, column) in Jy per pixel, from the north-east."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.imported import Header, imported, source_facts
from inoisy_py.data.movie import Movie, grid_of
from inoisy_py.data.sky import ROUNDING_OF_TIMES
from inoisy_py.data.sky_movie import on_the_sky
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.formats.probe import Probe
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.progress import log, track
from inoisy_py.storage.arrays import editing

NAME = "eht-imaging's HDF5 movie"
BYTES_PER_NODE = 8


def recognises(probe: Probe) -> bool:
    names = probe.hdf5_datasets | probe.hdf5_groups
    return "header" in names and ("I" in names or {"RR", "LL"} <= names)


def read(path: Path) -> Movie:
    file = open_hdf5(path)
    try:
        return imported(_planes(file, path), NAME, path, _header(file), close=file.close)
    except BaseException:
        file.close()
        raise


def _planes(file: Any, path: Path) -> dict[str, Stack]:
    planes = {"I": _mean_of(file, ["I"] if "I" in file else ["RR", "LL"], path)}
    if "Q" in file and "U" in file:
        return planes | {stokes: _mean_of(file, [stokes], path) for stokes in "QU"}
    if "RL" in file:  # eht-imaging drops the imaginary part as it saves this.
        log.warning("%s: only I is read of circular hands; save it as Stokes parameters", path)
    return planes


def _mean_of(file: Any, names: list[str], path: Path) -> Stack:
    hands = [file[name] for name in names]
    if any(getattr(hand, "ndim", 0) != 3 or hand.dtype.kind not in "fiu" for hand in hands):
        raise InputError(f"{path}: /{names[0]} must be real numbers on (time, row, column)")
    count, rows, columns = hands[0].shape

    def frame(k: int) -> Any:
        return np.mean([hand[k] for hand in hands], axis=0)[::-1].T

    return Stack((count, columns, rows), hands[0].dtype, frame)


def _header(file: Any) -> Header:
    def text(name: str) -> str:
        value = np.ravel(file["header"].attrs.get(name, ""))[0]
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    def number(name: str) -> float:
        try:
            return float(text(name))
        except ValueError:
            return math.nan

    pixel, mjd = number("psize"), number("mjd")
    return Header(
        pixel=(pixel, pixel) if pixel > 0 else None,
        aspect=1.0,
        hours=np.ravel(file["times"][()]).astype(float) if "times" in file else None,
        mjd=int(mjd) if 0 < mjd < 1e6 else None,
        loops={"yes": True, "no": False}.get(text("loops")),
        janskys=1.0 if text("unit") != "arbitrary" else None,
        facts=source_facts(text("source"), number("ra"), number("dec"), number("rf")),
    )


def check(movie: Movie) -> None:
    if not math.isclose(grid_of(movie).x.step, grid_of(movie).y.step, rel_tol=1e-6):
        raise InputError("eht-imaging needs square pixels; give x and y the same step")


def write(movie: Movie, path: Path) -> None:
    sky = on_the_sky(movie)
    source, times = sky.settings.source, sky.clock.hours
    header: dict[str, Any] = {"mjd": sky.clock.mjd, "psize": sky.pixel[0]}
    header |= {"source": source.name, "ra": source.ra, "dec": source.dec}
    header |= {"rf": sky.settings.frequency, "polrep": "stokes", "pol_prim": "I"}
    # eht-imaging passes over these two.
    header["loops"] = "yes" if sky.clock.t.periodic else "no"
    header["unit"] = "Jy/pixel" if sky.is_in_janskys else "arbitrary"
    # UVFITS rounds its times, and eht-imaging refuses one that is a hair outside the movie.
    times[0] -= ROUNDING_OF_TIMES * bool(times[0])
    times[-1] += ROUNDING_OF_TIMES
    with editing(path, "w") as file:
        attributes = file.create_dataset("header", (0,), "S10").attrs
        for name, value in header.items():
            attributes[name] = np.bytes_(str(value).encode("ascii", "replace"))
        file["times"] = times
        for stokes, frames in sky.planes.items():
            count, columns, rows = frames.shape
            images = file.create_dataset(stokes, (count, rows, columns), float)
            for k in track(range(count), "frames"):
                images[k] = frames[k].T[::-1]
