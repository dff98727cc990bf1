"""The EHT's CSV tables: time, two stations, u, v, amplitude, phase and sigma."""

import os
import re
from pathlib import Path

import numpy as np

from inoisy_py.config.observation import SOURCES
from inoisy_py.config.tables import read_table
from inoisy_py.data.observation import Observation
from inoisy_py.errors import InputError
from inoisy_py.formats.probe import Probe
from inoisy_py.storage.text_files import csv_text, write_text

NAME = "a table of visibilities"
_COLUMNS = (
    "time(UTC)",
    "T1",
    "T2",
    "U(lambda)",
    "V(lambda)",
    "Iamp(Jy)",
    "Iphase(d)",
    "Isigma(Jy)",
)
_CELL = re.compile(r"([a-z]\w*)(?: ?[(\[]([^)\]]*)[)\]])?")
_SAME_UNITS = {
    "utc": ("ut", "h", "hr", "hours"),
    "d": ("deg", "degrees"),
    "lambda": ("wavelengths",),
}
_FIRST_LINE = re.compile(
    r"SRC: ?(.*?)\W+DATE\(MJD\): ?(\d+)\W+FREQ: ?(\d+(?:[.,]\d+)?) ?GHz", re.IGNORECASE
)


def recognises(probe: Probe) -> bool:
    return bool(re.search(rb"SRC:.*DATE\(MJD\):", probe.text, re.IGNORECASE))


def read_csv(path: str | os.PathLike[str]) -> Observation:
    """The EHT's .csv or .txt table. Its header, if it has one, says which column is which.

    It has no station positions or bandwidth. `ra` and `dec` are NaN, but for Sgr A* and M87.

    Args:
        path: The file.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> data = ip.observe(disk, observation={"times": 4, "field_of_view": 100})
        >>> data.save("night.csv")
        >>> len(read_csv("night.csv")) == len(data)
        True
    """
    header = _Header(Path(path))
    above, rows = read_table(Path(path), "table of visibilities", header.numeric_columns)
    found = next(filter(None, (_FIRST_LINE.search(",".join(row.cells)) for row in above)), None)
    if found is None:
        raise InputError(
            f"{path} must start with a line such as #SRC:M87,DATE(MJD):57853,FREQ:227.07GHz"
        )
    for row in rows:
        if len(row.cells) > header.count:
            raise InputError(
                f"{row.place}: too many columns; write decimal points, not decimal commas"
            )
    when, one, other, *measured = header.columns
    time, u, v, amplitude, phase, sigma = np.array(
        [[row.number(n) for n in (when, *measured)] for row in rows]
    ).T
    if (sigma <= 0).any():
        raise InputError(f"{rows[np.argmax(sigma <= 0)].place}: sigma must be above zero")
    first, second = (
        np.array([row.name(n).removeprefix("'") for row in rows]) for n in (one, other)
    )
    known: dict = SOURCES.get(re.sub(r"[ *]", "", found[1].lower()), {"ra": np.nan, "dec": np.nan})
    return Observation(
        time=time,
        station1=first,
        station2=second,
        u=u,
        v=v,
        visibility=amplitude * np.exp(1j * np.radians(phase)),
        sigma=sigma,
        integration=np.zeros(len(rows)),
        source=found[1],
        ra=known["ra"],
        dec=known["dec"],
        mjd=int(found[2]),
        frequency=1e9 * float(found[3].replace(",", ".")),
        bandwidth=0.0,
        stations=dict.fromkeys(sorted({*first.tolist(), *second.tolist()}), (0.0, 0.0, 0.0, 0.0)),
        path=Path(path),
    )


read = read_csv


class _Header:
    """Where each of `_COLUMNS` is, and how many columns there are."""

    def __init__(self, path: Path) -> None:
        self._path, self.columns, self.count = path, list(range(len(_COLUMNS))), len(_COLUMNS)

    def numeric_columns(self, lines: list[str]) -> list[int]:
        for number, line in enumerate(lines):
            cells = _CELL.findall(line.lower())
            if {"t1", "t2"} <= {name for name, _ in cells}:
                # A spreadsheet's unnamed columns, such as an index, count too.
                if delimiter := next((mark for mark in ";,|" if mark in line), None):
                    parts = line.lower().split(delimiter)
                    cells = [next(iter(_CELL.findall(part)), ("", "")) for part in parts]
                self.columns = [self._find(name, cells, number + 1) for name in _COLUMNS]
                self.count = len(cells)
                break
        return self.columns[3:]

    def _find(self, column: str, cells: list[tuple[str, str]], line: int) -> int:
        name, unit = _CELL.findall(column.lower())[0]
        places = [n for n, cell in enumerate(cells) if cell[0] == name]
        if len(places) != 1:
            raise InputError(f"{self._path}:{line}: the header must name the column {column} once")
        if (given := cells[places[0]][1].strip()) not in ("", unit, *_SAME_UNITS.get(unit, ())):
            raise InputError(f"{self._path}:{line}: {name} is in {given}; convert it to {column}")
        return places[0]


def write_csv(data: Observation, path: Path, force: bool) -> None:
    source = re.sub(r"[^\w*+. -]", "_", data.source)
    header = f"#SRC:{source},DATE(MJD):{data.mjd},FREQ:{data.frequency / 1e9:.10f}GHz\n"
    header += f"#{','.join(_COLUMNS)}\n"
    polar = np.abs(data.visibility), np.angle(data.visibility, deg=True)
    columns = data.time, data.station1, data.station2, data.u, data.v, *polar, data.sigma
    write_text(path, header + csv_text(zip(*(c.tolist() for c in columns), strict=True)), force)
