"""The visibilities of a polar field at any times, with its flow followed between the frames."""

import functools

import numpy as np

from inoisy_py.analysis.following import MARGIN, Follower
from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import kernel
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.frames import Frames, frames_between
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import along_the_axes, pixel_size
from inoisy_py.grid import Array, RingGrid, spans
from inoisy_py.interferometry.transform import Measure
from inoisy_py.progress import log, track
from inoisy_py.storage.flow import Flow

_TOLERATED_FLUX, _NODES_AT_ONCE = 0.02, 4096


def followed_visibilities(frames: Frames, flow: Flow, measure: Measure, times: Array) -> Array:
    """Of a polar field, at fractional frame numbers. The unit is a pixel of unit brightness."""
    grid, follower = frames.stored_grid, Follower(frames.stored_grid, flow)
    x, y = (axis.ravel() for axis in np.broadcast_arrays(*grid.frame_points()))
    points, whole = follower.locate(x, y)[1], grid.whole[1:]

    @functools.lru_cache(2 * MARGIN + 2)
    def contrast(k: int) -> Array:
        return follower.moving_part(np.asarray(frames.stored[k], float), whole)

    visibility = np.zeros(len(times), complex)
    for time in track(np.unique(times).tolist(), "times"):
        held, rows = frames_between(time, time, grid.t, MARGIN), np.flatnonzero(times == time)
        field = np.array([contrast(k % len(frames)) for k in held])
        loops, now = (
            grid.t.periodic and len(held) == len(frames),
            np.full(len(x), time - held.start),
        )
        frame = follower.sample(field, whole, loops, points, now).reshape(grid.shape[1:])
        visibility[rows] = measure(flow.envelope * frame, rows)
    return visibility


class RingTransform:
    """The sum over the rings' own nodes, so that no pixel hides a small, bright centre."""

    def __init__(
        self,
        frames: Frames,
        rings: RingGrid,
        flow: Flow,
        data: Observation,
        settings: ObservationConfig,
    ) -> None:
        self._radians = radians = pixel_size(frames.grid, settings) / frames.grid.x.step
        self._cycles = radians * np.column_stack(along_the_axes(data.u, data.v, settings))
        self._x, self._y = (axis.ravel() for axis in rings.frame_points())
        self._areas = rings.cell_areas[:, None] / frames.grid.cell_area
        sizes = np.maximum(np.diff(rings.r.faces), rings.r.nodes * rings.phi.step)
        flux = np.sum(flow.envelope * self._areas, axis=1)
        coarse = sizes * np.hypot(*self._cycles.T).max() > 0.5
        if (share := flux[coarse].sum() / flux.sum()) > _TOLERATED_FLUX:
            log.warning(
                "the longest baseline resolves single cells of the rings that have %.0f%% of the "
                "flux; use more rings and angles, or a smaller field of view",
                100 * share,
            )

    def __call__(self, frame: Array, rows: Array) -> Array:
        flux, work = (frame * self._areas).ravel(), np.empty((2, frame.size))
        values = np.empty(len(rows), complex)
        for n, (u, v) in enumerate(self._cycles[rows]):
            _waves(u, v, self._x, self._y, *work)
            values[n] = complex(*(work @ flux))
        return values

    def on_lattice(self, frame: Array, along_x: Array, along_y: Array) -> Array:
        flux, values = (
            (frame * self._areas).ravel(),
            np.zeros((len(along_x), len(along_y)), complex),
        )
        for part in spans(len(flux), _NODES_AT_ONCE):
            x = np.exp(2j * np.pi * self._radians * np.outer(along_x, self._x[part]))
            y = np.exp(2j * np.pi * self._radians * np.outer(self._y[part], along_y))
            values += (x * flux[part]) @ y
        return values


@kernel
def _waves(u: float, v: float, x: Array, y: Array, cosines: Array, sines: Array) -> None:
    for n in range(len(x)):
        turns = u * x[n] + v * y[n]
        cosines[n], sines[n] = cos_sin_of_turns(turns - np.floor(turns))
