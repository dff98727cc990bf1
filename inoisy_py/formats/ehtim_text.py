"""eht-imaging's text image: a header, then rows of x and y in arcseconds, and I, Q, U in Jy."""

import math
import re
from pathlib import Path

import numpy as np

from inoisy_py.config.tables import read_table
from inoisy_py.config.text import parse_decimal, read_text
from inoisy_py.data.imported import Header, imported, source_facts
from inoisy_py.data.movie import Movie
from inoisy_py.errors import InputError
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array

NAME = "eht-imaging's text image"
_WHAT, _MAX_BYTES = "text image", 500_000_000
_ARCSECOND = math.radians(1 / 3600)
_NUMBER = r"[-+\u2212]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"


def recognises(probe: Probe) -> bool:
    return all(re.search(rb"#.{0,4}FOV%b\W*:" % axis, probe.text, re.I) for axis in (b"X", b"Y"))


def read(path: Path) -> Movie:
    top = read_text(path, _WHAT, _MAX_BYTES)[:4000]

    def line(key: str) -> str:
        found = re.search(rf"#.{{0,4}}\b{key}\W*?:(.*)", top, re.I)
        return found[1].strip(' \t",;') if found else ""

    def numbers(key: str, count: int) -> list[float]:
        found = [float(parse_decimal(n.replace(",", "."))) for n in re.findall(_NUMBER, line(key))]
        return found[:count] if len(found) >= count else [math.nan] * count

    def sexagesimal(key: str) -> float:
        parts = numbers(key, 3)
        sign = -1 if line(key)[:1] in ("-", "\u2212") else 1
        return sign * float(np.abs(parts) @ [1, 1 / 60, 1 / 3600])

    (nx, width), (ny, height) = numbers("FOVX", 2), numbers("FOVY", 2)
    rows = read_table(path, _WHAT, range(3))[1]
    if not len(rows) == nx * ny > 0:
        raise InputError(
            f"{path} has {len(rows)} pixels, but its FOVX and FOVY lines give {nx:g} x {ny:g}; "
            "save it again"
        )
    stokes = "IQU" if len(rows[0].cells) >= 5 else "I"
    table = np.array([[row.number(n) for n in range(2 + len(stokes))] for row in rows])
    east, north, *fluxes = np.moveaxis(_in_order(table, path, int(nx), int(ny)), 2, 0)
    # The header rounds the size to a microarcsecond, and the columns do not.
    pixel = [
        _ARCSECOND * float(np.ptp(column) / (count - 1) if count > 1 else size)
        for column, count, size in ((east, nx, width), (north, ny, height))
    ]
    if math.isclose(*pixel, rel_tol=1e-3):
        pixel[1] = pixel[0]
    (mjd,), (gigahertz,) = numbers("MJD", 1), numbers("RF", 1)
    header = Header(
        pixel=(pixel[0], pixel[1]),
        mjd=int(mjd) if 0 < mjd < 1e6 else None,
        janskys=1.0,
        facts=source_facts(line("SRC"), sexagesimal("RA"), sexagesimal("DEC"), 1e9 * gigahertz),
    )
    return imported({s: f[None] for s, f in zip(stokes, fluxes, strict=True)}, NAME, path, header)


def _in_order(table: Array, path: Path, nx: int, ny: int) -> Array:
    """On (west, north, column), by each row's own position."""
    pixels = table[np.lexsort((table[:, 1], -table[:, 0]))].reshape(nx, ny, -1)
    east, north = pixels[..., 0], pixels[..., 1]
    is_grid = not (np.ptp(east, axis=1).any() or np.ptp(north, axis=0).any())
    if not (is_grid and np.diff(east[:, 0]).all() and np.diff(north[0]).all()):
        raise InputError(f"{path}: its x and y are not a grid of {nx} x {ny}; save it as FITS")
    return pixels
