"""Text files and numbers as people save and type them."""

import codecs
import math
import re
from decimal import Decimal
from pathlib import Path

from inoisy_py.config.archives import read_plain
from inoisy_py.errors import InputError
from inoisy_py.progress import describe_bytes

# What word processors and web pages put in place of a space.
ODD_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212"), "-")
_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)(e[-+]?\d{1,4})?", re.ASCII)
_UNDECODED = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str, limit: int) -> str:
    """The file's text with plain line ends. Bytes of a legacy code page survive as escapes."""
    try:
        raw = read_plain(path, limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"{path} is an HDF5 file, but the {what} must be a text file")
    if raw.startswith(b"SIMPLE  ="):
        raise InputError(f"{path} is a FITS file, but the {what} must be a text file")
    if len(raw) > limit:
        raise InputError(f"{path} is larger than the {describe_bytes(limit)} limit for a {what}")
    try:
        text = raw.decode(_encoding(raw), "surrogateescape")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save the {what} as UTF-8")
    return re.sub("\r+\n|\r", "\n", text).translate(_INVISIBLE)


def _encoding(raw: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return name
    if raw[:2].count(0) == 1:
        return "utf-16-le" if raw[1:2] == b"\0" else "utf-16-be"
    return "utf-8"


def is_undecoded(text: str) -> bool:
    return _UNDECODED.search(text) is not None


def parse_decimal(text: str) -> Decimal:
    """An exact number, always base ten. Raises ValueError with the reason."""
    plain = text.translate(_DASHES).strip().lower()
    plain = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", plain)  # Fortran's exponent.
    if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
        return Decimal(plain)
    if _NUMBER.fullmatch(plain) or plain.lstrip("+-.") in ("nan", "inf", "infinity"):
        raise ValueError(f"must be a finite number, not {text}")
    if "," in plain and _NUMBER.fullmatch(plain.replace(",", "")):
        raise ValueError(
            f"{text!r} has a comma: write a decimal point, not a decimal comma, "
            "and no thousands separator"
        )
    raise ValueError(f"must be a number, not {text!r}")
