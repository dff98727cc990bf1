"""A movie of a volume as rays see it: a steady envelope and gas, and a contrast that moves."""

import math
from abc import ABC, abstractmethod

import numpy as np

from inoisy_py.compiled.jit import kernel
from inoisy_py.config.axes import Latitudes
from inoisy_py.config.models import Torus
from inoisy_py.config.schema import Config
from inoisy_py.data.movie import Movie, contents_of, name_of
from inoisy_py.data.slices import across_the_poles
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Shells, VolumeGrid, angle_axis
from inoisy_py.models.spacetime import BlackHole
from inoisy_py.models.volume import volume_model
from inoisy_py.models.volume.motion import FASTEST, outside, slowed, to_local
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log
from inoisy_py.raytrace.volume.marching import Steps
from inoisy_py.raytrace.volume.paths import Paths
from inoisy_py.raytrace.volume.transfer import between
from inoisy_py.simulation.envelopes import volume_envelope
from inoisy_py.storage.flow import VolumeFlow, contrast
from inoisy_py.storage.statistics import Tally

_STEP_IN_CELLS = 0.7
# Gas this much fainter than the brightest is skipped.
_DARK = 1e-9
_TABLE_POINTS = 200
_TOLERATED_SHARE = 0.05
# Rows of the table.
_LOG_ENVELOPE, _MOMENTUM, _VELOCITY = 0, slice(1, 4), slice(4, 7)


class Medium(ABC):
    """`shape` is that of a frame of the contrast, and `wraps` whether its last axis is periodic."""

    shape: tuple[int, ...]
    wraps: bool
    steps: Steps

    def __init__(self, shells: VolumeGrid, flow: VolumeFlow, hole: BlackHole, edge: float) -> None:
        self._shells = shells
        self.inner, self.outer = max(edge, shells.r.start), shells.r.end
        (r, theta), velocity = shells.meridian, np.moveaxis(flow.velocity, 0, 2)
        local = to_local(hole, outside(r, edge), theta, velocity)
        light = flow.envelope * shells.cell_volumes * (r > edge)
        if not light.sum() > 0:
            raise InputError("nothing shines outside the black hole; check grid.r and the envelope")
        self.share_too_fast = light[np.linalg.norm(local, axis=-1) > 1].sum() / light.sum()
        local = slowed(local)
        momentum = local / np.sqrt(1 - np.sum(local * local, axis=-1, keepdims=True))
        self._faintest = math.log(_DARK * flow.envelope.max())
        logarithm = np.log(np.maximum(flow.envelope, 1e-3 * math.exp(self._faintest)))
        table = np.array([logarithm, *np.moveaxis(momentum, 2, 0), *flow.velocity])
        self._table = np.pad(table, [(0, 0), (0, 0), (1, 1)], mode="edge")
        for end in np.array([0, -1])[list(shells.theta.poles)]:
            # Across a pole, the directions θ and φ are reversed.
            self._table[[2, 3, 5, 6], :, end] *= -1

    def warn(self) -> None:
        if self.share_too_fast > _TOLERATED_SHARE:
            log.warning(
                "where %.0f%% of the light is, the pattern outruns light, so the gas there moves "
                "at %g c; slow the model's flow, or trace with the black hole of its run",
                100 * self.share_too_fast,
                FASTEST,
            )

    def at(self, paths: Paths) -> tuple[Array, Array, Array, Array]:
        """The envelope, the gas's Γv, and the place and its rate of change in cells, as rows."""
        shells = self._shells
        i, j = shells.r.index(paths.r), shells.theta.index(paths.theta) + 1
        rows = np.empty((len(self._table), len(i)))
        _interpolate(self._table, i, j, rows)
        is_lit = (rows[_LOG_ENVELOPE] > self._faintest) & (
            np.abs(j - (shells.theta.points + 1) / 2) <= shells.theta.points / 2
        )
        inside, place, rate = self._locate(paths, i, j, rows[_VELOCITY])
        return np.exp(rows[_LOG_ENVELOPE]) * is_lit * inside, rows[_MOMENTUM], place, rate

    @abstractmethod
    def _locate(
        self, paths: Paths, i: Array, j: Array, velocity: Array
    ) -> tuple[Array | float, Array, Array]:
        """The share of each sample that is on the movie's grid, its place, and its rate."""

    @abstractmethod
    def frames(self, numbers: list[int]) -> Array:
        """Of the contrast."""


@kernel
def _interpolate(table: Array, rows: Array, columns: Array, out: Array) -> None:
    for n in range(len(rows)):
        i0, i1, a = between(rows[n], table.shape[1], False)
        j0, j1, b = between(columns[n], table.shape[2], False)
        for k in range(len(table)):
            near = table[k, i0, j0] + b * (table[k, i0, j1] - table[k, i0, j0])
            far = table[k, i1, j0] + b * (table[k, i1, j1] - table[k, i1, j0])
            out[k, n] = near + a * (far - near)


def medium_of(movie: Movie, config: Config, hole: BlackHole, edge: float) -> Medium:
    kind = _OnShells if isinstance(contents_of(movie).grid, VolumeGrid) else _InABox
    return kind(movie, config, hole, edge)


class _OnShells(Medium):
    def __init__(self, movie: Movie, config: Config, hole: BlackHole, edge: float) -> None:
        grid, flow = contents_of(movie).grid, contents_of(movie).flow
        if not (isinstance(grid, VolumeGrid) and isinstance(flow, VolumeFlow)):
            raise InputError(f"{name_of(movie)} has no /flow; run its config again")
        super().__init__(grid, flow, hole, edge)
        self._brightness, self._envelope = movie.brightness, flow.envelope[..., None]
        self.shape, self.wraps = (grid.r.points, grid.theta.points + 2, grid.phi.points), True
        cells = {"theta": grid.theta.step, "angle": grid.phi.step}
        cells["log_radius" if grid.r.is_log else "length"] = grid.r.step
        self.steps = _steps_for(cells)

    def _locate(
        self, paths: Paths, i: Array, j: Array, velocity: Array
    ) -> tuple[float, Array, Array]:
        grid, r = self._shells, paths.r
        cells = grid.r.step * (r if grid.r.is_log else 1), grid.theta.step * r
        # Within the cell at a pole, the speed around it has fallen in step with the distance.
        around = grid.phi.step * r * np.maximum(np.sin(paths.theta), 1e-6)
        rate = np.array([v / cell for v, cell in zip(velocity, (*cells, around), strict=True)])
        return 1.0, np.array([i, j, paths.phi / grid.phi.step]), rate

    def frames(self, numbers: list[int]) -> Array:
        values = np.array([self._brightness[k] for k in numbers])
        # Where a float has underflowed, the gas is skipped anyway.
        return across_the_poles(contrast(values, self._envelope), self._shells)


class _InABox(Medium):
    """A field alone gets the config's brightness. The gas is the model's, or else the torus's."""

    def __init__(self, movie: Movie, config: Config, hole: BlackHole, edge: float) -> None:
        self._box = box = contents_of(movie).grid
        corner = math.hypot(*(np.abs(axis.nodes).max() + axis.step for axis in box.axes[1:]))
        if corner <= edge:
            raise InputError(f"{name_of(movie)} lies inside the black hole; check its ranges")
        radii = Shells(_TABLE_POINTS, edge, corner, "open")
        shells = VolumeGrid.of(None, radii, Latitudes(points=_TABLE_POINTS).build(), angle_axis(1))
        moving = config if config.grid.theta else config.model_copy(update={"model": Torus()})
        velocity = np.moveaxis(volume_model(moving)(*shells.meridian).velocity, 2, 0)
        if "data_env" in contents_of(movie).arrays:
            self._values, self._lit, envelope = movie.brightness, None, np.ones(shells.shape[1:3])
        else:
            self._values, self._lit = movie.field, _lighting(movie, config)
            envelope = volume_envelope(config, shells)
        super().__init__(shells, VolumeFlow(envelope, velocity), hole, edge)
        self.shape, self.wraps = box.shape[1:], False
        self.steps = _steps_for({"length": min(axis.step for axis in box.axes[1:])})

    def _locate(
        self, paths: Paths, i: Array, j: Array, velocity: Array
    ) -> tuple[Array, Array, Array]:
        sine, cosine, turn = np.sin(paths.theta), np.cos(paths.theta), np.exp(1j * paths.phi)
        radial, polar, azimuthal = velocity
        where, moving = (
            paths.r * sine * turn,
            (radial * sine + polar * cosine + 1j * azimuthal) * turn,
        )
        starts, steps, points = (
            np.array([[getattr(axis, name)] for axis in self._box.axes[1:]])
            for name in ("start", "step", "points")
        )
        place = (np.array([where.real, where.imag, paths.r * cosine]) - starts) / steps
        rate = np.array([moving.real, moving.imag, radial * cosine - polar * sine]) / steps
        # It fades over one cell about each face, or the steps would show there.
        return np.clip(np.minimum(place + 1, points - place), 0, 1).prod(axis=0), place, rate

    def frames(self, numbers: list[int]) -> Array:
        values = np.array([self._values[k] for k in numbers], float)
        if not np.isfinite(values).all():
            raise InputError("the volume has a NaN or an infinity; replace it")
        return values if self._lit is None else np.exp(self._lit[0] * values + self._lit[1])


def _lighting(movie: Movie, config: Config) -> tuple[float, float]:
    """The gain and the offset in the contrast's exponent."""
    a, standardizes = config.brightness.amplitude, config.brightness.standardize != "none"
    if not isinstance(a, float):
        raise InputError(f"brightness.amplitude must be one number for {name_of(movie)}")
    mean, variance = movie.stats.get("avg_raw"), movie.stats.get("var_raw")
    if standardizes and (mean is None or variance is None):
        tally = Tally(grid := contents_of(movie).grid)
        for k in range(grid.t.points):
            tally.add((slice(k, k + 1), *grid.whole[1:]), movie.field[k : k + 1])
        mean, variance = (summary := tally.summary(Team())).mean, summary.variance
    rms = 1.0 if standardizes else config.field.sigma
    offset = -((a * rms) ** 2) / 2 * config.brightness.preserve_mean
    if not standardizes:
        return a, offset
    gain = a / math.sqrt(variance) if variance else 0.0
    return gain, offset - gain * (mean or 0)


def _steps_for(cells: dict[str, float]) -> Steps:
    longest = Steps()._asdict()
    return Steps(**longest | {n: min(_STEP_IN_CELLS * c, longest[n]) for n, c in cells.items()})
