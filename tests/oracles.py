"""Independent statements of the mathematics, written for clarity and not for speed."""

import itertools

import numpy as np
from helpers import box

from inoisy_py import generate
from inoisy_py.fields.noise import white_noise
from inoisy_py.grid import Axis, Grid
from inoisy_py.models.tensor import Model, Tensor


def random_model(seed, steady=True, size=1.0):
    """A strongly anisotropic tensor that jumps at random from node to node."""
    phases = np.random.default_rng(seed).uniform(20, 90, (6, 4))

    def tensor(t, x, y):
        t = 0 * t if steady else t
        u = [np.sin(a * t + b * x + c * y + d) for a, b, c, d in phases]
        scales = size * np.exp(1.5 * u[0]), size * np.exp(u[1]), size * np.exp(u[2] - 1)
        return Tensor.from_scales(*scales, 3 * u[3], 2 * u[4], 2 * u[5])

    return Model(tensor, steady)


def make_grid(points, boundaries):
    ends = (1.5, 2.0, 1.0)
    axes = [n and Axis(n, -0.5, end, b) for n, end, b in zip(points, ends, boundaries, strict=True)]
    return Grid.of(*axes)


def energy_matrix(model, grid):
    """The Hessian of ½ Σ (f² + mean over one-sided gradients g of gᵀΛg), node by node."""
    size = grid.size
    number = np.arange(size).reshape(grid.shape)

    def value(node):
        """The row vector that picks the field's value at a node, ghosts included."""
        row, index = np.zeros(size), []
        for j, axis in zip(node, grid.axes, strict=True):
            if axis.boundary == "dirichlet" and not 0 <= j < axis.points:
                return row
            index.append(j % axis.points if axis.periodic else min(max(j, 0), axis.points - 1))
        row[number[tuple(index)]] = 1
        return row

    matrix, axes = np.eye(size), grid.present
    ghosts = [int(axis.boundary == "dirichlet") for axis in grid.axes]
    ranges = [range(-g, axis.points + g) for g, axis in zip(ghosts, grid.axes, strict=True)]
    for node in itertools.product(*ranges):
        tensor = model.tensor(
            *(a.position(np.array(j)) for a, j in zip(grid.axes, node, strict=True))
        )
        full = np.array([[tensor.component(a, b, grid.still) for b in axes] for a in axes], float)
        for signs in itertools.product((-1, 1), repeat=len(axes)):
            gradient = np.array(
                [
                    s
                    * (value(node + s * np.eye(3, dtype=int)[a]) - value(node))
                    / grid.axes[a].step
                    for a, s in zip(axes, signs, strict=True)
                ]
            )
            used = np.flatnonzero(gradient.any(axis=0))
            matrix[np.ix_(used, used)] += (
                gradient[:, used].T @ full @ gradient[:, used] / 2 ** len(axes)
            )
    return matrix


def uniform_tensor(time, length, ratio, angle, velocity):
    """Λ straight from its definition; the spatial block alone if `time` is None."""
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    vectors = [(time or 0) * np.array([1, *velocity]), length * np.array([0, c, s])]
    vectors.append(length * ratio * np.array([0, -s, c]))
    full = sum(np.outer(u, u) for u in vectors)
    return full if time else full[1:, 1:]


def discrete_symbol(tensor, points, lengths):
    """The stencil's eigenvalue at each wavenumber of a periodic grid, in FFT order."""
    steps = np.divide(lengths, points)
    phase = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in points), indexing="ij")
    symbol = 1.0
    for a, b in itertools.product(range(len(points)), repeat=2):
        factor = 4 * np.sin(phase[a] / 2) ** 2 if a == b else np.sin(phase[a]) * np.sin(phase[b])
        symbol = symbol + tensor[a, b] * factor / (steps[a] * steps[b])
    return symbol


def uniform(points, lengths, time, length, ratio=1, angle=0, velocity=(0, 0), **field):
    model = {"kind": "uniform", "correlation_length": length, "axis_ratio": ratio, "angle": angle}
    model |= {"correlation_time": time or 1, "velocity": list(velocity)}
    return {"grid": box(points, lengths), "model": model, "field": field, "solver": {"rtol": 1e-10}}


def transfer(config, seed=0):
    """The field's transform over the noise's: exact for a homogeneous field, from one draw."""
    field = generate(config, seed=seed)
    noise = white_noise(seed, field.shape, tuple(slice(0, n) for n in field.shape))
    return np.squeeze(np.fft.fftn(field) / np.fft.fftn(noise))
