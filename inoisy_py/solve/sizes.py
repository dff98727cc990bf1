"""What a solve will need, known before any of it is compiled or allocated."""

import math

from inoisy_py.grid import Grid, shape_of
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.layout import Layout

# The planes that a rank collects between two exchanges, unless one batch is more.
ROUND_BYTES = 1 << 25

# Bytes per node of the grid, and per node of one frame. Fitted to measured peaks, rounded up.
_VECTOR = 8
_STENCIL = 19 * 8
_UNSTEADY = _STENCIL + 100
_ASSEMBLED = {"hypre": 850, "gamg": 1300}
_PLANE_SETUP = 900
_PLANE_PER_LANE = 46


def is_separable(model: Model, grid: Grid) -> bool:
    """Whether an FFT in time splits the problem exactly."""
    return model.steady and grid.t.periodic


def lane_count(grid: Grid) -> int:
    """Real planes solved side by side: one AVX-512 register of floats, unless most would idle."""
    return 16 if grid.t.points > 2 else 2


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


def solver_bytes(model: Model, grid: Grid, layout: Layout, preconditioner: str) -> int:
    """The peak on the rank with the largest block."""
    frames, *frame = shape_of(layout.blocks[0])
    local_frame = math.prod(frame)
    nodes = frames * local_frame
    total = 2 * _VECTOR * nodes + (
        3 * _STENCIL * local_frame if model.steady else _UNSTEADY * nodes
    )
    if preconditioner in _ASSEMBLED:
        return total + _ASSEMBLED[preconditioner] * nodes
    extra_vectors = (0 if is_separable(model, grid) else 6) + (2 if layout.ranks[0] > 1 else 0)
    plane = _PLANE_SETUP + _PLANE_PER_LANE * lane_count(grid)
    return total + extra_vectors * _VECTOR * nodes + plane * math.prod(grid.shape[1:])
