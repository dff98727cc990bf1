"""The inner loops for one real plane. Row i of the plane is row i + 1 of an array with ghosts.

A node stores its couplings to the four neighbours before it, and its row's sum. The matrix acts on
differences, since its diagonal can be 10¹⁰ times that sum.
"""

from typing import Any

import numpy as np

from inoisy_py.compiled.jit import inline, kernel, summing
from inoisy_py.grid import Array

WEST, NORTH, NORTH_WEST, NORTH_EAST, ROW_SUM = range(5)


@inline
def _wrap(x: Array) -> None:
    for i in range(1, len(x) - 1):
        x[i, 0], x[i, -1] = x[i, -2], x[i, 1]
    for j in range(x.shape[1]):
        x[0, j], x[-1, j] = x[-2, j], x[1, j]


@kernel
def pack(w: Array, c: Array) -> None:
    for i in range(w.shape[2]):
        for n, (dx, dy) in enumerate(((1, 0), (0, 1), (0, 0), (0, 2))):
            source, target = w[dx, dy, i], c[n, i + 1]
            for j in range(len(source)):
                target[j + 1] = source[j]
        for j in range(w.shape[3]):
            total = 0.0
            for dx in range(3):
                total += w[dx, 0, i, j] + w[dx, 1, i, j] + w[dx, 2, i, j]
            c[ROW_SUM, i + 1, j + 1] = total
    for n in range(len(c)):
        _wrap(c[n])


@inline
def _row_product(c: Array, x: Array, i: int, out: Array) -> None:
    above, level, below = x[i], x[i + 1], x[i + 2]
    west, total = c[WEST, i + 1], c[ROW_SUM, i + 1]
    north, left, right = c[NORTH, i + 1], c[NORTH_WEST, i + 1], c[NORTH_EAST, i + 1]
    count = len(level) - 2
    for j in range(count):
        own = level[j + 1]
        out[j] = (
            total[j + 1] * own
            + west[j + 1] * (level[j] - own)
            + west[j + 2] * (level[j + 2] - own)
            + north[j + 1] * (above[j + 1] - own)
            + left[j + 1] * (above[j] - own)
            + right[j + 1] * (above[j + 2] - own)
        )
    north, left, right = c[NORTH, i + 2], c[NORTH_WEST, i + 2], c[NORTH_EAST, i + 2]
    for j in range(count):
        own = level[j + 1]
        out[j] += (
            north[j + 1] * (below[j + 1] - own)
            + left[j + 2] * (below[j + 2] - own)
            + right[j] * (below[j] - own)
        )


@kernel
def descend(
    c: Array, inverse: Array, b: Array, x: Array, transfer: Any, lines: Array, coarse_b: Array
) -> None:
    """A forward sweep from x = 0; its residual, restricted, goes to `coarse_b`."""
    (nx, ny), line, narrow = b.shape, lines[0], lines[1]
    rows, row_weights, columns, weights, count = transfer
    x[0] = 0
    for i in range(nx):
        above, own, pivot, wanted, west = x[i], x[i + 1], inverse[i], b[i], c[WEST, i + 1]
        north, left, right = c[NORTH, i + 1], c[NORTH_WEST, i + 1], c[NORTH_EAST, i + 1]
        for j in range(ny):
            known = north[j + 1] * above[j + 1] + left[j + 1] * above[j]
            line[j] = pivot[j] * (wanted[j] - known - right[j + 1] * above[j + 2])
        own[0] = own[-1] = last = np.float32(0)
        for j in range(ny):
            own[j + 1] = last = line[j] - pivot[j] * west[j + 1] * last
    _wrap(x)
    coarse_b[:] = 0
    for i in range(nx):
        _row_product(c, x, i, line)
        narrow[:count], wanted = 0, b[i]
        for j in range(ny):
            for p in range(2):
                narrow[np.uint64(columns[j, p])] += weights[j, p] * (wanted[j] - line[j])
        for p in range(2):
            target, weight = coarse_b[rows[i, p]], row_weights[i, p]
            for j in range(count):
                target[j] += weight * narrow[j]


@inline
def _prolong(coarse: Array, transfer: Any, line: Array, x: Array) -> None:
    rows, row_weights, columns, weights, count = transfer
    for i in range(len(rows)):
        first, second, own = coarse[rows[i, 0] + 1], coarse[rows[i, 1] + 1], x[i + 1]
        for j in range(count):
            line[j] = row_weights[i, 0] * first[j + 1] + row_weights[i, 1] * second[j + 1]
        for j in range(len(columns)):
            left, right = line[np.uint64(columns[j, 0])], line[np.uint64(columns[j, 1])]
            own[j + 1] += weights[j, 0] * left + weights[j, 1] * right
    _wrap(x)


@summing
def _add(change: Array, b: Array, x: Array) -> float:
    """x += change, along a row. Returns Σ b·x."""
    total = 0.0
    for j in range(len(b)):
        x[j + 1] += change[j + 1]
        total += np.float64(b[j]) * x[j + 1]
    return total


@kernel
def ascend(
    c: Array, inverse: Array, b: Array, x: Array, transfer: Any, lines: Array, coarse_x: Array
) -> float:
    """Add the interpolated correction to x, and sweep backward. Returns Σ b·x."""
    (nx, ny), line, change, total = b.shape, lines[0], lines[2], 0.0
    _prolong(coarse_x, transfer, line, x)
    change[:] = 0
    for i in range(nx - 1, -1, -1):
        _row_product(c, x, i, line)
        if i < nx - 1:  # Only now is the row below no longer needed as it was.
            total += _add(change, b[i + 1], x[i + 2])
        north, left, right = c[NORTH, i + 2], c[NORTH_WEST, i + 2], c[NORTH_EAST, i + 2]
        pivot, wanted, west = inverse[i], b[i], c[WEST, i + 1]
        for j in range(ny):
            known = north[j + 1] * change[j + 1] + left[j + 2] * change[j + 2]
            line[j] = pivot[j] * (wanted[j] - line[j] - known - right[j] * change[j])
        last, one = np.float32(0), np.uint64(1)
        for back in range(ny):
            k = np.uint64(ny - 1 - back)
            change[k + one] = last = line[k] - pivot[k] * west[k + one + one] * last
    return total + _add(change, b[0], x[1])


@kernel
def new_direction(z: Array, beta: float, p: Array) -> None:
    for i in range(len(p)):
        for j in range(p.shape[1]):
            p[i, j] = z[i, j] + beta * p[i, j]
    _wrap(p)


@summing
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel
def multiply(c: Array, p: Array, out: Array) -> float:
    """out = A p. Returns Σ p·out."""
    total = 0.0
    for i in range(len(out)):
        _row_product(c, p, i, out[i])
        total += _dot(out[i], p[i + 1, 1:])
    return total


@kernel
def take_step(step: float, p: Array, product: Array, x: Array, r: Array, rounded: Array) -> float:
    """x += step·p and r −= step·product, with a copy of r in single precision. Returns Σ r²."""
    total = 0.0
    for i in range(len(x)):
        for j in range(x.shape[1]):
            x[i, j] += step * p[i + 1, j + 1]
        for j in range(x.shape[1]):
            rounded[i, j] = r[i, j] = r[i, j] - step * product[i, j]
        total += _dot(r[i], r[i])
    return total
