"""The marginal likelihood of visibilities, for a movie I(x)·(1 + a f) with a small.

    y = V − V(envelope) = S d + a M c + noise,        d, c ~ N(0, 1)

M holds the modes of f that the array sees best. S d is a broad, static correction to the envelope,
so that its errors cannot pass for motion. The loss is the regularised misfit plus the
log-determinant, with the noise's overall scale profiled out.
"""

import math

import numpy as np
import scipy.linalg

from inoisy_py.grid import Array
from inoisy_py.inference.objective import Objective, Score
from inoisy_py.inference.operators import Operators, waves
from inoisy_py.inference.visibilities import Visibilities

_MOVING_PATTERNS, _STATIC_PATTERNS = 70, 250
# The static correction's rms per pixel, in units of the envelope there and of its mean.
_STATIC_FREEDOM = 2.0


class VisibilityLikelihood(Objective):
    def __init__(self, data: Visibilities, envelope: Array, harmonics: int, modes: int) -> None:
        self.grid, self._data, self._modes = data.grid, data, modes
        self._harmonics = np.arange(1, min(harmonics, (data.grid.t.points - 1) // 2) + 1)
        self._waves = waves(self._harmonics, data.frames, data.grid.t.points)
        patterns, self._views = data.seen_basis(envelope, _MOVING_PATTERNS)
        self._patterns = patterns.reshape(len(patterns), -1).T
        static = data.seen_basis(_STATIC_FREEDOM * (envelope + envelope.mean()), _STATIC_PATTERNS)[
            1
        ]
        y = data.whitened(data.values - data.transform(envelope))
        self._count = y.size

        # Per instant: the moving patterns against each other, the static ones and the data.
        others = np.concatenate([self._views, static, y[..., None]], axis=-1)
        sums = np.array(
            [
                np.tensordot(self._views[:, rows], others[:, rows], [(0, 1)] * 2)
                for rows in data.rows
            ]
        )
        j, static, y = self._views.shape[-1], static.reshape(y.size, -1), y.ravel()
        self._strength = np.linalg.norm(self._views, axis=(0, 1))
        # The real and imaginary parts of the waves are the basis in time: (instant, part·harmonic).
        basis = np.stack([self._waves.real, -self._waves.imag], axis=-1).reshape(len(sums), -1)
        pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(sums), -1)
        gram = (
            np.tensordot(pairs, sums[..., :j], (0, 0))
            .reshape(len(basis.T), -1, j, j)
            .swapaxes(1, 2)
        )
        cross = np.tensordot(basis, sums[..., j:], (0, 0)).reshape(len(basis.T) * j, -1)
        # Marginalising the static correction is a Schur complement, the same for every model.
        factor = scipy.linalg.cholesky(static.T @ static + np.eye(static.shape[1]), lower=True)
        shared = scipy.linalg.solve_triangular(
            factor, np.column_stack([cross[:, :-1].T, static.T @ y]), lower=True
        )
        self._gram = gram.reshape(len(cross), -1) - shared[:, :-1].T @ shared[:, :-1]
        self._projection = cross[:, -1] - shared[:, :-1].T @ shared[:, -1]
        self._squares = y @ y - shared[:, -1] @ shared[:, -1]
        self._last: tuple[Operators, list[Array], Array, Array] | None = None

    def _roots(self, operators: Operators) -> list[Array]:
        """Per harmonic, real columns whose outer products add up to the patterns' covariance."""
        found = []
        for harmonic in self._harmonics:
            adjoint = operators.noise[:, None] * operators.factors(harmonic).solve(
                self._patterns * self._strength + 0j
            )
            found.append(np.linalg.eigh(adjoint.conj().T @ adjoint))
        values = np.sort([part[0] for part in found], axis=None)[::-1]
        floor = max(values[min(self._modes // 2, len(values) - 1)], 0)
        roots = []
        for power, vectors in found:
            # Fading modes in, instead of cutting them off, keeps the loss smooth.
            root = (vectors * np.sqrt(np.maximum(power - floor**2 / np.maximum(power, 1e-300), 0)))[
                :, power > floor
            ]
            root = root / self._strength[:, None]
            roots.append(np.block([[root.real, -root.imag], [root.imag, root.real]]))
        return roots

    def _reduced(self, operators: Operators) -> tuple[list[Array], Array, Array]:
        if self._last is None or self._last[0] is not operators:
            roots = self._roots(operators)

            def project(matrix: Array) -> Array:
                blocks = np.split(matrix, len(roots))
                return np.concatenate(
                    [root.T @ block for root, block in zip(roots, blocks, strict=True)]
                )

            self._last = operators, roots, project(project(self._gram).T), project(self._projection)
        return self._last[1:]

    def _solve(self, operators: Operators, balance: float) -> tuple[Array, float, float]:
        """The posterior mean of a·c, the misfit and the log-determinant."""
        _, gram, projection = self._reduced(operators)
        factor = scipy.linalg.cho_factor(
            gram + math.exp(balance) * np.eye(len(gram)), check_finite=False
        )
        mean = scipy.linalg.cho_solve(factor, projection)
        determinant = 2 * np.log(np.diag(factor[0])).sum() - balance * len(gram)
        return mean, self._squares - projection @ mean, determinant

    def __call__(self, operators: Operators, balance: float) -> Score:
        _, misfit, determinant = self._solve(operators, balance)
        return Score(
            self._loss(misfit) + determinant, math.sqrt(misfit / self._count * math.exp(-balance))
        )

    def loss_without_signal(self) -> float:
        return self._loss(self._squares)

    def _loss(self, misfit: float) -> float:
        # The noise is never below the thermal one, however well noiseless data are fitted.
        scale = max(misfit / self._count, self._data.least_scale)
        return float(misfit / scale + self._count * math.log(scale))

    def moving_part(self, operators: Operators, balance: float) -> Array:
        """The visibilities of the posterior mean of the fluctuations."""
        roots, mean = self._reduced(operators)[0], self._solve(operators, balance)[0]
        parts = np.split(mean, np.cumsum([root.shape[1] for root in roots])[:-1])
        real, imaginary = np.array(
            [np.split(root @ part, 2) for root, part in zip(roots, parts, strict=True)]
        ).swapaxes(0, 1)
        series = (self._waves @ (real + 1j * imaginary)).real
        first, second = np.einsum("prj,rj->pr", self._views, series[self._data.instant])
        return (first + 1j * second) * self._data.sigma
