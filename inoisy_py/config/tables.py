"""Text tables as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from inoisy_py.config.text import ODD_SPACES, parse_decimal, read_text
from inoisy_py.errors import InputError

_MAX_BYTES = 500_000_000
_SPACES = dict.fromkeys(map(ord, ODD_SPACES), " ")
_NUMBER = re.compile(r"[^\w\s]{0,2}\d[\d., ]*([ed]\W?\d+)?", re.IGNORECASE)
# A spreadsheet's error values start with # too, and must not hide a row.
_COMMENT = re.compile(r'(?:^"?|\s)#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?)|^\s*(?:[%!]|```)')


@dataclass(frozen=True)
class Row:
    place: str
    cells: list[str]
    decimal_comma: bool

    def name(self, column: int) -> str:
        """A station's, which must fit a FITS table."""
        text = self.cells[column]
        if not (text.isascii() and text.isprintable() and 0 < len(text) <= 8):
            raise InputError(f"{self.place}: {text!r} must be a name of 1 to 8 ASCII characters")
        return text

    def number(self, column: int) -> float:
        if column >= len(self.cells) or not self.cells[column]:
            raise InputError(
                f"{self.place}: column {column + 1} is empty; fill it, or remove the row"
            )
        text = self.cells[column]
        try:
            return float(parse_decimal(text.replace(",", ".") if self.decimal_comma else text))
        except ValueError as error:
            raise InputError(f"{self.place}: column {column + 1}: {error}") from None


def read_table(
    path: Path, what: str, numeric: Sequence[int] | Callable[[list[str]], Sequence[int]]
) -> tuple[list[Row], list[Row]]:
    """The lines above the data (a title, a header, comments), and the data.

    The data start at the first line whose `numeric` columns look like numbers. From there on every
    line must be data, so that a mistyped row is never skipped. `numeric` may be a function that
    finds those columns in the file's lines.
    """
    lines = read_text(path, what, _MAX_BYTES).translate(_SPACES).split("\n")
    bare = [_COMMENT.split(line, maxsplit=1)[0].strip() for line in lines]
    filled = [line for line in bare if line.strip(',;\t" ')]
    # The last line is data, and so shows the delimiter.
    delimiter = _delimiter(filled[-1]) if filled else " "
    cells = [_split(line, delimiter) for line in bare]
    columns = numeric(lines) if callable(numeric) else numeric

    def numbers(n: int) -> int:
        return sum(bool(_NUMBER.fullmatch(cells[n][c])) for c in columns if c < len(cells[n]))

    first = next((n for n in range(len(cells)) if numbers(n) == len(columns)), None)
    if first is None:
        raise InputError(
            f"{path} has no row with numbers in columns {', '.join(str(c + 1) for c in columns)}, "
            f"which the {what} needs"
        )
    while first and numbers(first - 1):  # Half a row is a mistyped row, not a header.
        first -= 1
    commas = _has_decimal_commas(
        path, [cell for row in cells[first:] for cell in row[min(columns) :]]
    )
    above = [
        Row(
            f"{path}:{n + 1}",
            _split(line.lstrip('#"% ') if not bare[n] else line, delimiter),
            commas,
        )
        for n, line in enumerate(lines[:first])
    ]
    rows = [
        Row(f"{path}:{n + 1}", row, commas) for n, row in enumerate(cells) if n >= first and row
    ]
    return above, rows


def _delimiter(line: str) -> str:
    outside_quotes = re.sub('"[^"]*"', "q", line)
    for mark in ";\t|":
        if mark in outside_quotes:
            return " " if mark == "\t" else mark
    # In "0,5 1,25" the spaces divide the columns.
    return (
        "," if "," in outside_quotes and not re.search(r"[^,\s]\s+[^,\s]", outside_quotes) else " "
    )


def _split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip()
    cells = [
        c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_decimal_commas(path: Path, cells: list[str]) -> bool:
    with_comma = [cell for cell in cells if re.search(r"\d,\d", cell)]
    if not with_comma or any(re.search(r"\d\.\d", cell) for cell in cells):
        return False  # Beside decimal points, a comma is refused where it is read.
    if all(re.fullmatch(r"\W?[1-9]\d{0,2}(,\d{3})+", cell) for cell in with_comma):
        raise InputError(
            f"{path}: {with_comma[0]} may have a decimal comma or a thousands separator; "
            "write numbers with a decimal point and no separator"
        )
    return True
