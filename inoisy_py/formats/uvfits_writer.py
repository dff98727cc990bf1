"""Writing UVFITS files, in the layout that the EHT publishes."""

import datetime
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import sidereal_hours
from inoisy_py.errors import InputError
from inoisy_py.formats.aips.container import fits_module
from inoisy_py.formats.uvfits import CONFIG_TABLE, DAY_ZERO, JULIAN_DATE_OF_MJD_ZERO
from inoisy_py.storage.staging import check_output, staged


def write_uvfits(data: Observation, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write one channel, with RR = LL = I, RL = Q + iU and LR = Q − iU.

    Args:
        data: The observation.
        path: The file.
        force: Replace an existing one.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> data = ip.observe(disk, observation={"times": 4, "field_of_view": 100})
        >>> write_uvfits(data.rows(data.time < 12), "early.uvfits")
    """
    fits, path = fits_module(), Path(path)
    if not data.has_position:  # Zeros say so, where FITS has no NaN.
        data = replace(data, ra=0.0, dec=0.0)
    if len(data.stations) > 255:
        raise InputError(f"{path}: our UVFITS holds up to 255 stations; write a .csv instead")
    date = (DAY_ZERO + datetime.timedelta(data.mjd)).isoformat()
    units = [_primary(fits, data, date), _antennas(fits, data, date), _frequencies(fits, data)]
    if data.config:
        text = np.frombuffer(json.dumps(data.config).encode(), np.uint8)
        units.append(
            fits.BinTableHDU.from_columns(
                [fits.Column("JSON", "1B", array=text)], name=CONFIG_TABLE
            )
        )
    check_output(path, 100 * len(data), force)
    with staged(path, force) as partial:
        fits.HDUList(units).writeto(partial)


def _primary(fits: Any, data: Observation, date: str) -> Any:
    number = {name: n + 1 for n, name in enumerate(data.stations)}
    cube, zeros = np.zeros((len(data), 1, 1, 1, 1, 4, 3), np.float32), np.zeros(len(data))
    hands = [(data.visibility, data.sigma)] * 2
    if not (data.stokes_q is None or data.stokes_u is None):
        sigma = data.sigma if data.stokes_sigma is None else data.stokes_sigma
        hands += [(data.stokes_q + sign * data.stokes_u, sigma) for sign in (1j, -1j)]
    for n, (hand, sigma) in enumerate(hands):
        parts = np.column_stack([hand.real, hand.imag, 0.5 / sigma**2])
        cube[:, 0, 0, 0, 0, n] = parts if n < 2 else np.where(np.isfinite(hand)[:, None], parts, 0)
    parameters = [
        ("UU---SIN", data.u / data.frequency),
        ("VV---SIN", data.v / data.frequency),
        ("WW---SIN", zeros),
        (
            "BASELINE",
            [
                256 * number[a] + number[b]
                for a, b in zip(data.station1, data.station2, strict=True)
            ],
        ),
        # In single precision, the second would blur the times of a long campaign.
        ("DATE", data.time // 24 + data.mjd + JULIAN_DATE_OF_MJD_ZERO),
        ("DATE", data.time % 24 / 24),
        ("INTTIM", data.integration),
    ]
    names, values = zip(*parameters, strict=True)
    unit = fits.GroupsHDU(
        fits.GroupData(cube, parnames=list(names), pardata=list(values), bitpix=-32)
    )
    source = "".join(c if c.isascii() and c.isprintable() else "_" for c in data.source)[:30]
    unit.header.update(
        OBJECT=source,
        OBSRA=15 * data.ra,
        OBSDEC=data.dec,
        MJD=float(data.mjd),
        BUNIT="JY",
        EQUINOX=2000.0,
        EPOCH=2000.0,
        TELESCOP="VLBA",
        INSTRUME="VLBA",
    )
    unit.header["DATE-OBS"] = date
    axes = [
        ("COMPLEX", 1, 1),
        ("STOKES", -1, -1),
        ("FREQ", data.frequency, data.bandwidth),
        ("IF", 1, 1),
        ("RA", 15 * data.ra, 1),
        ("DEC", data.dec, 1),
    ]
    for n, (name, value, step) in enumerate(axes, 2):
        unit.header.update(
            {
                f"CTYPE{n}": name,
                f"CRVAL{n}": float(value),
                f"CDELT{n}": float(step),
                f"CRPIX{n}": 1.0,
            }
        )
    for n in range(1, len(parameters) + 1):
        unit.header.update({f"PSCAL{n}": 1.0, f"PZERO{n}": 0.0})
    return unit


def _table(fits: Any, name: str, columns: list[tuple[str, str, Any]], **keywords: Any) -> Any:
    unit = fits.BinTableHDU.from_columns(
        [fits.Column(n, form, array=values) for n, form, values in columns], name=name
    )
    unit.header.update(EXTVER=1, NO_IF=1, **keywords)
    return unit


def _antennas(fits: Any, data: Observation, date: str) -> Any:
    facts, count = np.array(list(data.stations.values())), len(data.stations)
    columns = [
        ("ANNAME", "8A", list(data.stations)),
        ("STABXYZ", "3D", facts[:, :3]),
        ("ORBPARM", "1E", np.zeros(count)),
        ("NOSTA", "1J", np.arange(1, count + 1)),
    ]
    columns += [("MNTSTA", "1J", np.zeros(count)), ("STAXOF", "1E", np.zeros(count))]
    for feed, hand in zip("AB", "RL", strict=True):
        columns += [(f"POLTY{feed}", "1A", [hand] * count), (f"POLA{feed}", "1E", np.zeros(count))]
        columns.append((f"POLCAL{feed}", "3E", np.zeros((count, 3))))
    keywords: dict[str, Any] = dict.fromkeys(
        ["ARRAYX", "ARRAYY", "ARRAYZ", "POLARX", "POLARY", "UT1UTC", "DATUTC"], 0.0
    )
    keywords |= {
        "GSTIA0": 15 * float(sidereal_hours(data.mjd, 0.0)),
        "DEGPDY": 360.9856,
        "RDATE": date,
        # The memo has had both spellings, and a reader that misses its own assumes atomic time.
        "TIMSYS": "UTC",
        "TIMESYS": "UTC",
        "FRAME": "ITRF",
        "POLTYPE": "VLBI",
        "FREQID": 1,
        "ARRNAM": "VLBA",
        "XYZHAND": "RIGHT",
        "NUMORB": 0,
        "NOPCAL": 0,
    }
    return _table(
        fits, "AIPS AN", [*columns, ("SEFD", "1D", facts[:, 3])], FREQ=data.frequency, **keywords
    )


def _frequencies(fits: Any, data: Observation) -> Any:
    widths = [(name, "1E", [data.bandwidth]) for name in ("CH WIDTH", "TOTAL BANDWIDTH")]
    return _table(
        fits,
        "AIPS FQ",
        [("FRQSEL", "1J", [1]), ("IF FREQ", "1D", [0.0]), *widths, ("SIDEBAND", "1J", [1])],
    )
