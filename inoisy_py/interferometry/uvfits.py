"""UVFITS files, as the EHT publishes them."""

import datetime
import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.interferometry.coverage import sidereal_hours
from inoisy_py.interferometry.observation import Observation
from inoisy_py.progress import log
from inoisy_py.storage.staging import check_output, staged

_JULIAN_DATE_OF_MJD_ZERO = 2400000.5
# FITS codes: I; RR and LL; XX and YY. Each of these estimates Stokes I.
_PARALLEL_HANDS = (1, -1, -2, -5, -6)
_CONFIG_TABLE = "INOISY"


def fits_module() -> Any:
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(
            "UVFITS needs astropy: install it, or the [vlbi] extra, or use .csv"
        ) from None
    return fits


def read_uvfits(path: str | os.PathLike[str]) -> Observation:
    """Stokes I in the file's row order: the weighted mean over parallel hands and channels.

    Rows that are wholly flagged (weight ≤ 0), and autocorrelations, are left out.
    """
    fits, path = fits_module(), Path(path)
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path, memmap=False) as file:
            end = file.fileinfo(len(file) - 1)
            if size != end["datLoc"] + end["datSpan"]:
                raise OSError("its length does not match its headers")
            return _observation(file, path)
    except InputError:
        raise
    except (OSError, KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is cut short, or is not a UVFITS file; copy it again ({error})"
        ) from None


def _observation(file: Any, path: Path) -> Observation:
    header, groups, antennas = file[0].header, file[0].data, file["AIPS AN"].data
    axes = {str(header.get(f"CTYPE{n}", "")).strip(): n for n in range(2, header["NAXIS"] + 1)}

    def parameter(name: str) -> Array:
        """Parameters of one name add up."""
        found = [
            n
            for n, own in enumerate(groups.parnames)
            if own.strip("_").split("-")[0].strip() == name
        ]
        return (
            np.sum([np.asarray(groups.par(n), float) for n in found], axis=0)
            if found
            else np.empty(0)
        )

    def coordinates(name: str) -> Array:
        n = axes[name]
        index = np.arange(1, header[f"NAXIS{n}"] + 1) - header.get(f"CRPIX{n}", 1)
        return header[f"CRVAL{n}"] + header.get(f"CDELT{n}", 1) * index

    if len(np.unique(parameter("SOURCE"))) > 1:
        raise InputError(f"{path} holds several sources; split one off first")
    hands = np.isin(coordinates("STOKES"), _PARALLEL_HANDS)
    # To (row, channel, hand, part), with the channels of all IFs in one axis.
    cube = np.moveaxis(
        np.asarray(groups.data, float),
        [1 - axes[name] for name in ("FREQ", "STOKES", "COMPLEX")],
        [-3, -2, -1],
    )
    cube = cube.reshape(len(cube), -1, len(hands), 3)[:, :, hands]
    offsets = np.ravel(file["AIPS FQ"].data["IF FREQ"][0]) if "AIPS FQ" in file else np.zeros(1)
    frequencies = np.add.outer(offsets, coordinates("FREQ")).ravel()
    if len(frequencies) != cube.shape[1] or np.ptp(frequencies) > 0.1 * frequencies.mean():
        raise InputError(
            f"{path} has channels too far apart to average, or no table of them; "
            "split one band off first"
        )
    usable = np.isfinite(cube).all(axis=-1) & (cube[..., 2] > 0)
    real, imaginary, weights = np.moveaxis(np.where(usable[..., None], cube, 0), -1, 0)
    first, second = np.divmod(parameter("BASELINE").astype(int), 256)
    weight = weights.sum(axis=(1, 2))
    keep = (weight > 0) & (first != second)
    if not keep.any():
        raise InputError(f"{path} has no unflagged Stokes I, RR, LL, XX or YY data")
    if not keep.all():
        log.info("%s: %d flagged or single-dish rows left out", path, np.sum(~keep))
    weight = np.where(keep, weight, 1)
    mean_frequency = weights.sum(axis=2) @ frequencies / weight
    days = parameter("DATE") - _JULIAN_DATE_OF_MJD_ZERO
    mjd = int(days[keep].min())
    if len(dates := [n for n, name in enumerate(groups.parnames) if "DATE" in name]) == 2:
        # Added to the Julian date, the fraction of a day would lose its last digits.
        whole, part = (np.asarray(groups.par(n), float) for n in dates)
        days = whole - _JULIAN_DATE_OF_MJD_ZERO - mjd + part
    else:
        days -= mjd
    names = dict(
        zip(antennas["NOSTA"].tolist(), (name.strip() for name in antennas["ANNAME"]), strict=True)
    )
    sefds = antennas["SEFD"] if "SEFD" in antennas.names else np.zeros(len(antennas))
    integration = parameter("INTTIM")
    return Observation(
        time=24 * days,
        station1=np.array([names[n] for n in first]),
        station2=np.array([names[n] for n in second]),
        u=parameter("UU") * mean_frequency,
        v=parameter("VV") * mean_frequency,
        visibility=((real + 1j * imaginary) * weights).sum(axis=(1, 2)) / weight,
        sigma=weight**-0.5,
        integration=integration if integration.size else np.zeros(len(cube)),
        source=str(header.get("OBJECT", "")).strip(),
        ra=float(coordinates("RA")[0]) / 15 % 24,
        dec=float(coordinates("DEC")[0]),
        mjd=mjd,
        frequency=float(frequencies.mean()),
        bandwidth=abs(header.get(f"CDELT{axes['FREQ']}", 0.0)) * len(frequencies),
        stations={
            n: tuple(np.append(xyz, s).tolist())
            for n, xyz, s in zip(names.values(), antennas["STABXYZ"], sefds, strict=True)
        },
        config=json.loads(file[_CONFIG_TABLE].data["JSON"].tobytes())
        if _CONFIG_TABLE in file
        else {},
    ).rows(keep)


def write_uvfits(data: Observation, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """One channel, with Stokes I in both RR and LL. An existing file is replaced only if forced."""
    fits, path = fits_module(), Path(path)
    date = (datetime.date(1858, 11, 17) + datetime.timedelta(data.mjd)).isoformat()
    units = [_primary(fits, data, date), _antennas(fits, data, date), _frequencies(fits, data)]
    if data.config:
        text = np.frombuffer(json.dumps(data.config).encode(), np.uint8)
        units.append(
            fits.BinTableHDU.from_columns(
                [fits.Column("JSON", "B", array=text)], name=_CONFIG_TABLE
            )
        )
    check_output(path, 100 * len(data), force)
    with staged(path, force) as partial:
        fits.HDUList(units).writeto(partial)


def _primary(fits: Any, data: Observation, date: str) -> Any:
    number = {name: n + 1 for n, name in enumerate(data.stations)}
    cube, zeros = np.zeros((len(data), 1, 1, 1, 1, 4, 3), np.float32), np.zeros(len(data))
    parts = np.array([data.visibility.real, data.visibility.imag, 0.5 / data.sigma**2]).T
    cube[:, 0, 0, 0, 0, :2] = parts[:, None]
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
        ("DATE", zeros + data.mjd + _JULIAN_DATE_OF_MJD_ZERO),
        ("DATE", data.time / 24),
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
        ("NOSTA", "1J", np.arange(1, count + 1)),
    ]
    columns += [("MNTSTA", "1J", np.zeros(count)), ("STAXOF", "1E", np.zeros(count))]
    for feed, hand in zip("AB", "RL", strict=True):
        columns += [(f"POLTY{feed}", "1A", [hand] * count), (f"POLA{feed}", "1E", np.zeros(count))]
    keywords: dict[str, Any] = dict.fromkeys(
        ["ARRAYX", "ARRAYY", "ARRAYZ", "POLARX", "POLARY", "UT1UTC", "DATUTC"], 0.0
    )
    keywords |= {
        "GSTIA0": 15 * float(sidereal_hours(data.mjd, 0.0)),
        "DEGPDY": 360.9856,
        "RDATE": date,
        "TIMESYS": "UTC",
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
