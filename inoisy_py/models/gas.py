"""The emitting gas: circular orbits, a plunge inside the ISCO, and any share of free fall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inoisy_py.config.black_hole import BlackHoleConfig, GasConfig
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.models.mass import MassTable
from inoisy_py.models.spacetime import BlackHole
from inoisy_py.models.user_code import UserFunction


@dataclass(frozen=True)
class Gas:
    hole: BlackHole
    flow: GasConfig
    inner_radius: float | None = None

    def __post_init__(self) -> None:
        radii = self.edge * (1 + np.geomspace(1e-4, 100, 500))
        if (bad := ~np.isfinite(sum(self.velocity(radii)))).any():
            raise InputError(
                f"the gas cannot move this way at r = {radii[bad][-1]:.3g}: it has no orbit there, "
                "or would outrun light. Raise black_hole.inner_radius, or change the gas section"
            )

    @cached_property
    def edge(self) -> float:
        """Nothing inside this radius shines."""
        return self.hole.edge(self.inner_radius)

    def velocity(self, r: Array) -> tuple[Array, Array, Array]:
        """u^t, u^r and Ω = dφ/dt."""
        hole, flow = self.hole, self.flow
        with np.errstate(all="ignore"):
            # Inside the ISCO the gas keeps that orbit's energy and angular momentum.
            orbit = np.fmax(r, hole.isco)
            energy, momentum = hole.orbit(orbit)
            ell = flow.angular_momentum * momentum / energy
            energy_squared = hole.delta(orbit) / self._w(orbit, ell)
            (tt, tp, pp), delta = hole.metric(r), hole.delta(r)
            plunge = (
                np.sqrt(np.maximum(energy_squared * self._w(r, ell) - delta, 0)) * (r < orbit) / r
            )
            fall = np.sqrt(2 * hole.mass(r) * r * (r * r + hole.spin**2)) / (r * r)
            radial = -(flow.radial_mix * plunge + (1 - flow.radial_mix) * fall)
            circling = -(tp + tt * ell) / (pp + tp * ell)
            omega = flow.azimuthal_mix * circling - (1 - flow.azimuthal_mix) * tp / pp
            clock = -(tt + omega * (2 * tp + pp * omega))
            return np.sqrt((1 + (r * radial) ** 2 / delta) / clock), radial, omega

    def _w(self, r: Array, ell: Array) -> Array:
        tt, tp, pp = self.hole.metric(r)
        return pp + ell * (2 * tp + tt * ell)


def hole_of(config: Config) -> BlackHole:
    hole, table = config.black_hole or BlackHoleConfig(), None
    if hole.mass_function:
        function = UserFunction(hole.mass_function, "black_hole.mass_function")
        table = MassTable.of(function, function.name)
    return BlackHole(hole.spin, hole.charge, table)


def inner_radius_of(config: Config) -> float | None:
    return config.black_hole.inner_radius if config.black_hole else None


def gas_of(config: Config) -> Gas:
    return Gas(hole_of(config), config.gas or GasConfig(), inner_radius_of(config))
