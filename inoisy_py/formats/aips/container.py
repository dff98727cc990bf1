"""A FITS file's headers and tables, and the reason if it is not whole or not UVFITS."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.archives import read_plain
from inoisy_py.errors import InputError
from inoisy_py.grid import Array

_BLOCK = 2880
# Tables that hold visibilities in a form other than random groups.
_OTHER_FORMS = {
    "AIPS UV": "is in AIPS's table form, from FITAB; write it with FITTP",
    "UV_DATA": "is FITS-IDI; load it into AIPS or CASA, and export it as UVFITS",
    "OI_VIS": "is OIFITS, not UVFITS; convert it, for instance with eht-imaging",
    "OI_VIS2": "is OIFITS, not UVFITS; convert it, for instance with eht-imaging",
}


def fits_module() -> Any:
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(
            "FITS and UVFITS need astropy: install it, or the [vlbi] extra; or use .hdf5 or .csv"
        ) from None
    return fits


def text(value: Any) -> str:
    """A FITS string ends at its first NUL, whatever follows that."""
    if isinstance(value, bytes):
        value = value.partition(b"\0")[0].decode("ascii", "replace").replace("\ufffd", "?")
    return str(value).partition("\0")[0].strip()


def value_of(header: Any, key: str, default: Any = None) -> Any:
    """The default too where the card is blank, or cannot be parsed."""
    try:
        value = header.get(key)
    except fits_module().VerifyError:
        return default
    return value if isinstance(value, str | int | float) and value != "" else default


def number_of(header: Any, key: str, default: float = 0.0) -> float:
    """Some writers quote their numbers, and write J2000."""
    try:
        return float(str(value_of(header, key)).strip().lstrip("JB"))
    except ValueError:
        return default


class Table:
    def __init__(self, path: Path, header: Any, content: bytes) -> None:
        self.name, self.header = text(value_of(header, "EXTNAME", "")), header
        self.version = int(number_of(header, "EXTVER", 1))
        self._path, self._content, self._rows = path, content, None

    def __len__(self) -> int:
        return self.header["NAXIS2"]

    def __contains__(self, column: str) -> bool:
        return self._number(column) is not None

    def _number(self, column: str) -> int | None:
        count = int(number_of(self.header, "TFIELDS"))
        names = [text(value_of(self.header, f"TTYPE{n + 1}", "")).upper() for n in range(count)]
        return names.index(column) if column in names else None

    def _field(self, column: str) -> tuple[Any, int]:
        if (n := self._number(column)) is None:
            raise InputError(
                f"{self._path}: its {self.name} table has no {column} column, which AIPS Memo 117 "
                "requires; export the file again"
            )
        if self._rows is None:
            is_binary = text(self.header["XTENSION"]) != "TABLE"
            kind = fits_module().BinTableHDU if is_binary else fits_module().TableHDU
            # Old AIPS calls a binary table A3DTABLE.
            content = self._content.replace(b"'A3DTABLE'", b"'BINTABLE'", 1)
            self._rows = kind.fromstring(content + bytes(-len(content) % _BLOCK)).data
        return self._rows, n

    def numbers(self, column: str) -> Array:
        """As (row, element)."""
        rows, n = self._field(column)
        return np.asarray(rows.field(n), float).reshape(len(self), -1)

    def texts(self, column: str) -> list[str]:
        rows, n = self._field(column)
        # The bytes as they are: astropy would try to decode what follows a NUL.
        return [text(row[n]) for row in np.asarray(rows).tolist()]


class Container:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            content = read_plain(path)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if not b"SIMPLE  =".startswith(content[:9]):
            raise InputError(f"{path} is not a FITS file; give a UVFITS file or the EHT's table")
        units, start = [], 0
        # Whatever follows the last table is not part of the file.
        while start == 0 or (
            start < len(content) and b"XTENSION".startswith(content[start : start + 8])
        ):
            header, data, end = self._unit(content, start)
            units.append((header, start, data, end))
            start = end + -end % _BLOCK
        (self.header, _, data, end), *others = units
        self.data = memoryview(content)[data:end]
        self._tables = [Table(path, header, content[start:end]) for header, start, _, end in others]
        self._check_form()

    def _unit(self, content: bytes, start: int) -> tuple[Any, int, int]:
        """Its header, and where its data start and end."""
        damaged = InputError(f"{self.path} is cut short or damaged; copy it again")
        stream = io.BytesIO(content)
        stream.seek(start)
        try:
            header = fits_module().Header.fromfile(stream)
            sizes = [header[f"NAXIS{n + 1}"] for n in range(header["NAXIS"])]
            nodes = math.prod(sizes[1:] if _has_groups(header) else sizes) if sizes else 0
            count = value_of(header, "GCOUNT", 1) * (value_of(header, "PCOUNT", 0) + nodes)
            end = stream.tell() + count * abs(header["BITPIX"]) // 8
        except (OSError, EOFError, ValueError, KeyError, TypeError, fits_module().VerifyError):
            raise damaged from None
        # Some writers leave out the last padding, but none a part of it.
        if end < stream.tell() or (len(content) != end and len(content) < end + -end % _BLOCK):
            raise damaged
        return header, stream.tell(), end

    def _check_form(self) -> None:
        for name, fault in _OTHER_FORMS.items():
            if self.tables(name):
                raise InputError(f"{self.path} {fault}")
        if not _has_groups(self.header):
            raise InputError(f"{self.path} is a FITS image or table, and holds no visibilities")

    def tables(self, name: str) -> list[Table]:
        """All of that name, oldest version first."""
        return sorted((t for t in self._tables if t.name == name), key=lambda t: t.version)

    def newest(self, name: str) -> Table | None:
        return next(reversed(self.tables(name)), None)


def _has_groups(header: Any) -> bool:
    return value_of(header, "GROUPS") is True and value_of(header, "NAXIS1") == 0
