"""The equation on rings, as coefficients that serve every harmonic.

In the local frame (t, r, φ), write a harmonic as f = h(r)·exp(iω(t − τ(r)) + im(φ − χ(r))), with
τ′ = Λrt/Λrr and χ′ = Λrφ/(r Λrr). This removes the mixed derivatives, and leaves

    (1 + B m² + A δ²) h − (r Λrr h′)′/r = noise,        δ = ω + mΩ

With S the spatial block of Λ, the pattern on a ring turns at Ω = (vφ − vr Srφ/Srr)/r, and
A = λ0² Srr/Λrr and B = det S/(r² Srr). The advection–diffusion equation has S in place of Λ, and
λ0(iδ h + vr h′) in place of A δ² h. The radial part is taken by finite volumes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from inoisy_py.grid import Array, Axis
from inoisy_py.models.axisymmetric import Profile
from inoisy_py.models.tensor import Tensor
from inoisy_py.solve.polar.rings import Rings, padding

# A ring outside the grid is left out of a harmonic that would fade by this many e-folds on its way.
_OUT_OF_REACH = 20.0
_LADDER = np.unique(np.rint(np.geomspace(1, 2**30, 120))) - 1


@dataclass(frozen=True)
class Equation:
    """The operator is raised to `power`, and its noise has the variance norm·σ²·√det Λ."""

    name: str
    power: float
    norm: float


@dataclass(frozen=True)
class RingSystem:
    """Every array has one value per ring, those beyond the grid included.

    Row j of the operator is mass·h_j + lower·(h_j − h_{j−1}) + upper·(h_j − h_{j+1}), with
    mass = 1 + bend·m² + square·δ² + linear·δ.
    """

    equation: Equation
    # One period, or None for a still image.
    t: Axis | None
    radii: Array
    # The grid's own rings.
    window: slice
    top: Array
    tensor: Tensor
    lower: Array
    upper: Array
    bend: Array
    square: Array
    linear: Array
    # Ω, τ and χ.
    rate: Array
    delay: Array
    turn: Array
    # The angle of the spiral along which a frame is smoothest; χ, if there is no radial flow.
    twist: Array
    # What multiplies a complex normal of unit variance.
    amplitude: Array

    @property
    def frames(self) -> int:
        return self.t.points if self.t else 1

    @property
    def fundamental(self) -> float:
        return 2 * math.pi / self.t.length if self.t else 1.0

    @property
    def rings(self) -> Rings:
        return Rings(self.radii[self.window], self.top[self.window])

    def reach(self, m: float) -> slice:
        """The rings that have this harmonic. They have all lower ones too."""
        held = np.flatnonzero(self.top >= m)
        return slice(held[0], held[-1] + 1)

    def decay(self, mass: Array, part: slice = slice(None)) -> Array:
        """The e-folds by which a response fades from ring to ring, in its slower direction."""
        lower, upper = self.lower[part], self.upper[part]
        root = np.sqrt(mass * (mass + 2 * (lower + upper)) + (lower - upper) ** 2)
        return np.log((mass + lower + upper + root) / (2 * np.maximum(lower, upper)))

    def largest_eigenvalue_bound(self) -> float:
        """Gershgorin's, on the grid's own rings."""
        detuning = self.fundamental * self.frames / 2
        rows = 1 + self.bend * self.top**2 + self.square * detuning**2
        rows = rows + np.abs(self.linear) * detuning
        return float((rows + 2 * (self.lower + self.upper))[self.window].max())


def build_system(
    profile: Profile,
    rings: Rings,
    t: Axis | None,
    equation: Equation,
    pad: Callable[[float, float], Array] = padding,
) -> RingSystem:
    inner, outer = pad(*rings.radii[:2]), pad(*rings.radii[:-3:-1])
    radii = np.concatenate([inner[:0:-1], rings.radii, outer[1:]])
    window = slice(len(inner) - 1, len(inner) - 1 + len(rings.radii))
    # One more ring, where the field is zero, ends the outermost cell.
    steps = np.diff(radii, append=2 * radii[-1] - radii[-2])
    faces = radii + steps / 2
    areas = np.diff(faces**2, prepend=0) / 2
    # A ring of no radius stands for the disk around it.
    nodes = np.where(radii > 0, radii, faces / 2)
    for line in (inner, outer):
        profile = profile.beyond(line) if len(line) > 1 else profile
    at_nodes, at_faces = (_seen_by(equation, t, profile.at(r)) for r in (nodes, faces))
    here, there = _Terms(at_nodes, nodes, equation), _Terms(at_faces, faces, equation)

    # Exponential fitting keeps both links positive however fast the gas falls.
    conductance, peclet = faces * there.rr / steps, there.drift * steps / there.rr
    upper = conductance / exprel(peclet) / areas
    lower = np.append(0, (conductance / exprel(-peclet))[:-1]) / areas

    def integral(name: str) -> Array:
        ends, middle = getattr(here, name), getattr(there, name)[:-1]
        pieces = (ends[:-1] + 4 * middle + ends[1:]) * steps[:-1] / 6
        on_grid = np.cumsum(pieces[window.start : window.stop - 1])
        return np.pad(on_grid, (window.start + 1, len(radii) - window.stop))

    is_spatial = t is None or equation.name == "separable"
    volume = 2 * np.pi * areas * (1 if t is None or is_spatial else t.length)
    variance = equation.norm * np.sqrt(at_nodes.determinant(is_spatial)) / volume
    system = RingSystem(
        equation,
        t,
        radii,
        window,
        np.pad(rings.top, (window.start, len(radii) - window.stop), mode="edge").astype(float),
        at_nodes,
        lower,
        upper,
        here.bend,
        here.square,
        here.linear,
        here.rate,
        delay=integral("delay"),
        turn=integral("turn"),
        twist=integral("twist"),
        amplitude=at_nodes.sigma * np.sqrt(variance),
    )
    return replace(system, top=_trimmed(system))


def _seen_by(equation: Equation, t: Axis | None, tensor: Tensor) -> Tensor:
    if t is None or equation.name == "separable":
        return replace(tensor, vx=0 * tensor.vx, vy=0 * tensor.vy)
    return tensor


class _Terms:
    """The coefficients at some radii. `delay`, `turn` and `twist` are derivatives in r."""

    def __init__(self, s: Tensor, r: Array, equation: Equation) -> None:
        none, is_advected = np.zeros(len(r)), equation.name == "advection-diffusion"
        tt = np.square(s.time) if equation.name == "matern" else none
        self.rr = s.xx + tt * s.vx**2
        self.bend = s.determinant(still=True) / (s.xx * r * r)
        self.square = tt * s.xx / self.rr
        self.linear = 1j * s.time + none if is_advected else none
        self.drift = s.time * s.vx if is_advected else none
        self.twist = s.xy / (s.xx * r)
        self.rate = s.vy / r - s.vx * self.twist
        self.delay = tt * s.vx / self.rr
        self.turn = self.twist + self.rate * self.delay


def _trimmed(system: RingSystem) -> Array:
    """`top`, lowered outside the grid to the harmonics that reach it from there."""
    top, window = system.top.copy(), system.window
    decay = system.decay(1 + system.bend * _LADDER[:, None] ** 2)
    # Each further solve spreads a response a little wider.
    limit = _OUT_OF_REACH + 2 * system.equation.power
    for rings in (np.arange(window.start)[::-1], np.arange(window.stop, len(top))):
        on_the_way = np.cumsum(decay[:, rings], axis=1) - decay[:, rings]
        first_unseen = np.append(_LADDER, np.inf)[np.sum(on_the_way < limit, axis=0)]
        top[rings] = np.minimum(top[rings], first_unseen - 1)
    return top
