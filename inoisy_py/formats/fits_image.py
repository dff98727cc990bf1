"""A FITS image, or a cube of them in time."""

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.imported import imported
from inoisy_py.data.movie import Movie
from inoisy_py.data.sky_movie import SkyMovie, on_the_sky
from inoisy_py.data.stack import Stack, mapped
from inoisy_py.errors import InputError
from inoisy_py.formats.aips.container import fits_module
from inoisy_py.formats.fits_header import Arrangement, Cards
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array
from inoisy_py.progress import log, track

NAME = "a FITS image"
BYTES_PER_NODE = 8
_BLOCK = 2880


def recognises(probe: Probe) -> bool:
    if not probe.start.startswith(b"SIMPLE  =") or re.search(
        rb"NAXIS1  = +0\b", probe.start[:_BLOCK]
    ):
        return False
    if re.search(rb"NAXIS   = +[2-9]", probe.start[:_BLOCK]):
        return True
    try:  # The image may be in an extension.
        with warnings.catch_warnings(action="ignore"), fits_module().open(probe.path) as units:
            return bool(_images(units))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _images(units: Any) -> list[Any]:
    return [unit for unit in units if unit.is_image and unit.header["NAXIS"] >= 2]


def read(path: Path) -> Movie:
    fits, units = fits_module(), None
    try:
        with warnings.catch_warnings(action="ignore"):
            # A compressed file cannot be read in parts without starting again each time.
            units = fits.open(path, memmap=False)
            image = _images(units)[0]
            cards = Cards(
                image.header if image is units[0] else image.header + _keys_of(units[0], image),
                path,
            )
            arrangement, header = cards.read()
            planes = _planes(_images(units), cards, arrangement, path)
            for plane in planes.values():
                plane[-1]  # A file that is cut short shows it here.
            return imported(planes, NAME, path, header, close=units.close)
    except BaseException as error:
        if units is not None:
            units.close()
        faults = OSError, ValueError, TypeError, KeyError, IndexError, fits.VerifyError
        if isinstance(error, faults) and not isinstance(error, InputError):
            raise InputError(f"{path} is cut short or damaged; copy it again ({error})") from None
        raise


def _keys_of(primary: Any, extension: Any) -> list[Any]:
    """Those that an extension inherits."""
    return [card for card in primary.header.cards if card.keyword not in extension.header]


def _planes(images: list[Any], cards: Cards, axes: Arrangement, path: Path) -> dict[str, Stack]:
    """Q and U are along a STOKES axis or, as eht-imaging has them, in extensions of their own."""
    codes = cards.values_along(axes.stokes).round().tolist() if axes.stokes else [1]
    if 1 not in codes:
        raise InputError(f"{path} has no Stokes I along its STOKES axis; image that instead")
    places = {s: (images[0], codes.index(n)) for n, s in enumerate("IQU", 1) if n in codes}
    for unit in images[1:]:
        name = str(unit.header.get("STOKES", unit.name)).strip().upper()
        if name in ("Q", "U") and unit.shape == images[0].shape:
            places.setdefault(name, (unit, 0))
    is_packed, planes = Probe(path).is_packed, dict[str, Stack]()
    for name in "IQU" if len(places) == 3 else "I":
        unit, index = places[name]
        planes[name] = _Plane(unit.data if is_packed else unit.section, axes, index, path)
    # Cosmologists' angle runs the other way round.
    if "U" in planes and str(images[0].header.get("POLCCONV", "")).upper().startswith("COSMO"):
        planes["U"] = mapped(planes["U"], np.negative)
    return planes


class _Plane(Stack):
    """One Stokes parameter on (t, x, y)."""

    def __init__(self, values: Any, axes: Arrangement, stokes: int, path: Path) -> None:
        self._values, self._axes, self._stokes, self._path = values, axes, stokes, path
        self._has_blanks = False
        shape = [values.shape[-abs(n)] if n else 1 for n in (axes.time, axes.x, axes.y)]
        super().__init__(tuple(shape), float, self._frame)

    def _frame(self, k: int) -> Array:
        axes = self._axes
        where = {
            axes.time: k,
            axes.stokes: self._stokes,
            abs(axes.x): slice(None),
            abs(axes.y): slice(None),
        }
        frame = np.asarray(
            self._values[tuple(where.get(n, 0) for n in range(len(self._values.shape), 0, -1))],
            float,
        )
        frame = frame.T if abs(axes.x) < abs(axes.y) else frame
        if (blanks := np.isnan(frame)).any():
            if not self._has_blanks:
                log.warning("%s has blank pixels, which are taken as zero", self._path)
            frame, self._has_blanks = np.where(blanks, 0, frame), True
        return frame[:: np.sign(axes.x), :: np.sign(axes.y)]


def check(movie: Movie) -> None:
    fits_module()


def write(movie: Movie, path: Path) -> None:
    sky = on_the_sky(movie)
    if "Q" in sky.planes:  # eht-imaging takes a STOKES axis only if it has all four.
        sky = replace(sky, planes=sky.planes | {"V": np.broadcast_to(0.0, sky.planes["I"].shape)})
    with path.open("wb") as file:
        file.write(_header(sky).tostring().encode())
        for frames in sky.planes.values():
            for k in track(range(len(frames)), "frames"):
                file.write(frames[k].T.astype(">f8").tobytes())
        file.write(bytes(-file.tell() % _BLOCK))


def _header(sky: SkyMovie) -> Any:
    (count, nx, ny), source, clock = sky.planes["I"].shape, sky.settings.source, sky.clock
    width, height = map(math.degrees, sky.pixel)
    # Each: its length, type, unit, reference pixel, the value there, and its step.
    axes = [
        (nx, "RA---SIN", "deg", (nx + 1) / 2, 15 * source.ra, -width),
        (ny, "DEC--SIN", "deg", (ny + 1) / 2, source.dec, height),
        (count, "TIME", "s", 1.0, 3600 * clock.start, 3600 * clock.hours_per_frame),
    ][: 2 + (count > 1)]
    axes += [(len(sky.planes), "STOKES", "", 1.0, 1.0, 1.0)] * (len(sky.planes) > 1)
    header = fits_module().Header({"SIMPLE": True, "BITPIX": -64, "NAXIS": len(axes)})
    for keys in (["NAXIS"], ["", "CTYPE", "CUNIT", "CRPIX", "CRVAL", "CDELT"]):
        for n, axis in enumerate(axes, 1):
            header.update({f"{key}{n}": v for key, v in zip(keys, axis, strict=False) if key})
    first = clock.mjd + clock.start / 24
    header.update({"RADESYS": "FK5", "EQUINOX": 2000.0, "TIMESYS": "UTC", "MJD-OBS": first})
    header.update({"MJDREF": float(clock.mjd), "LOOPS": clock.t.periodic} if count > 1 else {})
    header.update({"BUNIT": "Jy/pixel"} if sky.is_in_janskys else {})
    header.update({"POLCCONV": "IAU"} if len(sky.planes) > 1 else {})
    name = "".join(c if c.isascii() and c.isprintable() else "_" for c in source.name)[:30]
    # These are the ones that eht-imaging reads.
    header.update(OBJECT=name, OBSRA=15 * source.ra, OBSDEC=source.dec, MJD=first)
    header.update(FREQ=sky.settings.frequency)
    return header
