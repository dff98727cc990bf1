"""What a solve will need, known before any of it is compiled or allocated."""

import math
from collections.abc import Mapping

import numpy as np

from inoisy_py.grid import Array, Grid, RingGrid, shape_of
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.threads import thread_count

# The planes that a rank collects between two exchanges, unless one batch is more.
ROUND_BYTES = 1 << 25
# The harmonics that a rank solves on rings between two exchanges, unless one m has more.
RING_BATCH_NODES = 1 << 18

# Bytes per node of the grid, and per node of one frame. Fitted to measured peaks, rounded up.
_VECTOR = 8
_STENCIL = 19 * 8
_UNSTEADY = _STENCIL + 100
_ASSEMBLED = {"hypre": 850, "gamg": 1300}
_ADAPTED = {"hypre": 750, "gamg": 1200, "pyamg": 800}
_PLANE_SETUP = 900
_PLANE_PER_LANE = 46
# For the polar scheme: per harmonic in a batch, and per node of a frame of rings or of pixels.
_RING_BATCH, _RING_FRAME, _PIXEL_FRAME = 80, 60, 200
# For a volume, per cell of its meridian.
MERIDIAN_BYTES = 1500


def is_separable(model: Model, grid: Grid) -> bool:
    """Whether an FFT in time splits the problem exactly."""
    return model.steady and grid.t.periodic


def lane_count(grid: Grid) -> int:
    """Real planes solved side by side: one AVX-512 register of floats, unless most would idle."""
    return 16 if grid.t.points > 2 else 2


def solver_threads(grid: Grid) -> int:
    """Each has the work space of one batch, so a short movie gets few."""
    return max(min(thread_count(grid.size), grid.t.points // (2 * lane_count(grid))), 1)


def direct_bytes(grid: Grid, layout: Layout, factorizes: bool) -> int:
    """The same for a field that is filtered, or solved by LU, harmonic by harmonic."""
    first = 0 if factorizes else grid.present[0]
    copies = 3 if layout.ranks[first] > 1 else 1
    frame = grid.size // grid.shape[first]
    per_frame_node = _PLANE_SETUP + 280 * math.log2(frame + 1) if factorizes else 160
    line = 80 * grid.shape[first] * min(frame, 16)
    return int(
        copies * _VECTOR * math.prod(shape_of(layout.blocks[0])) + per_frame_node * frame + line
    )


def _threads_of(layout: Layout, alone: int) -> int:
    return alone if math.prod(layout.ranks) == 1 else 1


def polar_bytes(top: Array, period: int, grid: Grid, layout: Layout) -> int:
    """For rings with these highest harmonics, and `period` frames in the loop."""
    frames, *frame = shape_of(layout.blocks[0])
    harmonics, nodes = int(np.sum(top + 1)), math.prod(frame)
    if isinstance(grid, RingGrid):
        harmonics, work = harmonics * frame[0] // len(top), _RING_FRAME * frame[0] * grid.phi.points
    else:
        work = _PIXEL_FRAME * nodes + 4 * _VECTOR * harmonics
    threads = _threads_of(layout, thread_count(grid.size))
    batch = _RING_BATCH * max(RING_BATCH_NODES, len(top) * period) * threads
    # Every rank has the envelope of a whole frame.
    work += 6 * _VECTOR * math.prod(grid.shape[1:])
    return _VECTOR * frames * max(2 * harmonics, nodes) + batch + work


def volume_bytes(cells: tuple[int, ...], period: int, grid: Grid, layout: Layout) -> int:
    """For a meridian of these cells, the grid's and those around it."""
    *outer, _ = shape_of(layout.blocks[0])
    # Four banded factors, and the time lines of one m with their copies on the way.
    work = math.prod(cells) * (MERIDIAN_BYTES + 64 * min(cells) + 48 * period)
    frame = 3 * _VECTOR * math.prod(outer[1:]) * grid.shape[3]
    threads = _threads_of(layout, thread_count(grid.size))
    return _VECTOR * math.prod(outer) * (grid.shape[3] + 1) + (work + frame) * threads


def krylov_bytes(options: Mapping[str, str], layout: Layout) -> int:
    """For the work vectors of the method that a user's PETSc options choose."""
    restart = options.get("ksp_gmres_restart", "")
    kept = int(restart) if restart.isdigit() else 30
    vectors = {"gmres": kept, "lgmres": kept, "fgmres": 2 * kept, "gcr": 2 * kept, "fcg": 2 * kept}
    count = 4 + vectors.get(options.get("ksp_type", ""), 0) if options else 0
    return count * _VECTOR * math.prod(shape_of(layout.blocks[0]))


def solver_bytes(model: Model, grid: Grid, layout: Layout, preconditioner: str, scheme: str) -> int:
    """The peak on the rank with the largest block."""
    frames, *frame = shape_of(layout.blocks[0])
    local_frame = math.prod(frame)
    nodes = frames * local_frame
    if scheme == "adapted":
        return _ADAPTED.get(preconditioner, _ADAPTED["hypre"]) * nodes
    total = 2 * _VECTOR * nodes + (
        3 * _STENCIL * local_frame if model.steady else _UNSTEADY * nodes
    )
    if preconditioner != "spectral-mg":  # Any other needs the matrix.
        return total + _ASSEMBLED.get(preconditioner, _ASSEMBLED["hypre"]) * nodes
    extra_vectors = (0 if is_separable(model, grid) else 6) + (2 if layout.ranks[0] > 1 else 0)
    plane = _PLANE_SETUP + _PLANE_PER_LANE * lane_count(grid) * _threads_of(
        layout, solver_threads(grid)
    )
    return total + extra_vectors * _VECTOR * nodes + plane * math.prod(grid.shape[1:])
