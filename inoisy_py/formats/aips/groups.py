"""The random groups: each row's parameters, and its visibilities by IF, channel and hand."""

import math
import re

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.formats.aips.container import Container, number_of, text, value_of
from inoisy_py.grid import Array
from inoisy_py.progress import log

_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_CUBE = ("IF", "FREQ", "STOKES", "COMPLEX")
# I; RR and LL; XX and YY. Each of these estimates Stokes I.
PARALLEL_HANDS = (1, -1, -2, -5, -6)
# In seconds no baseline comes near this.
_LONGEST_DELAY = 30.0


class Groups:
    def __init__(self, file: Container) -> None:
        self._path, self._header = file.path, (header := file.header)
        self._sizes = {n: header[f"NAXIS{n}"] for n in range(header["NAXIS"], 1, -1)}
        # A name may carry a projection, as RA---SIN does.
        names = {
            n: text(value_of(header, f"CTYPE{n}", "")).upper().split("-")[0] for n in self._sizes
        }
        self._axes = {name.replace("BAND", "IF"): n for n, name in names.items()}
        self._check_axes(names)
        count = value_of(header, "PCOUNT", 0)
        self.names = [text(value_of(header, f"PTYPE{n + 1}", "")).upper() for n in range(count)]
        numbers = np.frombuffer(file.data, _TYPES[header["BITPIX"]])
        self._rows = numbers.reshape(-1, count + math.prod(self._sizes.values()))
        if not len(self._rows):
            raise InputError(f"{self._path} has no rows of visibilities")

    def __len__(self) -> int:
        return len(self._rows)

    def _check_axes(self, names: dict[int, str]) -> None:
        for name in _CUBE[1:]:
            if name not in self._axes:
                raise InputError(f"{self._path} has no {name} axis, which AIPS Memo 117 requires")
        for n, size in self._sizes.items():
            if size > 1 and n not in map(self._axes.get, _CUBE):
                raise InputError(
                    f"{self._path} has {size} points along its axis {names[n] or n}, where only "
                    "one can be read; split one off first"
                )
        if self.size("COMPLEX") not in (2, 3):
            raise InputError(
                f"{self._path} has a COMPLEX axis of {self.size('COMPLEX')}, as AIPS's packed data "
                "have; write it uncompressed"
            )

    def size(self, axis: str) -> int:
        return self._sizes[self._axes[axis]] if axis in self._axes else 1

    def axis(self, name: str) -> tuple[float, float, Array]:
        """The reference value, the step, and each point's distance from the reference in steps."""
        n, header = self._axes.get(name), self._header
        steps = np.arange(1, self.size(name) + 1) - number_of(header, f"CRPIX{n}", 1)
        return number_of(header, f"CRVAL{n}"), number_of(header, f"CDELT{n}", 1), steps

    def parts(self, pattern: str) -> list[Array]:
        """All the parameters whose name matches, scaled."""
        return [
            self._rows[:, n].astype(float) * number_of(self._header, f"PSCAL{n + 1}", 1)
            + number_of(self._header, f"PZERO{n + 1}")
            for n, name in enumerate(self.names)
            if re.fullmatch(pattern, name)
        ]

    def parameter(self, pattern: str, default: float | None = None) -> Array:
        """One that is given in several parts is their sum."""
        if parts := self.parts(pattern):
            return np.sum(parts, axis=0)
        if default is None:
            name = re.search("[A-Z0-9]+", pattern)
            raise InputError(f"{self._path} has no {name and name[0]} parameter")
        return np.full(len(self), default)

    def whole(self, pattern: str, default: float | None = None) -> Array:
        return np.rint(np.nan_to_num(self.parameter(pattern, default))).astype(int)

    def delays(self) -> Array:
        """u and v in seconds."""
        if any(re.fullmatch("UU.*NCP", name) for name in self.names):
            raise InputError(
                f"{self._path} has u and v in the NCP projection; convert them to SIN, "
                "for instance with pyuvdata"
            )
        delays = np.array([self.parameter(f"{name}(-.*)?") for name in ("UU", "VV")])
        named_so = any(name.startswith("UU-L") for name in self.names)
        in_wavelengths = named_so and np.nanmax(np.abs(delays)) > _LONGEST_DELAY
        return delays / self.axis("FREQ")[0] if in_wavelengths else delays

    def antennas(self) -> tuple[Array, Array, Array]:
        """The two stations' numbers, and the subarray's."""
        if "ANTENNA1" in self.names:
            return (
                self.whole("ANTENNA1"),
                self.whole("ANTENNA2"),
                np.maximum(self.whole("SUBARRAY", 1), 1),
            )
        pair, subarray = np.divmod(
            np.rint(100 * np.nan_to_num(self.parameter("BASELINE"))).astype(int), 100
        )
        # MIRIAD's code for more than 255 stations.
        first, second = np.where(pair < 65536, np.divmod(pair, 256), np.divmod(pair - 65536, 2048))
        return first, second, np.maximum(self.whole("SUBARRAY", 1), subarray + 1)

    def hands(self) -> Array:
        """The code of each place on the STOKES axis."""
        value, step, steps = self.axis("STOKES")
        return np.rint(value + step * steps).astype(int)

    def visibilities(self) -> tuple[Array, Array]:
        """Values and weights as (row, IF, channel, hand). A flag has no weight."""
        header, order = self._header, list(self._sizes)
        if (scale := number_of(header, "VISSCALE", 1)) != 1:
            raise InputError(
                f"{self._path} has VISSCALE = {scale:g}; apply that, and export it again"
            )
        raw = self._rows[:, len(self.names) :].reshape(len(self), *self._sizes.values())
        places = [1 + order.index(self._axes[name]) for name in _CUBE if name in self._axes]
        raw = np.moveaxis(raw, places, range(-len(places), 0)).reshape(-1, *map(self.size, _CUBE))
        cube = raw.astype(float) * number_of(header, "BSCALE", 1) + number_of(header, "BZERO")
        if header["BITPIX"] > 0:
            cube[raw == number_of(header, "BLANK", math.nan)] = np.nan
        values = (cube[..., 0] + 1j * cube[..., 1]) * self.parameter("SCALE", 1)[
            :, None, None, None
        ]
        weights = (
            cube[..., 2] if cube.shape[-1] == 3 else self._row_weights()
        ) * self._weight_scale()
        usable = np.isfinite(values) & np.isfinite(weights) & (weights > 0)
        return np.where(usable, values, 0), np.where(usable, weights, 0)

    def _row_weights(self) -> Array:
        if "WEIGHT" not in self.names:
            log.warning("%s has no weights, so its errors are not to be trusted", self._path)
        return self.parameter("WEIGHT", 1)[:, None, None, None]

    def _weight_scale(self) -> float:
        """Old AIPS scales its weights to the range of the data, and notes that in the history."""
        history = "\n".join(card.image for card in self._header.cards if card.keyword == "HISTORY")
        found = re.findall(r"AIPS +WTSCAL *= *([-+]?\d*\.?\d+(?:[ED][-+]?\d+)?)", history)
        return (float(found[-1].replace("D", "E")) or 1.0) if found else 1.0
