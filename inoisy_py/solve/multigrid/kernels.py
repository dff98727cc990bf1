"""The inner loops. Each value is a vector of (re, im) pairs, one pair per frequency.

Node (i, j) of an nx × ny level is element k = i·ny + j. Its neighbours wrap around every edge;
where the edge is not periodic the coefficient is zero. `phase` holds two vectors: 4 sin²(θ/2),
and (−sin θ, sin θ), which times a value with its pairs swapped is i sin θ times that value.

The smoother is over-relaxed Gauss–Seidel: it divides by a pivot, the diagonal less a slack.

A node stores its couplings to the four neighbours that come before it, in the order west (j − 1),
north (i − 1), north-west, north-east. By symmetry those neighbours read theirs from it.
"""

from typing import Any

from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.compiled.lanes import lane, load, store, swap_pairs, width, zero
from inoisy_py.grid import Array

# Where a node's coefficients start. On the finest level T is diagonal and B has no corners.
S_PIVOT, SLACK, T_CENTRE, S, B = 0, 1, 2, 3, 7
ROW_SUM, FINEST_WIDTH = 9, 10
T, COARSE_WIDTH = 11, 15

Shape = tuple[int, int]
Four = tuple[int, int, int, int]
Vector = Any


@inline
def _neighbours(shape: Shape, i: int, j: int) -> tuple[Four, Four]:
    """The four before the node, and the four opposite to them."""
    nx, ny = shape
    row = i * ny
    north = (i - 1 if i > 0 else nx - 1) * ny
    south = (i + 1 if i < nx - 1 else 0) * ny
    west = j - 1 if j > 0 else ny - 1
    east = j + 1 if j < ny - 1 else 0
    before = row + west, north + j, north + west, north + east
    return before, (row + east, south + j, south + east, south + west)


@inline
def _gather(x: Array, nodes: Four) -> tuple[Vector, ...]:
    return load(x, nodes[0]), load(x, nodes[1]), load(x, nodes[2]), load(x, nodes[3])


@inline
def _edges(c: Array, first: int, owners: Four, v: tuple[Vector, ...]) -> Vector:
    return lane(c, owners[1], first + 1) * v[1] + lane(c, owners[0], first) * v[0]


@inline
def _corners(c: Array, first: int, owners: Four, v: tuple[Vector, ...]) -> Vector:
    return lane(c, owners[2], first + 2) * v[2] + lane(c, owners[3], first + 3) * v[3]


@inline
def _all_four(c: Array, first: int, owners: Four, v: tuple[Vector, ...]) -> Vector:
    # The neighbour in the row comes last: a sweep has only just computed it.
    total = _corners(c, first, owners, v) + lane(c, owners[1], first + 1) * v[1]
    return total + lane(c, owners[0], first) * v[0]


@inline
def _coupling(c: Array, owners: Four, v: tuple[Vector, ...], decay: Vector, turn: Vector) -> Vector:
    """What four neighbours with the values v add to a node's row of A(θ) x."""
    if width(c) == FINEST_WIDTH:
        return _all_four(c, S, owners, v) + turn * swap_pairs(_edges(c, B, owners, v))
    real = _all_four(c, S, owners, v) + decay * _all_four(c, T, owners, v)
    return real + turn * swap_pairs(_all_four(c, B, owners, v))


@inline
def _from_before(c: Array, x: Array, k: int, nodes: Four, phase: tuple[Vector, ...]) -> Vector:
    return _coupling(c, (k, k, k, k), _gather(x, nodes), phase[0], phase[1])


@inline
def _from_after(c: Array, x: Array, nodes: Four, phase: tuple[Vector, ...]) -> Vector:
    return _coupling(c, nodes, _gather(x, nodes), phase[0], swap_pairs(phase[1]))


@inline
def _pivot(c: Array, k: int, phase: tuple[Vector, ...]) -> Vector:
    return lane(c, k, S_PIVOT) + lane(c, k, T_CENTRE) * phase[0]


@inline
def _on_rim(shape: Shape, i: int, j: int) -> bool:
    return i == 0 or j == 0 or i == shape[0] - 1 or j == shape[1] - 1


@inline
def _clear_rim(shape: Shape, x: Array) -> None:
    """Zero every node that a rim node can read before the sweep has reached it."""
    nx, ny = shape
    for i in range(nx):
        whole_row = i < 2 or i >= nx - 2
        for j in range(ny if whole_row else min(ny, 2)):
            store(x, i * ny + j, 0.0)
            store(x, i * ny + ny - 1 - j, 0.0)


@inline
def _restrict(line: Array, transfer: Any, i: int, coarse: Array) -> None:
    """Add a fine row, already coarsened along y, to its two coarse rows."""
    rows, row_weights, _, _, count = transfer
    for p in range(2):
        start, weight = rows[i, p] * count, row_weights[i, p]
        if weight != 0:
            for j in range(count):
                store(coarse, start + j, load(coarse, start + j) + weight * load(line, j))


@inline
def _prolong(coarse: Array, transfer: Any, i: int, ny: int, line: Array, x: Array) -> None:
    rows, row_weights, columns, weights, count = transfer
    first, second = rows[i, 0] * count, rows[i, 1] * count
    w0, w1 = row_weights[i, 0], row_weights[i, 1]
    for j in range(count):
        store(line, j, w0 * load(coarse, first + j) + w1 * load(coarse, second + j))
    for j in range(ny):
        left = load(x, i * ny + j) + weights[j, 0] * load(line, columns[j, 0])
        store(x, i * ny + j, left + weights[j, 1] * load(line, columns[j, 1]))


@kernel
def descend(
    shape: Shape,
    c: Array,
    phases: Array,
    b: Array,
    x: Array,
    transfer: Any,
    line: Array,
    coarse_b: Array,
) -> None:
    """A forward sweep from x = 0; its residual, restricted, goes to `coarse_b`.

    Away from the rim the sweep needs only the neighbours before a node, and the residual only
    those after it. The residual trails the sweep by a row, while that row is still in cache.
    """
    nx, ny = shape
    phase = load(phases, 0), load(phases, 1)
    _, _, columns, weights, count = transfer
    _clear_rim(shape, x)
    for k in range(len(coarse_b)):
        store(coarse_b, k, 0.0)
    for step in range(nx + 2):
        if step < nx:
            for j in range(ny):
                k = step * ny + j
                before, after = _neighbours(shape, step, j)
                rest = load(b, k)
                if _on_rim(shape, step, j):
                    rest = rest - _from_after(c, x, after, phase)
                inverse = 1.0 / _pivot(c, k, phase)
                store(x, k, inverse * (rest - _from_before(c, x, k, before, phase)))
        if step < 2:
            continue
        i = (step - 1) % nx  # Row 0 comes last: it may be coupled to the last row.
        for j in range(count):
            store(line, j, 0.0)
        for j in range(ny):
            k = i * ny + j
            before, after = _neighbours(shape, i, j)
            excess = _from_after(c, x, after, phase) + lane(c, k, SLACK) * load(x, k)
            if _on_rim(shape, i, j):
                own = _pivot(c, k, phase) * load(x, k)
                excess = excess + own + _from_before(c, x, k, before, phase) - load(b, k)
            for p in range(2):
                store(line, columns[j, p], load(line, columns[j, p]) - weights[j, p] * excess)
        _restrict(line, transfer, i, coarse_b)


@kernel
def ascend(
    shape: Shape,
    c: Array,
    phases: Array,
    b: Array,
    x: Array,
    transfer: Any,
    line: Array,
    coarse_x: Array,
    total: Array,
) -> None:
    """Add the interpolated correction to x and sweep backward. `total` gets Σ b·x by lane."""
    nx, ny = shape
    phase = load(phases, 0), load(phases, 1)
    store(total, 0, 0.0)
    for step in range(nx + 2):
        if step < nx:  # Row 0 first, then from the last row up, ahead of the sweep.
            _prolong(coarse_x, transfer, (nx - step) % nx, ny, line, x)
        if step < 2:
            continue
        i = nx + 1 - step
        row_total = zero(x)
        for j in range(ny - 1, -1, -1):
            k = i * ny + j
            before, after = _neighbours(shape, i, j)
            inverse = 1.0 / _pivot(c, k, phase)
            rest = load(b, k) - lane(c, k, SLACK) * load(x, k)
            rest = rest - _from_before(c, x, k, before, phase)
            value = inverse * (rest - _from_after(c, x, after, phase))
            store(x, k, value)
            row_total = row_total + value * load(b, k)
        store(total, 0, load(total, 0) + row_total)


@inline
def _differences(x: Array, nodes: Four, own: Vector) -> tuple[Vector, ...]:
    v = _gather(x, nodes)
    return v[0] - own, v[1] - own, v[2] - own, v[3] - own


@inline
def _product(shape: Shape, c: Array, phase: tuple[Vector, ...], x: Array, i: int, j: int) -> Vector:
    """One node of A(θ) x on the finest level.

    S acts on differences: its diagonal can be 10¹⁰ times its row sum, and single precision would
    lose the row sum, and with it positive definiteness.
    """
    k = i * shape[1] + j
    before, after = _neighbours(shape, i, j)
    own, here = load(x, k), (k, k, k, k)
    real = _all_four(c, S, here, _differences(x, before, own))
    real = real + _all_four(c, S, after, _differences(x, after, own))
    real = real + (lane(c, k, ROW_SUM) + lane(c, k, T_CENTRE) * phase[0]) * own
    drift = _edges(c, B, here, _gather(x, before)) - _edges(c, B, after, _gather(x, after))
    return real + phase[1] * swap_pairs(drift)


@kernel
def new_direction(
    shape: Shape, c: Array, phases: Array, beta: Array, z: Array, p: Array, total: Array
) -> None:
    """p = z + βp, then z = A p. `total` gets Σ p·Ap by lane."""
    nx, ny = shape
    phase, factor = (load(phases, 0), load(phases, 1)), load(beta, 0)
    store(total, 0, 0.0)
    for step in range(nx + 2):
        if step < nx:  # The last row first, then from row 0 down, ahead of the product.
            start = (step + nx - 1) % nx * ny
            for k in range(start, start + ny):
                store(p, k, load(z, k) + factor * load(p, k))
        if step < 2:
            continue
        i = step - 2
        row_total = zero(p)
        for j in range(ny):
            value = _product(shape, c, phase, p, i, j)
            store(z, i * ny + j, value)
            row_total = row_total + value * load(p, i * ny + j)
        store(total, 0, load(total, 0) + row_total)


@kernel
def take_step(
    shape: Shape, alpha: Array, p: Array, product: Array, e: Array, r: Array, total: Array
) -> None:
    """e += αp and r −= α A p. `total` gets Σ r² by lane."""
    nx, ny = shape
    factor = load(alpha, 0)
    store(total, 0, 0.0)
    for i in range(nx):
        row_total = zero(r)
        for k in range(i * ny, (i + 1) * ny):
            store(e, k, load(e, k) + factor * load(p, k))
            value = load(r, k) - factor * load(product, k)
            store(r, k, value)
            row_total = row_total + value * value
        store(total, 0, load(total, 0) + row_total)


@kernel
def refresh_residual(
    shape: Shape, c: Array, phases: Array, b: Array, x: Array, e: Array, r: Array, total: Array
) -> None:
    """Move e into x, and set r = b − A x in double precision. `total` gets Σ r² by lane."""
    nx, ny = shape
    phase = load(phases, 0), load(phases, 1)
    squares = zero(x)
    for step in range(nx + 2):
        if step < nx:
            start = (step + nx - 1) % nx * ny
            for k in range(start, start + ny):
                store(x, k, load(x, k) + load(e, k))
                store(e, k, 0.0)
        if step >= 2:
            for j in range(ny):
                k = (step - 2) * ny + j
                value = load(b, k) - _product(shape, c, phase, x, step - 2, j)
                store(r, k, value)
                squares = squares + value * value
    store(total, 0, squares)


@kernel
def interleave(planes: Array, first_lane: int, scale: float, nodes: Array) -> None:
    """nodes[k, first_lane + n] = scale × planes[n, k]; the other lanes become zero."""
    count, size = planes.shape
    for start in range(0, size, 128):  # A tile of `nodes` stays in the first cache.
        tile = nodes[start : start + 128]
        for n in range(nodes.shape[1]):
            if 0 <= n - first_lane < count:
                source = planes[n - first_lane, start : start + 128]
                for k in range(len(source)):
                    tile[k, n] = scale * source[k]
            else:
                for k in range(len(tile)):
                    tile[k, n] = 0.0


@kernel
def separate(nodes: Array, first_lane: int, scale: float, planes: Array) -> None:
    """planes[n, k] = scale × nodes[k, first_lane + n]."""
    count, size = planes.shape
    for start in range(0, size, 128):
        tile = nodes[start : start + 128]
        for n in range(count):
            target = planes[n, start : start + 128]
            for k in range(len(target)):
                target[k] = scale * tile[k, first_lane + n]
