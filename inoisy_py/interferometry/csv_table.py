"""The EHT's CSV tables: time, two stations, u, v, amplitude, phase and sigma."""

import os
import re
from pathlib import Path

import numpy as np

from inoisy_py.config.observation import SOURCES
from inoisy_py.config.tables import Row, read_table
from inoisy_py.errors import InputError
from inoisy_py.interferometry.observation import Observation
from inoisy_py.storage.text_files import csv_text, write_text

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
_FIRST_LINE = re.compile(
    r"SRC: ?(.*?)\W+DATE\(MJD\): ?(\d+)\W+FREQ: ?(\d+(?:[.,]\d+)?) ?GHz", re.IGNORECASE
)


def read_csv(path: str | os.PathLike[str]) -> Observation:
    """The table has no station positions or bandwidth, and coordinates only for Sgr A* and M87."""
    above, rows = read_table(Path(path), "table of visibilities", slice(3, 8))
    found = next(filter(None, (_FIRST_LINE.search(",".join(row.cells)) for row in above)), None)
    if found is None:
        raise InputError(
            f"{path} must start with a line such as #SRC:M87,DATE(MJD):57853,FREQ:227.07GHz"
        )
    _check_columns(above, rows)
    time, u, v, amplitude, phase, sigma = np.array(
        [[row.number(n) for n in (0, 3, 4, 5, 6, 7)] for row in rows]
    ).T
    if (sigma <= 0).any():
        raise InputError(f"{rows[np.argmax(sigma <= 0)].place}: sigma must be above zero")
    first, second = (np.array([row.name(n).removeprefix("'") for row in rows]) for n in (1, 2))
    known: dict = SOURCES.get(found[1].lower(), {"ra": 0.0, "dec": 0.0})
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
    )


def _check_columns(above: list[Row], rows: list[Row]) -> None:
    expected = [name.partition("(")[0].lower() for name in _COLUMNS]
    for header in above:
        names = [cell.partition("(")[0].strip('#" ').lower() for cell in header.cells]
        if "t1" in names and names[: len(expected)] != expected:
            raise InputError(
                f"{header.place}: the columns must be {','.join(_COLUMNS)}, in this order"
            )
    for row in rows:
        if len(row.cells) > max(len(header.cells) for header in above) and len(row.cells) > len(
            expected
        ):
            raise InputError(
                f"{row.place}: too many columns; write decimal points, not decimal commas"
            )


def write_csv(data: Observation, path: Path, force: bool) -> None:
    source = re.sub(r"[^\w*+. -]", "_", data.source)
    header = f"#SRC:{source},DATE(MJD):{data.mjd},FREQ:{data.frequency / 1e9:.10f}GHz\n"
    header += f"#{','.join(_COLUMNS)}\n"
    polar = np.abs(data.visibility), np.angle(data.visibility, deg=True)
    columns = data.time, data.station1, data.station2, data.u, data.v, *polar, data.sigma
    write_text(path, header + csv_text(zip(*(c.tolist() for c in columns), strict=True)), force)
