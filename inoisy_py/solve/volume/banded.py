"""The same matrix by LAPACK's banded Cholesky, for the few harmonics on which CG is slower."""

from typing import Literal

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from inoisy_py.grid import Array
from inoisy_py.solve.volume.system import VolumeSystem


class BandedFactors:
    def __init__(self, system: VolumeSystem, diagonal: Array, linked: Array, phase: Array) -> None:
        """For one lane of `kernels.Matrix`, on (θ, r) with the ghosts."""
        shape = np.subtract(diagonal.shape, 2)
        # The shorter axis runs fastest, which keeps the band narrow.
        self._order: Literal["F", "C"] = "F" if shape[0] < shape[1] else "C"
        numbers = np.pad(
            np.arange(shape.prod()).reshape(shape, order=self._order), 1, constant_values=-1
        )

        def at(values: Array, south: int, out: int) -> Array:
            return values[1 + south :, 1 + out :][: shape[0], : shape[1]]

        def corner(out: int) -> Array:
            """The mixed term reaches it by two paths."""
            link, mixed = max(out, 0), system.mixed
            outward_first = at(linked, 0, link) * at(mixed, 0, out) * at(phase, 0, out)
            return -out * (outward_first + at(phase, 0, 0) * at(mixed, 1, 0) * at(linked, 1, link))

        entries = {
            (0, 0): at(diagonal, 0, 0),
            (0, -1): -at(system.inward * linked, 0, 0),
            (1, 0): -at(system.southward * phase, 0, 0),
            (1, 1): corner(1),
            (1, -1): corner(-1),
        }
        band = np.zeros((shape.min() + 2, shape.prod()), complex, order="F")
        for offset, values in entries.items():
            exists = at(numbers, *offset) >= 0
            row, column, value = (
                at(numbers, 0, 0)[exists],
                at(numbers, *offset)[exists],
                values[exists],
            )
            band[np.abs(column - row), np.minimum(row, column)] = np.where(
                column > row, value.conj(), value
            )
        self._factors = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    def solve(self, b: Array) -> Array:
        """Without the ghosts."""
        x = cho_solve_banded((self._factors, True), b.ravel(self._order), check_finite=False)
        return x.reshape(b.shape, order=self._order)
