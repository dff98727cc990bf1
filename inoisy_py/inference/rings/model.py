"""How sums over rings respond to the equation's noise.

A harmonic exp(iωt + imφ) of the field is f = M⁻¹ D ξ, with M banded, D diagonal and ξ white: see
solve/polar/system.py. So a sum Σ K f over the rings is Σ u ξ, with u = D M⁻ᵀ K, and two such sums
have the spectral density Σ u₁ ū₂.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.fields.matern import matern_norm
from inoisy_py.grid import Array, Axis, Grid
from inoisy_py.inference.objective import Levels, Nuisance
from inoisy_py.inference.operators import checked_model
from inoisy_py.inference.rings import kernels
from inoisy_py.models.axisymmetric import Profile, radial_profile
from inoisy_py.models.tensor import Tensor
from inoisy_py.solve.polar.rings import Rings
from inoisy_py.solve.polar.system import Equation, build_system

# Beyond the rings that are seen, steps in ln r widen by this factor, inwards and then outwards.
_WIDENING, _WIDEST, _FOLDS = 1.5, 0.5, (3.0, 5.0)
# With this period the harmonics' variances are densities in ω.
_UNIT_PERIOD = Axis(1, 0, 2 * math.pi, "periodic")


# The standard stencil's steps, as squares in pixels and frames.
STENCIL_NUISANCES = Nuisance("step", 0, 0, 4, 0.3), Nuisance("time_step", 0, 0, 1.5, 0.3)
# The frames' Nyquist frequency over that of the polar scheme which drew the field.
BAND_NUISANCE = Nuisance("band", 0.2, 0, 1, 0.2)
TILT_NUISANCE = Nuisance("tilt", 0, -2, 2, 0.3)


@dataclass(frozen=True)
class Scheme:
    """What a simulation did to the field. The defaults leave the equation's own.

    The standard stencil has steps in space and time. The polar scheme keeps only the frequencies
    that are within 1/`per_band` of the pattern's own. The field may have been multiplied by the
    power `tilt` of the radius.
    """

    step: float = 0.0
    time_step: float = 0.0
    per_band: float = 0.0
    tilt: float = 0.0

    @classmethod
    def of(cls, levels: Levels, pixel: float, frame: float) -> "Scheme":
        step, time_step = (math.sqrt(levels.get(n.name, 0)) for n in STENCIL_NUISANCES)
        per_band = levels.get("band", 0) * frame / math.pi
        return cls(step * pixel, time_step * frame, per_band, levels.get("tilt", 0))


def is_axisymmetric(config: Config, grid: Grid) -> bool:
    model = checked_model(config, grid)
    try:
        radial_profile(model, grid)
    except InputError:
        return False
    return True


def profile_of(config: Config, grid: Grid) -> Profile:
    """Of a model that is known to be axisymmetric."""
    return radial_profile(replace(checked_model(config, grid), axisymmetric=True), grid)


def turning_rates(tensor: Tensor, radii: Array) -> Array:
    """The most by which a pattern can turn per unit time, whichever way it flows."""
    return np.hypot(tensor.vx, tensor.vy) / radii


def _padding(edge: float, neighbour: float) -> Array:
    step, folds = math.log(edge / neighbour), [0.0]
    while abs(folds[-1]) < _FOLDS[bool(edge > neighbour)]:
        step = float(np.clip(_WIDENING * step, -_WIDEST, _WIDEST))
        folds.append(folds[-1] + step)
    return edge * np.exp(folds)


class RingModel:
    def __init__(self, config: Config, grid: Grid, radii: Array) -> None:
        equation = Equation("matern", 1, matern_norm(2, 3) * config.field.sigma**2)
        rings, profile = Rings(radii, np.zeros(len(radii))), profile_of(config, grid)
        self._system = s = build_system(profile, rings, _UNIT_PERIOD, equation, _padding)
        # Weighted by the rings' areas, the matrix is Hermitian.
        self._areas = areas = np.append(1, np.cumprod(s.upper[:-1] / s.lower[1:]))
        steps = np.diff([s.rate, s.delay, s.turn], append=[s.rate[-1:], s.delay[-1:], s.turn[-1:]])
        rows = [areas, areas * s.upper, s.bend, s.square, s.rate, *steps]
        self._table = np.array([*rows, np.square(s.tensor.time), areas * s.amplitude])

    def cross_spectra(self, views: Array, omega: Array, m: Array, scheme: Scheme) -> Array:
        """Of the sums, as (ω, sum, sum), added up over the harmonics m.

        `views` is K, as a complex array on (ω or 1, m, ring, sum).
        """
        rings, count, m = len(self._areas), views.shape[-1], m.astype(float)
        excess = np.zeros((len(m), 3, rings), complex)
        if scheme.step:
            self._add_the_stencils_excess(m, scheme.step, excess)
        out = np.empty((len(omega), len(m), rings + 4, count), complex)
        matrix = self._table, float(scheme.time_step), float(scheme.per_band), excess
        radii = self._system.radii[self._system.window]
        gains = (radii / np.median(radii)) ** scheme.tilt
        work = np.empty((3, rings), complex), np.empty(rings)
        kernels.respond(omega, m, *matrix, views, gains, self._system.window.start, *work, out)
        rows = out.view(float).reshape(len(omega), -1, 2 * count)
        gram = (rows.transpose(0, 2, 1) @ rows).reshape(-1, count, 2, count, 2)
        return (
            gram[:, :, 0, :, 0]
            + gram[:, :, 1, :, 1]
            + 1j * (gram[:, :, 1, :, 0] - gram[:, :, 0, :, 1])
        )

    def _add_the_stencils_excess(self, m: Array, step: float, bands: Array) -> None:
        """Its symbol exceeds the true one by Σ Λaa k⁴h²/4 over x and y. Averaged around a ring,
        that is k²(k² tr Λ + 4 kΛk) h²/32, which is a sum of squares of three-point differences.
        """
        s, r, window = self._system.tensor, self._system.radii, self._system.window
        rr, mixed, pp = (np.asarray(s.component(*ab))[window] for ab in ((1, 1), (1, 2), (2, 2)))
        before, after = (np.diff(r)[window.start + n : window.stop + n] for n in (-1, 0))
        slope = np.array([-after / before, after / before - before / after, before / after])
        k, one = -1j * slope / (before + after), np.array([[0], [1], [0]])
        kk = np.array([-1 / before, 1 / before + 1 / after, -1 / after]) * 2 / (before + after)
        around = m[:, None, None] / r[window]
        lean, across = around * mixed / rr, 4 * (pp - mixed**2 / rr)
        squares = [
            (rr + pp, kk + around**2 * one),
            (4 * rr, kk + lean * k),
            (4 * rr, around * (k + lean * one)),
            (across, around * k),
            (across, around**2 * one),
        ]
        scale = self._areas[window] * step**2 / 32
        products = sum(scale * w * d.conj()[:, :, None] * d[:, None] for w, d in squares)
        for a, b in itertools.combinations_with_replacement(range(3), 2):
            bands[:, b - a, window.start + a - 1 : window.stop + a - 1] += np.asarray(products)[
                :, a, b
            ]
