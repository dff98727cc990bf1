"""What a UVFITS file's tables say of its rows: stations, frequencies, the source and flags."""

import math

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.formats.aips.container import Container, Table, number_of, text, value_of
from inoisy_py.formats.aips.groups import Groups
from inoisy_py.grid import Array
from inoisy_py.progress import log

Stations = dict[str, tuple[float, ...]]
_WIDEST_BAND = 0.1


def station_table(file: Container, subarray: int) -> Table | None:
    """Each subarray has its own version. A lone table serves all, whatever it is numbered."""
    tables = file.tables("AIPS AN")
    if len(tables) < 2:
        return tables[0] if tables else None
    for table in tables:
        if table.version == subarray:
            return table
    raise InputError(f"{file.path} has rows of subarray {subarray}, but no AIPS AN table for it")


def stations_of(file: Container, numbers: Array, subarrays: Array) -> tuple[Array, Stations]:
    """The names for numbers[end, row], and each name's position and SEFD."""
    names = np.empty(numbers.shape, object)
    stations: Stations = {}
    for subarray in np.unique(subarrays):
        table, used = station_table(file, subarray), numbers[:, subarrays == subarray]
        if table is None:
            log.warning("%s has no AIPS AN table, so its stations go by their numbers", file.path)
            known = {n: str(n) for n in np.unique(used).tolist()}
            stations |= dict.fromkeys(known.values(), (0.0, 0.0, 0.0, 0.0))
        else:
            known = _station_names(table)
            stations |= dict(zip(known.values(), _station_facts(table), strict=False))
        if missing := set(np.unique(used).tolist()) - known.keys():
            raise InputError(f"{file.path}: its AIPS AN table has no station {min(missing)}")
        names[:, subarrays == subarray] = np.vectorize(known.get, "O")(used)
    return names.astype(str), stations


def _station_names(table: Table) -> dict[int, str]:
    """One that is blank, or that two stations have, gets its number."""
    names, numbers = table.texts("ANNAME"), table.numbers("NOSTA")[:, 0].astype(int).tolist()
    return {
        number: name if name and names.count(name) == 1 else f"{name[:4]}{'-' * bool(name)}{number}"
        for number, name in zip(numbers, names, strict=True)
    }


def _station_facts(table: Table) -> list[tuple[float, ...]]:
    centre = np.array([number_of(table.header, f"ARRAY{axis}") for axis in "XYZ"])
    x, y, z = table.numbers("STABXYZ").T
    if text(value_of(table.header, "XYZHAND", "")) == "LEFT":
        y = -y
    # Offsets from an array's centre have their x in the plane of its meridian.
    turned = (x + 1j * y) * np.exp(1j * math.atan2(centre[1], centre[0]))
    places = centre + np.column_stack([turned.real, turned.imag, z])
    sefds = table.numbers("SEFD")[:, 0] if "SEFD" in table else np.zeros(len(table))
    return list(map(tuple, np.column_stack([places, sefds]).tolist()))


def seconds_ahead_of_utc(file: Container, subarray: int) -> float:
    if (table := station_table(file, subarray)) is None:
        return 0.0
    system = text(value_of(table.header, "TIMSYS", value_of(table.header, "TIMESYS", "UTC")))
    offset = number_of(table.header, "DATUTC")
    if system == "IAT":
        return offset or number_of(table.header, "IATUTC")
    if system == "TAI" and not offset:
        log.info("%s: times marked TAI, with no DATUTC, are taken as UTC", file.path)
    return 0.0 if system == "UTC" else offset


class Source:
    """`ra` is in hours and `dec` in degrees, for J2000; NaN where the file does not say."""

    def __init__(self, file: Container, groups: Groups, kept: Array) -> None:
        header, table = file.header, file.newest("AIPS SU")
        used = np.unique(groups.whole("SOURCE(_ID| ID)?", 0)[kept]).tolist()
        numbers = table.numbers("ID. NO.")[:, 0].astype(int).tolist() if table else []
        names = dict(zip(numbers, table.texts("SOURCE"), strict=True)) if table else {}
        if len(used) > 1:
            listed = ", ".join(names.get(n, str(n)) for n in used[:8])
            raise InputError(f"{file.path} holds several sources ({listed}); split one off first")
        self.number, self.name = used[0], text(value_of(header, "OBJECT", ""))
        ra, dec = groups.axis("RA")[0], groups.axis("DEC")[0]
        if not (ra or dec):
            ra, dec = number_of(header, "OBSRA"), number_of(header, "OBSDEC")
        equinox = number_of(header, "EQUINOX", number_of(header, "EPOCH", 2000))
        self.offsets = np.zeros(1)
        # A file of one source may keep the table of those that it was split from.
        if table and (self.number or not (ra or dec)):
            if self.number not in numbers and (self.number or len(numbers) != 1):
                raise InputError(
                    f"{file.path}: its AIPS SU table does not say which source this is"
                )
            row = numbers.index(self.number) if self.number else 0
            self.name = names[numbers[row]]
            ra, dec = (float(table.numbers(name)[row, 0]) for name in ("RAEPO", "DECEPO"))
            equinox = table.numbers("EPOCH")[row, 0] if "EPOCH" in table else equinox
            self.offsets = table.numbers("FREQOFF")[row] if "FREQOFF" in table else self.offsets
        if (ra or dec) and equinox == 1950:
            log.warning(
                "%s is for B1950: its position is converted, but u and v are not", file.path
            )
            ra, dec = _in_j2000(ra, dec)
        self.ra, self.dec = (ra / 15 % 24, dec) if ra or dec else (math.nan, math.nan)


def _in_j2000(ra: float, dec: float) -> tuple[float, float]:
    from astropy.coordinates import SkyCoord

    place = SkyCoord(ra, dec, unit="deg", frame="fk4").fk5
    return float(place.ra.deg), float(place.dec.deg)


def channels_of(
    file: Container, groups: Groups, setups: Array, source: Source
) -> tuple[Array, Array]:
    """Frequencies and widths in Hz, as (set-up, IF, channel), for those numbers of FREQSEL."""
    (reference, step, steps), table, ifs = (
        groups.axis("FREQ"),
        file.newest("AIPS FQ"),
        groups.size("IF"),
    )
    offsets, widths = np.zeros((len(setups), 1)), np.full((len(setups), 1), step)
    if table:
        numbers = table.numbers("FRQSEL")[:, 0].tolist() if len(table) > 1 else [setups[0]]
        if missing := set(setups.tolist()) - set(numbers):
            raise InputError(
                f"{file.path}: its AIPS FQ table has no row for FREQSEL {min(missing)}"
            )
        rows = [numbers.index(n) for n in setups]
        offsets, widths = table.numbers("IF FREQ")[rows], _widths(table, step)[rows]
    if (
        offsets.shape[1] != ifs
        or len(source.offsets) not in (1, ifs)
        or (len(setups) > 1 and not table)
    ):
        raise InputError(f"{file.path} has several IFs or set-ups, but no AIPS FQ table of them")
    frequencies = reference + (offsets + source.offsets)[..., None] + widths[..., None] * steps
    if not frequencies.min() > 0:
        raise InputError(
            f"{file.path} has a channel at {frequencies.min():g} Hz; check its FREQ axis"
        )
    if np.ptp(frequencies) > _WIDEST_BAND * frequencies.mean():
        raise InputError(
            f"{file.path} has channels from {frequencies.min() / 1e9:.4g} to "
            f"{frequencies.max() / 1e9:.4g} GHz, too far apart to average; split one band off first"
        )
    return frequencies, np.broadcast_to(np.abs(widths)[..., None], frequencies.shape)


def _widths(table: Table, step: float) -> Array:
    """Negative in a lower sideband, which writers mark in either column."""
    widths = table.numbers("CH WIDTH") if "CH WIDTH" in table else np.zeros((len(table), 1))
    # The header has the same number with more digits.
    widths = np.where((widths == 0) | np.isclose(widths, step, rtol=1e-6), step, widths)
    return (
        np.where(table.numbers("SIDEBAND") < 0, -np.abs(widths), widths)
        if "SIDEBAND" in table
        else widths
    )


def apply_flags(table: Table, groups: Groups, days: Array, source: Source, weights: Array) -> None:
    """Zero the weights that an AIPS FG table names. `days` are since the reference date."""
    first, second, subarray = groups.antennas()
    names = "SOURCE", "SUBARRAY", "FREQ ID", "ANTS", "TIME RANGE", "IFS", "CHANS", "PFLAGS"
    setups = groups.whole("FREQSEL", 1)
    for (number,), (array,), (setup,), ends, (start, end), ifs, channels, marks in zip(
        *map(table.numbers, names), strict=True
    ):
        # Zero or less stands for all.
        rows = ((array <= 0) | (subarray == array)) & ((setup <= 0) | (setups == setup))
        for station in ends[ends > 0]:
            rows &= (first == station) | (second == station)
        if ends[0] == ends[1] > 0:
            rows &= first == second
        if start or end:
            rows &= (days >= start - 1e-7 * abs(start)) & (days <= end + 1e-7 * abs(end))
        if number <= 0 or source.number in (0, number):
            band, part = (slice(max(int(a) - 1, 0), int(b) or None) for a, b in (ifs, channels))
            weights[rows, band, part, : len(marks)] *= marks[: weights.shape[-1]] == 0
