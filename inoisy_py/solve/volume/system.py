"""The equation in a volume, as coefficients that serve every harmonic.

Let p be the directions (r, θ), S the spatial block of Λ, and k = m/(r sin θ). Completing the square
gives the energy

    ∫ (1 + B k² + A δ²)|f|² + (∇f + iqf)ᴴ Λp (∇f + iqf),        δ = ω + mΩ

with s = Spp⁻¹ Spφ, Ω r sin θ = vφ − vp·s, A = λ0²/(1 + λ0² vp·Spp⁻¹vp), B = Sφφ − Sφp·s, and
q = k s + A δ Spp⁻¹vp. Each difference carries the phase of q along its link. Writing f = h exp(−iψ)
with ∂r ψ = q_r makes the radial links real, and the white noise does not notice. At each node the
energy is the mean over the four pairs of one-sided differences, so it is positive for any Λ.

Released seeds depend on every constant here.
"""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Axis, VolumeGrid, ring_volumes
from inoisy_py.models.volume import VolumeModel
from inoisy_py.models.volume.tensor import VolumeTensor

# Beyond the grid, each cell is this much wider than the last.
_WIDENING = 1.35
# The cells go on for this many correlation lengths, but at most this many outer radii.
_REACH, _FARTHEST = 5.0, 100.0
_HIGHEST_HARMONIC = 2.0**40


@dataclass(frozen=True)
class VolumeSystem:
    """Every array is on (θ, r), for cells that fill all space, with a rim of empty ghosts.

    The matrix has volume·(1 + bend·m² + square·(n − ridge·m)²) on its diagonal, for the harmonic
    number n, and the links.
    """

    # One period, or None for a still.
    t: Axis | None
    power: float
    # The grid's own cells, and the highest m.
    window: tuple[slice, slice]
    top: int
    volume: Array
    bend: Array
    square: Array
    ridge: Array
    # The conductance to the next smaller r, that to the next larger θ, and the mixed term's weight.
    inward: Array
    southward: Array
    mixed: Array
    # In turns, per n and per m: the phase of the link in θ, and ψ.
    link_turns: Array
    own_turns: Array
    # What multiplies a complex normal of unit variance.
    amplitude: Array

    @property
    def frames(self) -> int:
        return self.t.points if self.t else 1

    @property
    def links(self) -> Array:
        """The sum of each node's conductances."""
        outward, northward = np.roll(self.inward, -1, axis=1), np.roll(self.southward, 1, axis=0)
        return self.inward + outward + self.southward + northward

    def largest_eigenvalue_bound(self) -> float:
        """On the grid's own cells. The mixed terms are bounded by the others."""
        rows = 1 + self.bend * self.top**2 + self.square * (self.frames / 2) ** 2
        return float(
            np.max(rows[self.window] + 4 * self.links[self.window] / self.volume[self.window])
        )


def build_system(model: VolumeModel, grid: VolumeGrid, power: float, norm: float) -> VolumeSystem:
    """For a grid whose time, if it has one, is one period. The noise's variance is norm·√det Λ."""
    t, rim = None if grid.still else grid.t, model(*(part[-1] for part in grid.meridian))
    along = rim.spatial[..., 0, 0] + (np.square(rim.time * rim.velocity[..., 0]) if t else 0)
    reach = min(_REACH * math.sqrt(power * along.max()), _FARTHEST * grid.r.end)
    radii = _Cells(grid.r.nodes, grid.r.faces, grid.r.end + reach)
    angles = _Cells(grid.theta.nodes, grid.theta.faces, math.pi)
    r, theta = np.meshgrid(radii.nodes, angles.nodes)
    tensor, volume = model(r, theta), ring_volumes(radii.faces, angles.faces).T
    terms = _Terms(tensor, r * np.sin(theta), t)

    # Along r, and then along θ with the axes swapped.
    stiffness = volume[..., None, None] * terms.stiffness
    inward = np.pad(radii.conductances(stiffness[..., 0, 0]), [(0, 0), (1, 0)])
    southward = np.pad(angles.conductances((stiffness[..., 1, 1] / r**2).T).T, [(0, 1), (0, 0)])
    mixed = stiffness[..., 0, 1] / (r * np.outer(angles.spans, radii.spans))
    mixed[[0, -1]] = mixed[:, [0, -1]] = 0
    own = np.pad(np.cumsum(radii.integrals(terms.turns[..., 0]), axis=-1), [(0, 0), (0, 0), (1, 0)])
    own -= own[..., radii.window.start, None]
    across = angles.integrals((r * terms.turns[..., 1]).swapaxes(1, 2)).swapaxes(1, 2)
    link = np.pad(across - np.diff(own, axis=1), [(0, 0), (0, 1), (0, 0)])

    density = np.sqrt(np.linalg.det(tensor.spatial)) * (tensor.time / t.length if t else 1)
    amplitude = tensor.sigma * np.sqrt(norm * density / (2 * np.pi * volume))
    tables = volume, terms.bend, terms.square, terms.ridge, inward, southward, mixed, link, own
    rimmed = (np.pad(a, [(0, 0)] * (a.ndim - 2) + [(1, 1)] * 2) for a in (*tables, amplitude))
    rows, columns = (slice(c.window.start + 1, c.window.stop + 1) for c in (angles, radii))
    # The Nyquist harmonic is left out: it could show no turn.
    return VolumeSystem(t, power, (rows, columns), (grid.phi.points - 1) // 2, *rimmed)


class _Cells:
    """An axis's own, and ever wider ones on to 0 and to `end`. Methods act on the last axis."""

    def __init__(self, nodes: Array, faces: Array, end: float) -> None:
        before, after = (
            _widening(faces[0], faces[1], 0.0)[::-1],
            _widening(faces[-1], faces[-2], end),
        )
        self.faces = np.concatenate([before, faces, after])
        self.nodes = (self.faces[1:] + self.faces[:-1]) / 2
        self.window = slice(len(before), len(before) + len(nodes))
        self.nodes[self.window] = nodes
        self.steps = np.diff(self.nodes)
        mirrored = (
            2 * self.faces[0] - self.nodes[0],
            *self.nodes,
            2 * self.faces[-1] - self.nodes[-1],
        )
        self.spans = np.subtract(mirrored[2:], mirrored[:-2])

    def conductances(self, stiffness: Array) -> Array:
        """Each node gives its two links shares in proportion to their lengths."""
        per_length = stiffness / self.spans
        return (per_length[..., 1:] + per_length[..., :-1]) / self.steps

    def integrals(self, values: Array) -> Array:
        return (values[..., 1:] + values[..., :-1]) * self.steps / 2


def _widening(edge: float, neighbour: float, end: float) -> Array:
    """Faces that lead from the edge, away from its neighbour, to exactly `end`."""
    gap, first = abs(end - edge), _WIDENING * abs(edge - neighbour)
    if gap < 1e-9 * first:
        return np.zeros(0)
    count = math.ceil(math.log1p(gap * (_WIDENING - 1) / first) / math.log(_WIDENING) - 1e-6)
    widths = np.cumsum(_WIDENING ** np.arange(max(count, 1)))
    return edge + (end - edge) * widths / widths[-1]


class _Terms:
    """`turns` is q over 2π, as (per n or per m, θ, r, direction)."""

    def __init__(self, tensor: VolumeTensor, rho: Array, t: Axis | None) -> None:
        plane, coupling = tensor.spatial[..., :2, :2], tensor.spatial[..., :2, 2]
        memory = np.square(tensor.time) if t else np.zeros_like(rho)
        fundamental, flow = 2 * math.pi / t.length if t else 1.0, tensor.velocity[..., :2]
        twist, slowness = (np.linalg.solve(plane, v[..., None])[..., 0] for v in (coupling, flow))
        rate = (tensor.velocity[..., 2] - _dot(flow, twist)) / rho * bool(t)
        lasting = memory / (1 + memory * _dot(flow, slowness))
        delay = lasting[..., None] * slowness
        self.stiffness = plane + memory[..., None, None] * flow[..., None] * flow[..., None, :]
        self.bend = (tensor.spatial[..., 2, 2] - _dot(coupling, twist)) / rho**2
        self.square = lasting * fundamental**2
        self.ridge = np.clip(-rate / fundamental, -_HIGHEST_HARMONIC, _HIGHEST_HARMONIC)
        per_m = twist / rho[..., None] + delay * rate[..., None]
        self.turns = np.array([delay * fundamental, per_m]) / (2 * math.pi)


def _dot(a: Array, b: Array) -> Array:
    return np.sum(a * b, axis=-1)
