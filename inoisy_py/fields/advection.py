"""Fields that solve (1 + τ(∂t + v·∇) − ∇·Λs∇)^β f = N σ det(Λ)^¼ W.

This is Lee & Gammie's equation B1 for β = 1, and Guo et al.'s 3.9. τ is the model's correlation
time and Λs its spatial block. The operator is not symmetric, so each harmonic gets a sparse LU
factorization. ∂t is exact (iω) and v·∇ a centred difference.
"""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from inoisy_py.config.schema import FieldConfig
from inoisy_py.errors import ConvergenceError
from inoisy_py.fields.matern import advection_norm, noise_amplitude
from inoisy_py.fields.noise import white_noise
from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.grid import Array, Grid, shape_of
from inoisy_py.models.tensor import Model
from inoisy_py.solve.engine import Convergence
from inoisy_py.solve.harmonics import Batch, Harmonics
from inoisy_py.solve.planes import centred_difference, spatial_matrix
from inoisy_py.solve.rational import PartialFractions, inverse_power


class AdvectionSampler(Sampler):
    def __init__(self, place: Workplace, model: Model, field: FieldConfig, rtol: float) -> None:
        self._place, self._solves, self._rtol, grid = place, int(field.beta), rtol, place.grid
        self._harmonics = Harmonics(place.team, place.layout, 2, place.stopwatch)
        tensor, frame = model.on(grid, grid.whole), (1, *grid.shape[1:])
        amplitude = noise_amplitude(tensor, advection_norm(field.beta), grid.cell_volume)
        self._amplitude = np.broadcast_to(field.sigma * amplitude, frame)

        def diagonal(values: object) -> scipy.sparse.spmatrix:
            return scipy.sparse.diags(np.broadcast_to(np.asarray(values, float), frame).ravel())

        drift = diagonal(tensor.vx) @ centred_difference(grid, 1) + diagonal(
            tensor.vy
        ) @ centred_difference(grid, 2)
        self._tau = diagonal(tensor.time)
        spatial = spatial_matrix(model, Grid.of(None, grid.x, grid.y), field.scheme)
        self._steady_part = spatial + self._tau @ drift
        self._fractions: PartialFractions | None = None
        if fraction := field.beta % 1:
            rows = abs(self._steady_part) + np.pi / grid.t.step * self._tau
            largest = 2.0 ** math.ceil(math.log2(rows.sum(axis=1).max()))
            self._fractions = place.team.on_root(
                partial(inverse_power, fraction, largest, field.accuracy, True)
            )

    def draw(self, request: Request) -> Realization:
        place, worst = self._place, 0.0
        amplitude = self._amplitude[(slice(None), *place.block[1:])]
        values = request.fill(np.empty(shape_of(place.block)), place, amplitude)

        def solve(batch: Batch) -> None:
            nonlocal worst
            planes, thetas = batch.to_complex()
            for plane, theta in zip(planes, thetas, strict=True):
                if theta == np.pi and not request.source:
                    plane.imag = self._extra_frame(request.seed)
                with place.stopwatch("factorization"):
                    matrix = self._steady_part + 1j * theta / place.grid.t.step * self._tau
                    x, residual = self._inverse_power(matrix, plane.ravel())
                    worst, plane[...] = float(np.maximum(worst, residual)), x.reshape(plane.shape)
            batch.from_complex(planes)

        self._harmonics.transform(values, values, solve, "frequencies")
        worst = float(np.max(place.team.allgather(worst)))
        if not worst <= self._rtol:
            error = ConvergenceError(
                f"the solver did not converge: rounding leaves a relative residual of {worst:.2g}, "
                f"above solver.rtol = {self._rtol:g}. Raise solver.rtol"
            )
            raise place.team.shared(error)
        shifted = len(self._fractions.shifts) if self._fractions else 0
        return Realization(values, Convergence(iterations=self._solves + shifted, residual=worst))

    def _inverse_power(self, matrix: Any, b: Array) -> tuple[Array, float]:
        """matrix^−β b, and the worst residual on the way."""
        residuals = []

        def solved(shift: float, x: Array, times: int) -> Array:
            shifted = (matrix + shift * scipy.sparse.identity(len(x))).tocsc()
            factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
            for _ in range(times):
                given, x = x, factors.solve(x)
                residuals.append(np.linalg.norm(shifted @ x - given) / (np.linalg.norm(given) or 1))
            return x

        if fractions := self._fractions:
            terms = zip(fractions.weights, fractions.shifts, strict=True)
            b = fractions.constant * b + sum(weight * solved(s, b, 1) for weight, s in terms)
        return solved(0.0, b, self._solves) if self._solves else b, np.max(residuals, initial=0)

    def _extra_frame(self, seed: int) -> np.ndarray:
        """The noise of the frame after the last.

        The Nyquist harmonic is real, and stands for both +ω and −ω. The real part of the solution
        for complex noise has the mean of their spectra.
        """
        grid = self._place.grid
        beyond = (slice(grid.t.points, grid.t.points + 1), *grid.whole[1:])
        return white_noise(seed, grid.shape, beyond, self._amplitude)[0]
