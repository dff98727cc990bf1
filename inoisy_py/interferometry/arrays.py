"""Telescope arrays: the built-in ones, and the user's files."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from inoisy_py.config.tables import read_table
from inoisy_py.errors import InputError

# Geocentric X, Y, Z in metres, and SEFDs in Jy. The 2017 array is as eht-imaging describes it, and
# the larger one is that of Levis et al. (2021).
_SITES = {
    "PDB": (4523998.4, 468045.24, 4460309.76),
    "PV": (5088967.9, -301681.6, 3825015.8),
    "SMT": (-1828796.2, -5054406.8, 3427865.2),
    "SMA": (-5464523.4, -2493147.08, 2150611.75),
    "LMT": (-768713.9637, -5988541.7982, 2063275.9472),
    "ALMA": (2225061.164, -5440057.37, -2481681.15),
    "SPT": (0.01, 0.01, -6359609.7),
    "APEX": (2225039.53, -5441197.63, -2479303.36),
    "JCMT": (-5464584.68, -2493001.17, 2150653.98),
    "CARMA": (-2397431.3, -4482018.9, 3843524.5),
    "KP": (-1995678.84, -5037317.697, 3357328.025),
    "GLT": (1500692.0, -1191735.0, 6066409.0),
    "HAY": (1492420.4965, -4457272.10037, 4296891.72893),
    "PIKES": (-1292058.67099, -4807190.10901, 3981241.60693),
    "BAJA": (-2352576.31173, -4940331.41122, 3271508.49374),
    "GAM": (5627251.83789, 1632172.52014, -2517405.60946),
    "KAUAI": (-5547583.15126, -2073328.69989, 2367861.8559),
    "KEN": (5077092.35557, 3868758.28852, -16691.393515),
    "BOL": (2282100.27386, -5685901.71836, -1785763.38112),
    "VLT": (1946473.62308, -5467592.1824, -2642703.01185),
    "DRAK": (4850818.24138, 2718443.00852, -3120751.59707),
}
_SEFDS: dict[str, dict[str, tuple[float, ...]]] = {
    "eht2017": {
        "PV": (3600, 3600),
        "SMT": (14400, 14400),
        "SMA": (5600, 6500),
        "LMT": (3600, 3600),
        "ALMA": (70, 70),
        "SPT": (16900, 16900),
        "APEX": (4900, 4900),
        "JCMT": (10000, 10000),
    },
    "levis21": {
        "PDB": (1500,),
        "PV": (1400,),
        "SMT": (5000,),
        "SMA": (4900,),
        "LMT": (600,),
        "ALMA": (90,),
        "SPT": (5000,),
        "APEX": (3500,),
        "JCMT": (6000,),
        "CARMA": (10000,),
        "KP": (10000,),
        "GLT": (10000,),
        "HAY": (2500,),
        "PIKES": (10000,),
        "BAJA": (10000,),
        "GAM": (10000,),
        "KAUAI": (10000,),
        "KEN": (10000,),
        "BOL": (10000,),
        "VLT": (10000,),
        "DRAK": (10000,),
    },
}
_GROUND = (6.3e6, 6.4e6)


@dataclass(frozen=True)
class Station:
    name: str
    position: tuple[float, ...]
    sefd_right: float
    sefd_left: float


def load_array(name: str, orbiting: Collection[str] = ()) -> list[Station]:
    """Those stations that have an orbit are at 0 0 0."""
    if name in _SEFDS:
        stations = [Station(n, _SITES[n], sefd[0], sefd[-1]) for n, sefd in _SEFDS[name].items()]
    else:
        stations = _read_array(Path(name), orbiting)
    for stray in sorted(set(orbiting) - {s.name for s in stations if not any(s.position)}):
        raise InputError(
            f"observation.orbits.{stray}: the array has no such station at 0 0 0; add its row to "
            "an array file"
        )
    return stations


def _read_array(path: Path, orbiting: Collection[str]) -> list[Station]:
    """Rows of name, X, Y, Z, and one SEFD or two; any further columns are ignored."""
    stations: dict[str, Station] = {}
    for row in read_table(path, "array file", range(1, 5))[1]:
        name, position = row.name(0), tuple(row.number(column) for column in (1, 2, 3))
        sefds = row.number(4), row.number(5 if len(row.cells) > 5 else 4)
        if name in stations:
            raise InputError(f"{row.place}: {name} is there already; give each row a new name")
        if not any(position) and name not in orbiting:
            raise InputError(
                f"{row.place}: 0 0 0 marks {name} as a station in space, which needs an orbit; "
                f"give one in km and degrees: observation.orbits: {{{name}: {{radius: 26560, "
                "inclination: 55}}"
            )
        if any(position) and not _GROUND[0] < math.hypot(*position) < _GROUND[1]:
            raise InputError(f"{row.place}: {name} is not on the ground; give X, Y, Z in metres")
        if min(sefds) <= 0:
            raise InputError(f"{row.place}: the SEFD of {name} must be above zero")
        stations[name] = Station(name, position, *sefds)
    if not 2 <= len(stations) <= 255:
        raise InputError(f"{path} has {len(stations)} stations; an array needs from 2 to 255")
    return list(stations.values())
