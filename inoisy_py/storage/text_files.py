"""Small text outputs."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from inoisy_py.storage.staging import staged


def write_text(path: Path, text: str, force: bool) -> None:
    with staged(path, force) as partial:
        partial.write_text(text, "utf-8", "backslashreplace")


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    def cell(value: Any) -> Any:
        # A spreadsheet would run text that starts like a formula.
        risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if risky else value

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
