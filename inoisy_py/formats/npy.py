"""NumPy's file of one array, on (t, x, y)."""

from pathlib import Path

import numpy as np

from inoisy_py.data.arrays import as_frames
from inoisy_py.data.frames import Frames
from inoisy_py.data.imported import Header, imported
from inoisy_py.data.movie import Movie
from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array
from inoisy_py.progress import log, track

NAME = "a NumPy array"
BYTES_PER_NODE = 8


def recognises(probe: Probe) -> bool:
    return probe.begins(b"\x93NUMPY")


def _mapped(path: Path) -> Array:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path} as one array from numpy.save: {error}") from None


def read(path: Path) -> Movie:
    whole = as_frames(_mapped(path), str(path))
    if len(whole) > 1:
        log.info("%s is read as (t, x, y); an array on (t, y, x) would turn the wrong way", path)
    if whole.flags.c_contiguous and len(whole) > 1:
        # Pages of a mapping count as our memory for as long as it lasts.
        place = path.absolute()
        whole = Stack(whole.shape, whole.dtype, lambda k: np.array(_mapped(place)[k]))
    return imported({"I": whole}, NAME, path, Header())


def write(movie: Movie, path: Path) -> None:
    frames = Frames(movie)
    shape = frames.grid.shape[frames.grid.still :]
    dtype = np.dtype(np.float32 if frames.stored.dtype == np.float32 else float)
    with path.open("wb") as file:
        header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for k in track(range(len(frames)), "frames"):
            file.write(frames[k].astype(dtype).tobytes())
