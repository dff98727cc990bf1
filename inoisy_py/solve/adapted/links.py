"""Which nodes are linked, and how strongly.

A link takes its weight from Λ at its own midpoint, so it follows a curved flow to second order.
The six offsets of a reduction differ in which of their parts are odd, so at most one of them can
be centred on a given point of the grid of half steps.

Where Λ turns within an offset's length, that can leave a node with too few links, and its noise
would stand out. Each node is therefore topped up from its own reduction, until it is held at least
_FIRMNESS times as firmly as its Λ asks, in every direction.
"""

import math

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array
from inoisy_py.solve.adapted.lattice import DIRICHLET, Lattice, Node, number, owns
from inoisy_py.solve.adapted.selling import COMPONENTS, Metric, definite

# Less gives too much power where Λ turns fast, and more too little: see docs/design.md.
_FIRMNESS = 0.75
MOST_AT_MIDPOINTS, MOST_AT_A_NODE = 7, 18


@inline
def _offset(offsets: Array, n: int, sign: int) -> Node:
    return sign * offsets[n, 0], sign * offsets[n, 1], sign * offsets[n, 2]


@inline
def _reached(lattice: Lattice, node: Node, e: Node) -> int:
    return number(lattice, node[0] + e[0], node[1] + e[1], node[2] + e[2])


@inline
def _append(lattice: Lattice, node: Node, e: Node, weight: float, out: Array, count: int) -> int:
    near, far = number(lattice, *node), _reached(lattice, node, e)
    if weight <= 0 or min(near, far) < 0:
        return count
    link = out[count]
    link["near"], link["far"] = near, far
    link["dt"], link["dx"], link["dy"] = e
    link["weight"] = weight
    return count + 1


@kernel
def midpoint_links(
    lattice: Lattice, corner: Node, frames: int, offsets: Array, weights: Array, out: Array
) -> int:
    """From reductions at half steps from `corner`, which repeat if they are too few in time."""
    count = 0
    for k in range(2 * frames):
        now = k % len(weights)
        for i in range(weights.shape[1]):
            for j in range(weights.shape[2]):
                for n in range(6):
                    e = _offset(offsets[now, i, j], n, 1)
                    t, x, y = k - e[0], i - e[1], j - e[2]
                    if not (t | x | y) & 1:
                        node = corner[0] + t // 2, corner[1] + x // 2, corner[2] + y // 2
                        count = _append(lattice, node, e, weights[now, i, j, n], out, count)
    return count


@inline
def _add_square(moment: Array, e: Node, weight: float) -> None:
    for n, (a, b) in enumerate(COMPONENTS):
        moment[n] += weight * e[a] * e[b]


@kernel
def add_moments(lattice: Lattice, links: Array, moments: Array) -> None:
    """Σ weight·e eᵀ/2 over each node's links, which is its Λ where Λ is constant."""
    for link in links:
        e = link["dt"], link["dx"], link["dy"]
        for node in (link["near"], link["far"]):
            if owns(lattice, node):
                _add_square(moments[node - lattice.first], e, link["weight"] / 2)


@inline
def _whitener(m: Metric) -> Metric:
    """The inverse of its lower Cholesky factor, by rows."""
    a = 1 / math.sqrt(m[0])
    xt, yt = m[1] * a, m[2] * a
    c = 1 / math.sqrt(m[3] - xt * xt)
    yx = (m[4] - yt * xt) * c
    f = 1 / math.sqrt(m[5] - yt * yt - yx * yx)
    b = -xt * a * c
    return a, b, c, -(yt * a + yx * b) * f, -yx * c * f, f


@inline
def _form(m: Array, u: tuple[float, float, float], v: tuple[float, float, float]) -> float:
    return (
        u[0] * (m[0] * v[0] + m[1] * v[1] + m[2] * v[2])
        + u[1] * (m[1] * v[0] + m[3] * v[1] + m[4] * v[2])
        + u[2] * (m[2] * v[0] + m[4] * v[1] + m[5] * v[2])
    )


@inline
def _firmness(moment: Array, w: Metric) -> float:
    """The smallest eigenvalue of the whitened moment, by the trigonometric root of its cubic."""
    u0, u1, u2 = (w[0], 0.0, 0.0), (w[1], w[2], 0.0), (w[3], w[4], w[5])
    a, b, c = _form(moment, u0, u0), _form(moment, u1, u1), _form(moment, u2, u2)
    ab, ac, bc = _form(moment, u0, u1), _form(moment, u0, u2), _form(moment, u1, u2)
    mean = (a + b + c) / 3
    a, b, c = a - mean, b - mean, c - mean
    spread = math.sqrt((a * a + b * b + c * c) / 6 + (ab * ab + ac * ac + bc * bc) / 3)
    if mean - 2 * spread >= _FIRMNESS or spread == 0:  # This bound usually settles it.
        return mean - 2 * spread
    determinant = a * b * c + 2 * ab * ac * bc - a * bc * bc - b * ac * ac - c * ab * ab
    angle = math.acos(min(max(determinant / (2 * spread**3), -1.0), 1.0)) / 3
    return mean + 2 * spread * math.cos(angle + 2 * math.pi / 3)


@inline
def _squared_length(w: Metric, e: Node) -> float:
    last = w[3] * e[0] + w[4] * e[1] + w[5] * e[2]
    return (w[0] * e[0]) ** 2 + (w[1] * e[0] + w[2] * e[1]) ** 2 + last**2


@inline
def _to_the_wall(lattice: Lattice, node: Node, e: Node) -> float:
    """The share of the offset at which it meets a Dirichlet wall, one step outside the grid."""
    share = math.inf
    for a in range(3):
        if lattice.boundaries[a] == DIRICHLET and not 0 <= node[a] + e[a] < lattice.points[a]:
            share = min(share, ((lattice.points[a] if e[a] > 0 else -1) - node[a]) / e[a])
    return share


@inline
def _at_a_node(
    lattice: Lattice,
    node: Node,
    metric: Array,
    offsets: Array,
    weights: Array,
    moment: Array,
    out: Array,
) -> tuple[int, float]:
    """Its further links, counted, and what the walls add to its diagonal."""
    m = definite(metric)
    whitener, wall, stranded, count = _whitener(m), 0.0, 0.0, 0
    if metric[0] == 0:
        moment[0] = m[0]
    for n in range(6):
        loose_ends = 0
        for sign in (-1, 1):
            e = _offset(offsets, n, sign)
            if _reached(lattice, node, e) < 0:
                share = _to_the_wall(lattice, node, e)
                wall += weights[n] / share
                loose_ends += share == math.inf
                _add_square(moment, e, weights[n] / 2)
        if loose_ends == 2:
            stranded += weights[n] * _squared_length(whitener, _offset(offsets, n, 1))
    lack = _FIRMNESS - _firmness(moment, whitener)
    if lack > 0:
        for n in range(6):
            for sign in (-1, 1):
                e = _offset(offsets, n, sign)
                count = _append(lattice, node, e, lack * weights[n] / 2, out, count)
    # In a Neumann corner an offset may leave the grid both ways. Λ's own conductance along each
    # axis then holds the node.
    if stranded > 0:
        for e in ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)):
            if metric[0] > 0 or e[0] == 0:
                weight = min(stranded, 1.0) / _squared_length(whitener, e)
                count = _append(lattice, node, e, weight, out, count)
    return count, wall


@kernel
def node_links(
    lattice: Lattice,
    corner: Node,
    frames: int,
    metric: Array,
    offsets: Array,
    weights: Array,
    moments: Array,
    diagonal: Array,
    out: Array,
) -> int:
    """The top-up and the walls, for the nodes from `corner`. A steady Λ has one frame."""
    count = 0
    for k in range(frames):
        now = k % len(metric)
        for i in range(metric.shape[1]):
            for j in range(metric.shape[2]):
                node = corner[0] + k, corner[1] + i, corner[2] + j
                row = number(lattice, *node) - lattice.first
                reduction = metric[now, i, j], offsets[now, i, j], weights[now, i, j]
                added, wall = _at_a_node(lattice, node, *reduction, moments[row], out[count:])
                count += added
                diagonal[row] += wall
    return count
