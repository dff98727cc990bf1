"""The exact Gaussian likelihood of a noisy movie, one harmonic at a time.

A harmonic y has the covariance s²(Q⁻¹ + κ W⁻¹), with Q = A B⁻² A and W the pixels' weights. Then

    ln det = ln det(Q + W/κ) − ln det Q − ln det(W/κ) + n ln s²

and each determinant is a banded Cholesky factorization. The amplitude s is profiled out.
"""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array, Axis, Grid
from inoisy_py.inference.objective import Groupings, Levels, Nuisance, Objective, Score, crossed
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.pixels import Pixels

_ZONES = 6


class PixelLikelihood(Objective):
    # ln κ, relative to a first guess.
    nuisances = (Nuisance("balance", 0, -10, 15, 3, tries=tuple(range(-9, 10, 3))),)

    def __init__(self, data: Pixels, harmonics: int, variance_guess: float) -> None:
        self.grid, self._order = data.grid, _narrow_order(data.grid)
        self._harmonics = range(1, min(harmonics, (data.grid.t.points - 1) // 2) + 1)
        self._data, self._guess = data.harmonics[:, self._order], variance_guess
        self._weights = data.weights[self._order]
        self._seen = self._weights > 0
        self._count = len(self._harmonics) * int(self._seen.sum())
        r = np.hypot(*data.grid.frame_points()).ravel()[self._order][self._seen]
        zones = np.argsort(np.argsort(r)) * _ZONES // len(r)
        labels = np.broadcast_arrays(np.arange(len(self._harmonics))[:, None], zones)
        self.groupings = Groupings(cells=crossed([label.ravel() for label in labels]))

    def __call__(self, config: Config, levels: Levels) -> Score:
        operators, balance = Operators(config, self.grid), levels["balance"]
        weights, noise = (
            self._weights * self._guess * math.exp(-balance),
            operators.noise[self._order],
        )
        noise = np.maximum(noise, 1e-6 * noise.max())
        squares, determinant = [], 0.0
        for harmonic in self._harmonics:
            matrix = operators.matrix(harmonic)[self._order][:, self._order]
            whitening = scipy.sparse.diags(1 / noise) @ matrix
            factor = _cholesky(whitening.conj().T @ whitening + scipy.sparse.diags(weights))
            y = self._data[harmonic]
            field = scipy.linalg.cho_solve_banded((factor, True), weights * y, check_finite=False)
            squares.append(np.abs(whitening @ field) ** 2 + weights * np.abs(y - field) ** 2)
            prior = 2 * _log_determinant(_cholesky(matrix)) - 2 * np.log(noise).sum()
            determinant += _log_determinant(factor) - prior - np.log(weights[self._seen]).sum()
        misfit, seen = float(np.sum(squares)), np.array(squares)[:, self._seen].ravel()
        amplitude = math.sqrt(misfit / self._count)
        return Score(self._loss(misfit, determinant), amplitude, squares=seen / seen.mean())

    def loss_without_signal(self, config: Config, levels: Levels) -> float:
        misfit = np.sum(np.abs(self._data[self._harmonics]) ** 2 @ self._weights)
        return self._loss(misfit, -len(self._harmonics) * np.log(self._weights[self._seen]).sum())

    def _loss(self, misfit: float, determinant: float) -> float:
        return float(
            2 * (determinant + self._count * (math.log(math.pi * misfit / self._count) + 1))
        )


def variance_guess(pixels: Pixels, config: Config) -> float:
    """The data's power in the first harmonic over the model's, from a few draws of that."""
    operators, seen = Operators(config, pixels.grid), pixels.weights > 0
    noise = np.random.default_rng(0).standard_normal((len(seen), 8)) * operators.noise[:, None]
    draws = operators.factors(1).solve(noise + 0j)
    power = np.median(np.max(np.abs(pixels.harmonics[1:4, seen]), axis=0) ** 2)
    return float(max(power, 1e-200) / np.median(np.abs(draws[seen]) ** 2))


def _narrow_order(grid: Grid) -> Array:
    """A numbering of the nodes that keeps the matrices' band narrow."""

    def along(axis: Axis) -> Array:
        j = np.arange(axis.points)
        # Folding a periodic axis brings its two ends together.
        return np.where(j % 2, axis.points - 1 - j // 2, j // 2) if axis.periodic else j

    number = along(grid.x)[:, None] * grid.y.points + along(grid.y)
    return (number if grid.y.points <= grid.x.points else number.T).ravel()


def _cholesky(matrix: Any) -> Array:
    lower = scipy.sparse.tril(matrix, format="coo")
    band = np.zeros((np.max(lower.row - lower.col) + 1, matrix.shape[0]), complex, order="F")
    band[lower.row - lower.col, lower.col] = lower.data
    return scipy.linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)


def _log_determinant(factor: Array) -> float:
    return 2 * np.log(factor[0].real).sum()
