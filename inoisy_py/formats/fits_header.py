"""What the header of a FITS image says: which axis is which, and the sky, times and unit."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.imported import Header, source_facts
from inoisy_py.data.sky import SPEED_OF_LIGHT
from inoisy_py.errors import InputError
from inoisy_py.formats.aips.container import number_of, text, value_of
from inoisy_py.grid import Array
from inoisy_py.progress import log

_ROLES = {
    "east": r"RA(-.*)?|.LON.*|..LN(-.*)?",
    "north": r"DEC(-.*)?|.LAT.*|..LT(-.*)?",
    "time": r"TIME|T|MJD|JD|UTC?|UT1|TAI|TT|TDB|FRAME",
    "stokes": r"STOKES",
    "frequency": r"(FREQ|VRAD|VOPT|VELO|FELO|WAVE|AWAV|ENER|ZOPT).*",
}
_DEGREES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / math.pi, "arcmin": 1 / 60}
_DEGREES |= {"arcsec": 1 / 3600, "mas": 1e-3 / 3600, "uas": 1e-6 / 3600, "muas": 1e-6 / 3600}
_HOURS = {"s": 1 / 3600, "sec": 1 / 3600, "min": 1 / 60, "h": 1.0, "hr": 1.0, "hour": 1.0}
_HOURS |= {"hours": 1.0, "d": 24.0, "day": 24.0, "days": 24.0}
_JANSKYS_PER_KELVIN = 2 * 1.380649e-23 * 1e26 / SPEED_OF_LIGHT**2
_MJD_ZERO = 2400000.5


@dataclass(frozen=True)
class Arrangement:
    """FITS axes, counted from 1. `x` and `y` are negative if they run backwards."""

    x: int
    y: int
    time: int | None
    stokes: int | None


class Cards:
    def __init__(self, header: Any, path: Path) -> None:
        self._header, self._path = header, path
        self._axes = range(1, header["NAXIS"] + 1)
        self._roles = self._find_roles()

    def _word(self, key: str) -> str:
        return text(value_of(self._header, key, ""))

    def _number(self, *keys: str) -> float:
        """The first that it has, or NaN."""
        values = (number_of(self._header, key, math.nan) for key in keys)
        return next((value for value in values if math.isfinite(value)), math.nan)

    def _find_roles(self) -> dict[str, int]:
        roles = {
            role: n
            for n in self._axes
            for role, pattern in _ROLES.items()
            if re.fullmatch(pattern, self._word(f"CTYPE{n}").upper())
        }
        rest = [n for n in self._axes if n not in roles.values()]
        for role in ("east", "north"):
            if role not in roles and rest:
                roles[role] = rest.pop(0)
        long = [n for n in rest if self._header[f"NAXIS{n}"] > 1]
        if long and "time" not in roles:
            roles["time"] = long.pop(0)
        long += [n for n in [roles.get("frequency")] if n and self._header[f"NAXIS{n}"] > 1]
        if long or not {"east", "north"} <= roles.keys():
            names = ", ".join(
                f"{self._word(f'CTYPE{n}') or 'unnamed'} ({self._header[f'NAXIS{n}']})"
                for n in self._axes
            )
            raise InputError(
                f"{self._path} has the axes {names}, but a movie has two on the sky and one in "
                "time; cut out one plane, or name the time axis TIME in its CTYPE"
            )
        return roles

    def values_along(self, n: int) -> Array:
        step = self._number(f"CD{n}_{n}", f"CDELT{n}")
        step = np.nan_to_num(step, nan=1.0) * number_of(self._header, f"PC{n}_{n}", 1.0)
        pixels = np.arange(1, self._header[f"NAXIS{n}"] + 1)
        first = number_of(self._header, f"CRPIX{n}", 1.0)
        return number_of(
            self._header, f"CRVAL{n}", first * (self._word(f"CTYPE{n}") == "STOKES")
        ) + step * (pixels - first)

    def _sky_vectors(self) -> Array | None:
        """Each column is a step along one of the two axes, in radians east and north."""
        from astropy.wcs import WCS

        axes = self._roles["east"], self._roles["north"]
        units = [self._word(f"CUNIT{n}").lower() for n in axes]
        is_sky = re.fullmatch(_ROLES["east"], self._word(f"CTYPE{axes[0]}").upper())
        scales = [f"{key}{n}" for n in axes for key in ("CDELT", f"CD{axes[0]}_", f"PC{axes[0]}_")]
        if not (is_sky or units[0] in _DEGREES) or math.isnan(self._number(*scales)):
            return None
        if unknown := [unit for unit in units if unit and unit not in _DEGREES]:
            raise InputError(f"{self._path}: CUNIT {unknown[0]!r} is no angle; write deg or uas")
        # Only the linear part, of these two axes, so that sloppy cards elsewhere do no harm.
        linear: dict[str, float] = {}
        for i, a in enumerate(axes, 1):
            linear |= {f"{key}{i}": self._number(f"{key}{a}") for key in ("CDELT", "CROTA")}
            for j, b in enumerate(axes, 1):
                linear[f"CD{i}_{j}"] = self._number(f"CD{a}_{b}")
                linear[f"PC{i}_{j}"] = self._number(f"PC{a}_{b}", f"PC{a:02}_{b:02}")
        cards = {key: value for key, value in linear.items() if math.isfinite(value)}
        with warnings.catch_warnings(action="ignore"):
            try:
                matrix = WCS(
                    cards | {"CTYPE1": "RA---SIN", "CTYPE2": "DEC--SIN"}
                ).pixel_scale_matrix
            except ValueError:
                matrix = np.zeros((2, 2))
        sizes = np.hypot(*matrix)
        if not sizes.all() or abs(matrix[:, 0] @ matrix[:, 1]) > 1e-3 * sizes.prod():
            raise InputError(f"{self._path}: its pixels are skewed or have no size; regrid it")
        return np.radians(matrix * [[_DEGREES[unit or "deg"]] for unit in units])

    def read(self) -> tuple[Arrangement, Header]:
        x, y = self._roles["east"], self._roles["north"]
        pixel, facts = None, self._source()
        if (vectors := self._sky_vectors()) is None:
            log.info("%s gives no scale; its first axis runs right, and its second up", self._path)
        else:
            steps = {
                sign * n: sign * v
                for n, v in zip((x, y), vectors.T, strict=True)
                for sign in (1, -1)
            }
            y = max(steps, key=lambda n: steps[n][1] / np.hypot(*steps[n]))
            west = np.array([-steps[y][1], steps[y][0]])
            x = max(steps, key=lambda n: steps[n] @ west / np.hypot(*steps[n]))
            pixel = float(np.hypot(*steps[x])), float(np.hypot(*steps[y]))
            if angle := round(math.degrees(math.atan2(*steps[y])), 9):
                facts["position_angle"] = angle
        mjd, hours = self._times()
        loops = value_of(self._header, "LOOPS")
        header = Header(
            pixel=pixel,
            aspect=1.0,
            hours=hours,
            mjd=mjd,
            loops=loops if isinstance(loops, bool) else None,
            janskys=self._janskys(pixel, facts.get("frequency")),
            facts=facts,
        )
        return Arrangement(x, y, self._roles.get("time"), self._roles.get("stokes")), header

    def _source(self) -> dict[str, Any]:
        east, north, spectral = (self._roles.get(role) for role in ("east", "north", "frequency"))
        is_equatorial = self._word(f"CTYPE{east}").upper().startswith("RA")
        ra = self._number(*[f"CRVAL{east}"] * is_equatorial) or math.nan
        ra, dec = (
            (ra, self._number(f"CRVAL{north}"))
            if math.isfinite(ra)
            else (self._number("OBSRA"), self._number("OBSDEC"))
        )
        is_hertz = self._word(f"CTYPE{spectral}").upper().startswith("FREQ")
        frequency = self._number(*[f"CRVAL{spectral}"] * is_hertz, "FREQ", "RESTFRQ", "RESTFREQ")
        return source_facts(self._word("OBJECT"), ra / 15, dec, frequency)

    def _times(self) -> tuple[int | None, Array | None]:
        """The day, and each frame's hours since it began."""
        n = self._roles.get("time")
        kind, unit = (
            self._word(f"CTYPE{n}").upper(),
            self._word(f"CUNIT{n}") or self._word("TIMEUNIT"),
        )
        zero = self._number("MJDREF", "MJD-OBS", "MJD")
        if math.isnan(zero) and re.match(r"\d{4}-\d\d-\d\d", date := self._word("DATE-OBS")):
            try:
                since = np.datetime64(date) - np.datetime64("1858-11-17")
                zero = float(since / np.timedelta64(1, "D"))
            except ValueError:
                zero = math.nan
        if kind in ("MJD", "JD"):
            zero, unit = -_MJD_ZERO * (kind == "JD"), "d"
        # The standard's unit is the second. An unnamed axis with no unit only counts frames.
        per_unit = _HOURS.get(unit.lower() or ("s" if kind not in ("", "T", "FRAME") else ""))
        if n is None or per_unit is None or math.isnan(self._number(f"CDELT{n}", f"CD{n}_{n}")):
            return (int(zero) if 0 < zero < 1e6 else None), None
        hours = self.values_along(n) * per_unit
        if not 0 < (start := zero + hours[0] / 24) < 1e6:
            return None, hours - min(hours[0], 0)
        return int(start), hours + 24 * (zero - int(start))

    def _janskys(self, pixel: tuple[float, float] | None, frequency: float | None) -> float | None:
        unit = re.sub(r"[\s*^]", "", self._word("BUNIT").lower())
        found = re.fullmatch(r"([mu]?)jy(?:/(\w+)|\.?(\w+)-[12])?", unit)
        area, factor = math.prod(pixel) if pixel else math.nan, math.nan
        if found:
            per = (found[2] or found[3] or "pixel").removesuffix("2")
            beam = math.radians(self._number("BMAJ")) * math.radians(self._number("BMIN"))
            areas = {
                "pixel": area,
                "pix": area,
                "sr": 1,
                "beam": math.pi * beam / (4 * math.log(2)),
            }
            areas |= {name: math.radians(size) ** 2 for name, size in _DEGREES.items()}
            pixels = 1 if per.startswith("pix") else area / (areas.get(per) or math.nan)
            factor = {"": 1, "m": 1e-3, "u": 1e-6}[found[1]] * pixels
            factor *= 1e9 if self._word("BUNIT").startswith("MJy") else 1
        elif unit == "k" and frequency:
            factor = _JANSKYS_PER_KELVIN * frequency**2 * area
        if unit and math.isnan(factor):
            log.warning("%s: its unit %r gives no flux; give observation.flux", self._path, unit)
        return factor if factor > 0 else None
