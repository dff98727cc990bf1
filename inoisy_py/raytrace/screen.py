"""The ray map: which points of the disk feed each pixel, with what weight and delay.

A pixel gets one ray per order, unless the source radius changes fast across it or it touches a
photon ring thinner than itself. It then gets a golden-ratio lattice of rays, whose projections on
any direction are all distinct: n rays resolve a thin band as well as an n × n square would.
"""

import math
from dataclasses import replace

import numpy as np

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.grid import Array, Axis, centred_axis
from inoisy_py.parallel.team import Team
from inoisy_py.raytrace.optics import Optics, Samples

# One ray per this change in 1/r across a pixel, where that makes at least the fewest.
_STEP_IN_U, _FEWEST, _MOST = 0.008, 4, 1500
# A ring's bright part is about this wide for n = 1, and each further one is e^π times thinner.
_FIRST_RING_WIDTH, _RAYS_ACROSS_RING = 0.4, 8
_GOLDEN = (math.sqrt(5) - 1) / 2


def screen_axis(camera: CameraConfig) -> Axis:
    """Pixel centres, symmetric about zero."""
    return centred_axis(camera.pixels, camera.half_width, "dirichlet")


def map_screen(optics: Optics, camera: CameraConfig, team: Team) -> list[Samples]:
    if optics.inclination > 90:  # The same rays, so that the two views mirror each other exactly.
        return [_mirrored(s, camera.pixels) for s in map_screen(optics.mirrored(), camera, team)]
    axis, edge = screen_axis(camera), optics.gas.edge
    alpha, beta = (part.ravel() for part in np.meshgrid(axis.nodes, axis.nodes, indexing="ij"))
    u, light = optics.light(alpha, beta, camera.orders, team)
    samples = []
    for n, weight in enumerate(camera.weights or [1.0] * camera.orders):
        counts = _ray_counts(
            u[n].reshape(axis.points, -1), n, axis.step, edge, camera.supersampling
        )
        single = np.flatnonzero(counts == 1)
        pixels = np.repeat(np.arange(counts.size), counts * (counts > 1))
        across, along = lattice(pixels, counts)
        places = alpha[pixels] + axis.step * across, beta[pixels] + axis.step * along
        extra = optics.light(*places, n + 1, team)[1]
        pixel = np.concatenate([single, pixels])
        rows = np.concatenate([light[:, n, single], extra[:, n]], axis=1)
        samples.append(Samples.of(pixel, rows, weight / counts[pixel]))
    return samples


def _mirrored(samples: Samples, side: int) -> Samples:
    """β changes sign, and U with it."""
    pixel = samples.pixel + side - 1 - 2 * (samples.pixel % side)
    signs = np.array([[1], [-1]])[: len(samples.polarization)]
    return replace(samples, pixel=pixel, polarization=signs * samples.polarization)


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


def lattice(pixels: Array, counts: Array) -> tuple[Array, Array]:
    """Offsets in (−½, ½) for the sorted, repeated pixel numbers; shifted from pixel to pixel."""
    k = np.arange(len(pixels)) - np.searchsorted(pixels, pixels)
    across = (k + pixels * math.sqrt(2) % 1) / counts[pixels]
    return across - 0.5, (k * _GOLDEN + pixels * math.sqrt(3)) % 1 - 0.5
