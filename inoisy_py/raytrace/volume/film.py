"""Frames of a volume's images. Ranks and threads share the rays, and each ray serves all frames."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.config.emission import Plain
from inoisy_py.data.frames import frames_between
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, spans
from inoisy_py.models.spacetime import BlackHole
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import each, thread_count
from inoisy_py.progress import Stopwatch, track
from inoisy_py.raytrace.curves import shadow_edge
from inoisy_py.raytrace.imaging import PASSES
from inoisy_py.raytrace.screen import lattice, screen_axis
from inoisy_py.raytrace.volume.medium import Medium
from inoisy_py.raytrace.volume.paths import Marcher, Paths
from inoisy_py.raytrace.volume.transfer import Samples, add_up, render

_RAYS_AT_ONCE, _NODES_PER_RAY, _FRAMES_READ_AT_ONCE = 256, 512, 16
# The photon ring is a narrow peak within this distance of the shadow's edge, in M.
_RING_WIDTH, _RAYS_ON_THE_RING = 0.25, 8
_SURVEYED_RAYS, _LATE_LIGHT, _SPARE_DELAY = 1000, 1e-3, 30.0
# What a reel of frames may take: of the volume, and of images.
_VOLUME_BYTES, _IMAGE_BYTES = 1 << 31, 1 << 28
# Frames this far apart in the volume's own still cost less in one run than each by itself.
_WIDEST_STRIDE = 16
# Lensing moves an image outwards by less than this, in M.
_BENDING = 6.0


@dataclass(frozen=True)
class Survey:
    """From a few rays through the envelope. Delays are in M."""

    # Of nearly all of the light, and of all of it.
    delays: tuple[float, float]
    all_delays: tuple[float, float]
    share_outside: float


class Film:
    def __init__(
        self, medium: Medium, t: Axis, hole: BlackHole, camera: CameraConfig, emission: Plain
    ) -> None:
        self._medium, self._t, self._camera, self._emission = medium, t, camera, emission
        shell = medium.inner, medium.outer, medium.steps
        self._marcher = Marcher(hole, camera.inclination, *shell, emission.spectral_index)
        self._pixel, self._alpha, self._beta, self._weight = _rays(hole, camera)
        self.survey = self._surveyed()

    def _samples(self, paths: Paths) -> Samples:
        envelope, momentum, place, rate = self._medium.at(paths)
        emission, depth = paths.factors(momentum, self._emission.spectral_index)
        envelope *= self._emission.disk
        depth *= envelope * self._emission.absorption
        step = self._t.step
        drift = rate * (step if self._t.points > 1 else 0)
        return Samples(paths.ends, emission * envelope, depth, place, drift, paths.time / step)

    def _steady(self, alpha: Array, beta: Array) -> tuple[Array, Array, Array]:
        """Each ray's light, and each sample's delay and emission."""
        image, delays, lights = np.zeros(len(alpha)), [], []
        for paths in self._marcher.paths(alpha, beta):
            samples = self._samples(paths)
            add_up(paths.ends, samples.emission, samples.depth, image[paths.rays])
            delays.append(paths.time)
            lights.append(samples.emission)
        return image, np.concatenate(delays), np.concatenate(lights)

    def _surveyed(self) -> Survey:
        half_width, total = self._camera.half_width, len(self._alpha)
        chosen = np.random.default_rng(0).permutation(total)[:_SURVEYED_RAYS]
        image, delays, lights = self._steady(self._alpha[chosen], self._beta[chosen])
        inside = (
            image @ self._weight[chosen] * total / len(chosen) * screen_axis(self._camera).step ** 2
        )
        if not inside > 0:
            raise InputError(
                "no ray meets anything that shines; check the grid, and camera.half_width"
            )
        # Squares of growing size, from the screen's edge outwards.
        sizes, fold = np.linspace(
            0, math.log(max((self._medium.outer + _BENDING) / half_width, 1)), 13, retstep=True
        )
        sizes, turn = (
            half_width * np.exp(sizes[1:, None] - fold / 2),
            np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32),
        )
        points = (sizes * turn / np.maximum(np.abs(turn.real), np.abs(turn.imag))).ravel()
        outside = (
            self._steady(points.real.copy(), points.imag.copy())[0]
            @ np.abs(points) ** 2
            * fold
            * 2
            * np.pi
            / len(turn)
        )
        order = np.argsort(delays)[lights[np.argsort(delays)] > 0]
        delays, shares = delays[order], np.cumsum(lights[order]) / lights.sum()
        early, late = np.interp([_LATE_LIGHT, 1 - _LATE_LIGHT], shares, delays)
        whole = delays[0] - _SPARE_DELAY, delays[-1] + _SPARE_DELAY
        return Survey((early, late), whole, outside / (outside + inside))

    def reels(self, times: Axis) -> list[slice]:
        """The frames that are made together. The rays are followed once for each reel."""
        most = _IMAGE_BYTES // (8 * self._camera.pixels**2)
        span = np.ptp(self.survey.all_delays) / self._t.step
        held = max(_VOLUME_BYTES / (4 * math.prod(self._medium.shape)), 2 * span)
        if held < self._t.points:
            most = min(most, int((held - span) * self._t.step / times.step))
        return spans(times.points, most)

    def bytes_needed(self, times: Axis) -> int:
        reel = self.reels(times)[0]
        held, nodes = len(self._held(times.nodes[reel])), math.prod(self._medium.shape)
        reading = 40 * min(held, _FRAMES_READ_AT_ONCE) * nodes
        return 4 * held * nodes + reading + 16 * reel.stop * self._camera.pixels**2

    def _held(self, times: Array) -> range:
        delays = np.outer([lag for lag, _ in PASSES[self._camera.light]], self.survey.all_delays)
        first, last = (times[[0, -1]] + [delays.min(), delays.max()] - self._t.start) / self._t.step
        return frames_between(first, last, self._t, 0)

    def frames(self, times: Array, team: Team, stopwatch: Stopwatch) -> Array:
        """Collective. The images at these even times, as (frame, α, β)."""
        held = self._held(times)
        with team.together(), stopwatch("read"):
            movie = np.empty((*self._medium.shape, len(held)), np.float32)
            for part in spans(len(held), _FRAMES_READ_AT_ONCE):
                frames = self._medium.frames([k % self._t.points for k in held[part]])
                movie[..., part] = np.moveaxis(frames, 0, -1)
        loops = self._t.periodic and len(held) == self._t.points
        starts, length, picked = _runs((times - self._t.start) / self._t.step - held.start)
        images = np.zeros((self._camera.pixels**2, len(times)))

        def expose(part: slice) -> None:
            work = np.empty(length, np.float32), np.empty(length)
            for paths in self._marcher.paths(self._alpha[part], self._beta[part]):
                samples, light = (
                    self._samples(paths),
                    np.empty((len(paths.ends), len(starts), length)),
                )
                pixel, weight = (a[part][paths.rays] for a in (self._pixel, self._weight))
                firsts = np.flatnonzero(np.diff(pixel, prepend=-1))
                for lag, sign in PASSES[self._camera.light]:
                    lagged = samples._replace(delay=lag * samples.delay)
                    render(movie, self._medium.wraps, loops, lagged, starts, *work, light)
                    rays = sign * weight[:, None] * light.reshape(len(light), -1)[:, picked]
                    images[pixel[firsts]] += np.add.reduceat(rays, firsts)

        # Parts hold whole pixels, so that no two threads add to one.
        edges = np.unique(np.searchsorted(self._pixel, self._pixel[::_RAYS_AT_ONCE]))
        parts = [slice(a, b) for a, b in zip(edges, [*edges[1:], None], strict=True)]
        with stopwatch("rays"):
            threads = thread_count(_NODES_PER_RAY * len(self._pixel))
            each(expose, track(parts[team.rank :: team.size], "rays"), threads)
            return team.sum(images).T.reshape(len(times), self._camera.pixels, -1)


def _runs(positions: Array) -> tuple[Array, int, Array]:
    """Runs of whole steps that pass through these even positions: their starts, their length, and
    where each position is among them."""
    numbers = np.arange(len(positions))
    ratio = Fraction(float(positions[-1] - positions[0]) / max(numbers[-1], 1)).limit_denominator(
        64
    )
    stride, count = ratio.numerator, min(ratio.denominator, len(positions))
    if (
        stride > _WIDEST_STRIDE
        or abs(positions[0] + float(ratio) * numbers[-1] - positions[-1]) > 1e-6
    ):
        return positions, 1, numbers
    length = stride * (numbers[-1] // count) + 1
    return positions[:count], int(length), numbers % count * length + numbers // count * stride


def _rays(hole: BlackHole, camera: CameraConfig) -> tuple[Array, Array, Array, Array]:
    """Each ray's pixel, in order; its α and β; and its weight there."""
    axis = screen_axis(camera)
    centres = (axis.nodes[:, None] + 1j * axis.nodes).ravel()
    counts = np.ones(len(centres), int)
    if not math.isnan(hole.horizon):
        curve = np.array([1, 1j]) @ shadow_edge(hole, camera.inclination, 91)
        radius = np.interp(
            np.angle(centres) % (2 * np.pi), np.linspace(0, 2 * np.pi, 91), np.abs(curve)
        )
        on_the_ring = np.abs(np.abs(centres) - radius) < _RING_WIDTH + 0.7 * axis.step
        counts[on_the_ring] = max(math.ceil(camera.supersampling * _RAYS_ON_THE_RING), 1)
    pixel = np.repeat(np.arange(len(centres)), counts)
    across, along = lattice(pixel, counts)
    points = centres[pixel] + axis.step * (across + 1j * along) * (counts[pixel] > 1)
    return pixel, points.real.copy(), points.imag.copy(), 1 / counts[pixel]
