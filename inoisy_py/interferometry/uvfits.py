"""Reading UVFITS files, as the EHT publishes them."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.interferometry.observation import Observation
from inoisy_py.progress import log

JULIAN_DATE_OF_MJD_ZERO = 2400000.5
# FITS codes: I; RR and LL; XX and YY. Each of these estimates Stokes I.
_PARALLEL_HANDS = (1, -1, -2, -5, -6)
CONFIG_TABLE = "INOISY"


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


class _Groups:
    """The primary table, by the names of its parameters and axes."""

    def __init__(self, unit: Any) -> None:
        self.header, self.data = unit.header, unit.data
        numbers = range(2, self.header["NAXIS"] + 1)
        self.axes = {str(self.header.get(f"CTYPE{n}", "")).strip(): n for n in numbers}

    def parameters(self, name: str) -> list[Array]:
        """All of that name, whatever projection follows it."""
        names = [own.strip("_").split("-")[0].strip() for own in self.data.parnames]
        return [np.asarray(self.data.par(n), float) for n, own in enumerate(names) if own == name]

    def coordinates(self, name: str) -> Array:
        n, header = self.axes[name], self.header
        index = np.arange(1, header[f"NAXIS{n}"] + 1) - header.get(f"CRPIX{n}", 1)
        return header[f"CRVAL{n}"] + header.get(f"CDELT{n}", 1) * index

    def parallel_hands(self) -> Array:
        """Real parts, imaginary parts and weights as (row, channel, hand), zero where flagged."""
        order = [1 - self.axes[name] for name in ("FREQ", "STOKES", "COMPLEX")]
        cube = np.moveaxis(np.asarray(self.data.data, float), order, [-3, -2, -1])
        hands = np.isin(self.coordinates("STOKES"), _PARALLEL_HANDS)
        cube = cube.reshape(len(cube), -1, len(hands), 3)[:, :, hands]
        usable = np.isfinite(cube).all(axis=-1) & (cube[..., 2] > 0)
        return np.moveaxis(np.where(usable[..., None], cube, 0), -1, 0)

    def times(self, rows: Array) -> tuple[int, Array]:
        """The day of the earliest of these rows, and every row's hours since it began."""
        # The two dates are added last, or the fraction of a day would lose its digits.
        whole, *parts = self.parameters("DATE")
        whole = whole - JULIAN_DATE_OF_MJD_ZERO
        mjd = int((whole + sum(parts))[rows].min())
        return mjd, 24 * (whole - mjd + sum(parts))


def _frequencies(file: Any, groups: _Groups, channels: int, path: Path) -> Array:
    """Of the channels of all IFs."""
    offsets = np.ravel(file["AIPS FQ"].data["IF FREQ"][0]) if "AIPS FQ" in file else np.zeros(1)
    frequencies = np.add.outer(offsets, groups.coordinates("FREQ")).ravel()
    if len(frequencies) != channels or np.ptp(frequencies) > 0.1 * frequencies.mean():
        raise InputError(
            f"{path} has channels too far apart to average, or no table of them; "
            "split one band off first"
        )
    return frequencies


def _stations(antennas: Any) -> tuple[dict[int, str], dict[str, tuple[float, ...]]]:
    """Names by number, and positions and SEFDs by name."""
    names = [name.strip() for name in antennas["ANNAME"]]
    sefds = antennas["SEFD"] if "SEFD" in antennas.names else np.zeros(len(antennas))
    facts = map(tuple, np.column_stack([antennas["STABXYZ"], sefds]).tolist())
    return dict(zip(antennas["NOSTA"].tolist(), names, strict=True)), dict(
        zip(names, facts, strict=True)
    )


def _observation(file: Any, path: Path) -> Observation:
    groups, (names, stations) = _Groups(file[0]), _stations(file["AIPS AN"].data)
    if len(np.unique(groups.parameters("SOURCE"))) > 1:
        raise InputError(f"{path} holds several sources; split one off first")
    real, imaginary, weights = groups.parallel_hands()
    frequencies = _frequencies(file, groups, weights.shape[1], path)
    first, second = np.divmod(groups.parameters("BASELINE")[0].astype(int), 256)
    keep = weights.any(axis=(1, 2)) & (first != second)
    if not keep.any():
        raise InputError(f"{path} has no unflagged Stokes I, RR, LL, XX or YY data")
    if not keep.all():
        log.info("%s: %d flagged or single-dish rows left out", path, np.sum(~keep))
    weight = np.where(keep, weights.sum(axis=(1, 2)), 1)
    mean_frequency, (mjd, hours) = weights.sum(axis=2) @ frequencies / weight, groups.times(keep)
    stored = file[CONFIG_TABLE].data["JSON"].tobytes() if CONFIG_TABLE in file else "{}"
    return Observation(
        time=hours,
        station1=np.array([names[n] for n in first]),
        station2=np.array([names[n] for n in second]),
        u=groups.parameters("UU")[0] * mean_frequency,
        v=groups.parameters("VV")[0] * mean_frequency,
        visibility=((real + 1j * imaginary) * weights).sum(axis=(1, 2)) / weight,
        sigma=weight**-0.5,
        integration=sum(groups.parameters("INTTIM"), np.zeros(len(weight))),
        source=str(groups.header.get("OBJECT", "")).strip(),
        ra=float(groups.coordinates("RA")[0]) / 15 % 24,
        dec=float(groups.coordinates("DEC")[0]),
        mjd=mjd,
        frequency=float(frequencies.mean()),
        bandwidth=abs(groups.header.get(f"CDELT{groups.axes['FREQ']}", 0.0)) * len(frequencies),
        stations=stations,
        config=json.loads(stored),
    ).rows(keep)
