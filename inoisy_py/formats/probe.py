"""A first look at a file, from which each format can tell its own."""

import re
import stat
from functools import cached_property
from pathlib import Path

from inoisy_py.config.archives import plain_suffix, read_plain
from inoisy_py.errors import InputError
from inoisy_py.hdf5 import is_hdf5, open_hdf5
from inoisy_py.storage.format import read_meta

_FIRST_BYTES = 5760
_STRANGERS = {
    rb"%PDF": "a PDF document",
    rb"\s*<(\?xml|svg|!DOCTYPE|html)": "an XML, SVG or HTML document",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"MATLAB \d": "a MATLAB file",
    rb"# vtk ": "a VTK file",
    rb"\x7fELF": "a program",
    rb"(?s).{257}ustar": "a tar archive",
    rb"(?s)RIFF.{4}WEBP": "a WebP picture",
    rb"(?s)RIFF.{4}AVI |\x1a\x45\xdf\xa3": "a video, but no MP4",
    rb"BM.{4}\0\0\0\0": "a BMP picture",
}


class Probe:
    def __init__(self, path: Path) -> None:
        self.path, self.suffix, self.start, self.is_packed = path, plain_suffix(path), b"", False
        self.is_folder, self.error = False, None
        try:
            self.is_folder = stat.S_ISDIR(path.stat().st_mode)
            if path.is_file():  # A pipe could not be read again.
                self.start = read_plain(path, _FIRST_BYTES)
                with path.open("rb") as file:
                    self.is_packed = file.read(len(self.start)) != self.start
        except OSError as error:
            self.error = error

    def begins(self, *signatures: bytes) -> bool:
        """For a format that cannot be read while it is compressed."""
        if (found := self.start.startswith(signatures)) and self.is_packed:
            raise InputError(f"{self.path} is compressed; unpack it first")
        return found

    @cached_property
    def text(self) -> bytes:
        """Without its NULs, UTF-16 reads as ASCII."""
        return self.start.replace(b"\0", b"")

    @cached_property
    def _hdf5(self) -> tuple[set[str], set[str], str]:
        # One with a user block has its signature further on.
        if not (self.begins(b"\x89HDF") or re.search(rb"\x89HDF\r\n\x1a\n", self.start[512:])):
            return set(), set(), ""
        with open_hdf5(self.path) as file:
            groups = {name for name in file if hasattr(file.get(name), "keys")}
            return groups, set(file) - groups, read_meta(file).get("kind", "")

    @property
    def hdf5_groups(self) -> set[str]:
        return self._hdf5[0]

    @property
    def hdf5_datasets(self) -> set[str]:
        return self._hdf5[1]

    @property
    def hdf5_kind(self) -> str:
        return self._hdf5[2]

    @property
    def stranger(self) -> str | None:
        """What a file is that no format knows; None if it is text, or cannot be read."""
        if self.is_folder:
            return "a folder with no PNG, JPEG or TIFF pictures"
        if is_hdf5(self.path):
            names = ", ".join(sorted(self.hdf5_groups | self.hdf5_datasets)[:8]) or "nothing"
            return f"an HDF5 file in another layout (it holds {names})"
        for pattern, name in _STRANGERS.items():
            if re.match(pattern, self.start):
                return name
        is_binary = len(re.findall(rb"[\x01-\x08\x0e-\x19]", self.start)) > len(self.start) / 20
        return "a binary file of an unknown kind" if is_binary else None
