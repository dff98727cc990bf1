"""The ray map: which points of the disk feed each pixel, with what weight and delay.

A pixel gets one ray per order, unless the source radius changes fast across it or it touches a
photon ring thinner than itself. It then gets a golden-ratio lattice of rays, whose projections on
any direction are all distinct: n rays resolve a thin band as well as an n × n square would.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.grid import Array, Axis, centred_axis, spans
from inoisy_py.models.gas import Gas
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.raytrace.rays import Crossings, find_crossings, on_disk

_TOLERANCE = 1e-7
_RAYS_AT_ONCE = 1 << 13
# A ray takes about as long as this many nodes of a field.
_NODES_PER_RAY = 32
# One ray per this change in 1/r across a pixel, where that makes at least the fewest.
_STEP_IN_U, _FEWEST, _MOST = 0.008, 4, 1500
# A ring's bright part is about this wide for n = 1, and each further one is e^π times thinner.
_FIRST_RING_WIDTH, _RAYS_ACROSS_RING = 0.4, 8
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Samples:
    """The rays of one image order that reach the disk."""

    pixel: Array
    x: Array
    y: Array
    delay: Array
    weight: Array


def screen_axis(camera: CameraConfig) -> Axis:
    """Pixel centres, symmetric about zero."""
    return centred_axis(camera.pixels, camera.half_width, "dirichlet")


def map_screen(gas: Gas, camera: CameraConfig, team: Team) -> list[Samples]:
    if camera.inclination > 90:  # The same rays, so that the two views mirror each other exactly.
        above = map_screen(
            gas, camera.model_copy(update={"inclination": 180 - camera.inclination}), team
        )
        last = camera.pixels - 1
        return [replace(s, pixel=s.pixel + last - 2 * (s.pixel % camera.pixels)) for s in above]
    axis = screen_axis(camera)
    alpha, beta = (part.ravel() for part in np.meshgrid(axis.nodes, axis.nodes, indexing="ij"))

    def trace(alpha: Array, beta: Array, orders: int) -> tuple[Array, Array]:
        """1/r of every order, and the rays' radius, azimuth, time and redshift."""
        # Interleaved shares even out the cost, which peaks at the rings.
        mine, out = slice(team.rank, None, team.size), np.zeros((5, orders, len(alpha)))

        def trace_part(part: slice) -> None:
            found: Crossings = find_crossings(
                gas.hole,
                camera.inclination,
                alpha[mine][part],
                beta[mine][part],
                orders,
                _TOLERANCE,
            )
            out[..., mine][..., part] = np.minimum(found.u, 1 / gas.edge), *on_disk(found, gas)

        threads = thread_count(_NODES_PER_RAY * len(alpha))
        each(trace_part, spans(len(alpha[mine]), _RAYS_AT_ONCE), threads)
        out = team.sum(out)  # Unlike a gather, this travels in pieces that MPI can count.
        return out[0], out[1:]

    u, rays = trace(alpha, beta, camera.orders)
    samples = []
    for n, weight in enumerate(camera.weights or [1.0] * camera.orders):
        counts = _ray_counts(
            u[n].reshape(axis.points, -1), n, axis.step, gas.edge, camera.supersampling
        )
        single, pixels = (
            np.flatnonzero(counts == 1),
            np.repeat(np.arange(counts.size), counts * (counts > 1)),
        )
        across, along = _lattice(pixels, counts)
        extra = trace(alpha[pixels] + axis.step * across, beta[pixels] + axis.step * along, n + 1)[
            1
        ]
        pixel = np.concatenate([single, pixels])
        radius, azimuth, delay, redshift = np.concatenate([rays[:, n, single], extra[:, n]], axis=1)
        hit = np.isfinite(redshift)
        x, y = radius[hit] * np.cos(azimuth[hit]), radius[hit] * np.sin(azimuth[hit])
        samples.append(
            Samples(pixel[hit], x, y, delay[hit], weight * redshift[hit] ** 3 / counts[pixel[hit]])
        )
    return samples


def _ray_counts(u: Array, order: int, pixel: float, edge: float, quality: float) -> Array:
    padded = np.pad(u, 1, mode="edge")
    around = [padded[i : i + len(u), j : j + len(u)] for i in range(3) for j in range(3)]
    change = (np.maximum.reduce(around) - np.minimum.reduce(around)).ravel()
    counts = change / 2 / _STEP_IN_U
    if order:  # Where u runs through most of its range, the whole ring may lie between two rays.
        width = _FIRST_RING_WIDTH * math.exp(-math.pi * (order - 1))
        counts = np.where(
            change * edge > 0.5, np.maximum(counts, _RAYS_ACROSS_RING * pixel / width), counts
        )
    counts = np.ceil(quality * np.minimum(counts, _MOST)).astype(int)
    return np.where(counts < _FEWEST, 1, counts)


def _lattice(pixels: Array, counts: Array) -> tuple[Array, Array]:
    """Offsets in (−½, ½) for the sorted, repeated pixel numbers; shifted from pixel to pixel."""
    k = np.arange(len(pixels)) - np.searchsorted(pixels, pixels)
    across = (k + pixels * math.sqrt(2) % 1) / counts[pixels]
    return across - 0.5, (k * _GOLDEN + pixels * math.sqrt(3)) % 1 - 0.5
