"""From points on the screen to the disk's light that reaches them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from inoisy_py.config.emission import Emission, Synchrotron
from inoisy_py.grid import Array, spans
from inoisy_py.models.gas import Gas
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.raytrace.polarization import polarize
from inoisy_py.raytrace.rays import find_crossings, on_disk

_TOLERANCE = 1e-7
_RAYS_AT_ONCE = 1 << 13
# A ray takes about as long as this many nodes of a field.
_NODES_PER_RAY = 32


@dataclass(frozen=True)
class Samples:
    """The rays of one image order that reach the disk.

    `polarization` has the rows Q/I and U/I, or no rows.
    """

    pixel: Array
    x: Array
    y: Array
    delay: Array
    weight: Array
    polarization: Array

    @classmethod
    def of(cls, pixel: Array, light: Array, factor: Array | float) -> Self:
        """From the rows of `Optics.light` for one order, with a factor on the weights."""
        hit = np.isfinite(light[3])
        radius, azimuth, delay = (row[hit] for row in light[:3])
        x, y, weight = radius * np.cos(azimuth), radius * np.sin(azimuth), light[3] * factor
        return cls(pixel[hit], x, y, delay, weight[hit], np.compress(hit, light[4:], axis=1))


@dataclass(frozen=True)
class Optics:
    gas: Gas
    inclination: float
    emission: Emission

    @property
    def is_polarized(self) -> bool:
        return isinstance(self.emission, Synchrotron)

    def mirrored(self) -> "Optics":
        """Of the disk turned upside down. A magnetic field is an axial vector."""
        emission = self.emission
        if isinstance(emission, Synchrotron):
            radial, toroidal, vertical = emission.magnetic_field
            emission = emission.model_copy(update={"magnetic_field": (radial, toroidal, -vertical)})
        return Optics(self.gas, 180 - self.inclination, emission)

    def light(self, alpha: Array, beta: Array, orders: int, team: Team) -> tuple[Array, Array]:
        """Collective. 1/r as (order, ray), continuous over the screen; and (row, order, ray).

        The rows are the radius, the azimuth, the time, the factor on the disk's brightness, and if
        it is polarized Q/I and U/I. They are NaN for a ray that misses.
        """
        # Interleaved shares even out the cost, which peaks at the rings.
        mine = slice(team.rank, None, team.size)
        out = np.zeros((5 + 2 * self.is_polarized, orders, len(alpha)))

        def trace(part: slice) -> None:
            out[..., mine][..., part] = self._rows(alpha[mine][part], beta[mine][part], orders)

        threads = thread_count(_NODES_PER_RAY * len(alpha))
        each(trace, spans(len(alpha[mine]), _RAYS_AT_ONCE), threads)
        out = team.sum(out)  # Unlike a gather, this travels in pieces that MPI can count.
        return out[0], out[1:]

    def _rows(self, alpha: Array, beta: Array, orders: int) -> list[Array]:
        gas, emission = self.gas, self.emission
        found = find_crossings(gas.hole, self.inclination, alpha, beta, orders, _TOLERANCE)
        *place, redshift = np.minimum(found.u, 1 / gas.edge), *on_disk(found, gas)
        if not isinstance(emission, Synchrotron):
            return [*place, redshift ** (3 + emission.spectral_index)]
        rays = polarize(found, gas, self.inclination, alpha, beta, emission.magnetic_field)
        index, fraction = emission.spectral_index, emission.polarization_fraction
        weight = redshift ** (3 + index) * rays.sin_pitch ** (1 + index) * rays.path
        twice = np.radians(2 * rays.evpa)
        return [*place, weight, fraction * np.cos(twice), fraction * np.sin(twice)]
