"""Reading UVFITS files, by AIPS Memo 117. docs/interferometry.md lists its features."""

import datetime
import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.data.observation import Observation
from inoisy_py.errors import InputError
from inoisy_py.formats.aips import tables
from inoisy_py.formats.aips.container import Container, fits_module, text, value_of
from inoisy_py.formats.aips.groups import PARALLEL_HANDS, Groups
from inoisy_py.formats.aips.polarization import linear_polarization
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array
from inoisy_py.progress import log

NAME = "a UVFITS file"
JULIAN_DATE_OF_MJD_ZERO = 2400000.5
DAY_ZERO = datetime.date(1858, 11, 17)
# CASA takes a table for one of its own if its name holds SY, AN, FQ, SU or UV.
CONFIG_TABLE, _OLDER_CONFIG_TABLE = "CONFIG", "INOISY"
_CALIBRATION = ("AIPS CL", "AIPS SN", "AIPS BP", "AIPS BL")


def recognises(probe: Probe) -> bool:
    """Any FITS file that is no image: if it is no UVFITS either, reading says what it is."""
    return probe.start.startswith(b"SIMPLE  =")


def read_uvfits(path: str | os.PathLike[str]) -> Observation:
    """Stokes I in Jy, in the file's row order: the weighted mean over parallel hands and channels.

    Q and U come from the cross hands, where it has them. Rows that are wholly flagged (weight ≤ 0,
    or by a flag table), and autocorrelations, are left out. An InputError names any feature that is
    not read.

    Args:
        path: The file, which may be compressed.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> data = ip.observe(disk, observation={"times": 4, "field_of_view": 100})
        >>> data.save("night.uvfits")
        >>> read_uvfits("night.uvfits").source
        'SGRA'
    """
    errors = KeyError, IndexError, ValueError, TypeError, fits_module().VerifyError
    try:
        with warnings.catch_warnings(action="ignore"):
            return _observation(Container(Path(path)))
    except InputError:
        raise
    except errors as error:
        raise InputError(
            f"{path} is whole, but departs from AIPS Memo 117 ({error}); export it again"
        ) from None


read = read_uvfits


def _observation(file: Container) -> Observation:
    groups, path = Groups(file), file.path
    (values, weights), (first, second, subarrays) = groups.visibilities(), groups.antennas()
    (day, days), delays = _dates(file, groups), groups.delays()
    placed = (first != second) & np.isfinite(delays + days).all(axis=0)

    parallel = np.isin(groups.hands(), PARALLEL_HANDS)

    def unflagged() -> Array:
        if not (rows := placed & weights[..., parallel].any(axis=(1, 2, 3))).any():
            raise InputError(f"{path} has no unflagged Stokes I, RR, LL, XX or YY data")
        return rows

    source = tables.Source(file, groups, unflagged())
    if flags := file.newest("AIPS FG"):
        tables.apply_flags(flags, groups, days + (day - _reference_day(file)), source, weights)
    keep = unflagged()
    _say_what_is_left_out(file, keep)
    values, weights, subarrays = values[keep], weights[keep], subarrays[keep]
    polarization: dict[str, Any] = linear_polarization(groups.hands(), values, weights)
    values, weights = values[..., parallel], weights[..., parallel]
    names, stations = tables.stations_of(file, np.array([first[keep], second[keep]]), subarrays)
    setups, setup = np.unique(np.maximum(groups.whole("FREQSEL", 1), 1)[keep], return_inverse=True)
    frequencies, widths = tables.channels_of(file, groups, setups, source)
    weight, by_channel = weights.sum(axis=(1, 2, 3)), weights.sum(axis=3)
    u, v = delays[:, keep] * np.sum(by_channel * frequencies[setup], axis=(1, 2)) / weight
    arrays, array = np.unique(subarrays, return_inverse=True)
    days = (
        days[keep] - np.array([tables.seconds_ahead_of_utc(file, n) for n in arrays])[array] / 86400
    )
    start = int(np.floor(days.min()))
    return Observation(
        time=24 * (days - start),
        station1=names[0],
        station2=names[1],
        u=u,
        v=v,
        visibility=(values * weights).sum(axis=(1, 2, 3)) / weight,
        sigma=weight**-0.5,
        integration=groups.parameter("INT ?TIME?", 0)[keep],
        source=source.name,
        ra=source.ra,
        dec=source.dec,
        mjd=day + start,
        frequency=float(frequencies.mean()),
        bandwidth=float(widths[0].sum()),
        stations=stations,
        config=_stored_config(file),
        path=path,
        **polarization,
    )


def _dates(file: Container, groups: Groups) -> tuple[int, Array]:
    """An MJD, and each row's days since it began."""
    if not (parts := groups.parts("_?DATE")):
        return _reference_day(file), groups.parameter("TIME1?")
    if np.nanmax(sum(parts)) < JULIAN_DATE_OF_MJD_ZERO / 2:  # No Julian date, but an offset.
        return _reference_day(file), np.sum(parts, axis=0)
    # The whole days come off first, or the fraction of a day would lose its digits.
    largest, *rest = sorted(parts, key=lambda part: -np.nanmax(np.abs(part)))
    day = int(np.nanmin(largest) - JULIAN_DATE_OF_MJD_ZERO)
    return day, largest - JULIAN_DATE_OF_MJD_ZERO - day + sum(rest)


def _reference_day(file: Container) -> int:
    dates = [value_of(file.header, "DATE-OBS", "")]
    dates += [value_of(table.header, "RDATE", "") for table in file.tables("AIPS AN")]
    for date in map(text, dates):
        for form, length in (("%Y-%m-%d", 10), ("%d/%m/%y", 8), ("%Y%m%d", 8)):
            try:
                return (datetime.datetime.strptime(date[:length], form).date() - DAY_ZERO).days
            except ValueError:
                continue
    raise InputError(f"{file.path} counts time from DATE-OBS, but has no date there")


def _say_what_is_left_out(file: Container, keep: Array) -> None:
    if not keep.all():
        log.info("%s: %d flagged or single-dish rows left out", file.path, np.sum(~keep))
    if found := [name for name in _CALIBRATION if file.tables(name)]:
        log.warning(
            "%s has calibration (%s) that is not applied here; apply it first, as with SPLIT",
            file.path,
            ", ".join(found),
        )
    if (unit := text(value_of(file.header, "BUNIT", "JY")).upper()) != "JY":
        log.info("%s: amplitudes marked %s are taken as Jy", file.path, unit)


def _stored_config(file: Container) -> dict[str, Any]:
    for table in file.tables(CONFIG_TABLE) + file.tables(_OLDER_CONFIG_TABLE):
        if "JSON" in table:
            return json.loads(table.numbers("JSON").astype(np.uint8).tobytes())
    return {}
