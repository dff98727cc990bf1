"""The marginal likelihood of visibilities, for a movie I(x)·(1 + a f) with a small.

    y = V − V(envelope) = S d + a M z + noise,        d ~ N(0, 1),  z ~ N(0, C)

z holds the components of f that the array sees best: spatial patterns times harmonics. They are
chosen once, for an average over models, so that only C depends on the parameters and the loss is
smooth in them. S d is a broad, static correction to the envelope, so that its errors cannot pass
for motion. The loss is the regularised misfit plus the log-determinant.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from inoisy_py.grid import Array
from inoisy_py.inference.objective import Objective, Score
from inoisy_py.inference.operators import Operators, waves
from inoisy_py.inference.visibilities import Visibilities

_MOVING_PATTERNS, _STATIC_PATTERNS = 120, 250
# The static correction's rms per pixel, in units of the envelope there plus its mean.
_STATIC_FREEDOM = 2.0


def _covariance(operators: Operators, harmonic: int, patterns: Array) -> Array:
    """Of the field's harmonic, projected on the columns of `patterns`."""
    adjoint = operators.noise[:, None] * operators.factors(harmonic).solve(patterns + 0j)
    return adjoint.conj().T @ adjoint


class VisibilityLikelihood(Objective):
    has_cheap_balance = True

    def __init__(
        self,
        data: Visibilities,
        envelope: Array,
        models: Sequence[Operators],
        harmonics: int,
        modes: int,
    ) -> None:
        self.grid, self._data = data.grid, data
        self._choose_components(
            envelope, models, min(harmonics, (data.grid.t.points - 1) // 2), modes
        )
        static = data.seen_basis(_STATIC_FREEDOM * (envelope + envelope.mean()), _STATIC_PATTERNS)[
            1
        ]
        y = data.whitened(data.values - data.transform(envelope)).ravel()
        static, both = static.reshape(len(y), -1), np.column_stack([self._design, y])
        # Marginalising the static correction is a Schur complement, the same for every model.
        factor = scipy.linalg.cholesky(static.T @ static + np.eye(static.shape[1]), lower=True)
        shared = scipy.linalg.solve_triangular(factor, static.T @ both, lower=True)
        gram = both.T @ both - shared.T @ shared
        self._gram, self._projection, self._squares = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1]
        self._last: tuple[Operators, Array, float] | None = None

    def _choose_components(
        self, envelope: Array, models: Sequence[Operators], harmonics: int, modes: int
    ) -> None:
        data, numbers = self._data, np.arange(1, harmonics + 1)
        patterns, views = data.seen_basis(envelope, _MOVING_PATTERNS)
        views = views.reshape(-1, len(patterns))
        strength = np.maximum(np.linalg.norm(views, axis=0), 1e-30)
        patterns, views = patterns.reshape(len(patterns), -1).T * strength, views / strength
        # The real part averages over the two senses of the flow.
        found = [
            np.linalg.eigh(sum(_covariance(model, m, patterns).real for model in models))
            for m in numbers
        ]
        powers = np.sort([power for power, _ in found], axis=None)[::-1]
        floor = max(powers[min(max(modes // 2, 1), len(powers) - 1)], 1e-10 * powers[0])
        times = np.tile(waves(numbers, data.frames, data.grid.t.points)[data.instant], (2, 1))
        self._patterns, columns = {}, []
        for m, (power, vectors), wave in zip(numbers, found, times.T, strict=True):
            if (kept := vectors[:, power > floor]).size:
                self._patterns[m], seen = patterns @ kept, views @ kept
                columns += [seen * wave.real[:, None], seen * -wave.imag[:, None]]
        self._design = np.hstack(columns)

    def _prior(self, operators: Operators) -> tuple[Array, float]:
        """C⁻¹ and ln det C, for real and imaginary parts."""
        if self._last is None or self._last[0] is not operators:
            blocks, determinant = [], 0.0
            for harmonic, patterns in self._patterns.items():
                covariance = _covariance(operators, harmonic, patterns)
                covariance += 1e-12 * np.trace(covariance) * np.eye(len(covariance))
                inverse = np.linalg.inv(covariance)
                blocks.append(
                    np.block([[inverse.real, -inverse.imag], [inverse.imag, inverse.real]])
                )
                determinant += 2 * np.linalg.slogdet(covariance)[1]
            self._last = operators, scipy.linalg.block_diag(*blocks), determinant
        return self._last[1:]

    def _solve(self, operators: Operators, balance: float) -> tuple[Array, float, float]:
        """The posterior mean of a·z, the misfit and the log-determinant."""
        precision, determinant = self._prior(operators)
        posterior = (self._gram + math.exp(balance) * precision).T
        factor = scipy.linalg.cho_factor(posterior, overwrite_a=True, check_finite=False)
        mean = scipy.linalg.cho_solve(factor, self._projection, check_finite=False)
        determinant += 2 * np.log(np.diag(factor[0])).sum() - balance * len(mean)
        return mean, self._squares - self._projection @ mean, determinant

    def __call__(self, operators: Operators, balance: float) -> Score:
        _, misfit, determinant = self._solve(operators, balance)
        amplitude = math.sqrt(self._noise_scale(misfit) * math.exp(-balance))
        return Score(self._loss(misfit) + determinant, amplitude)

    def loss_without_signal(self) -> float:
        return self._loss(self._squares)

    def _noise_scale(self, misfit: float) -> float:
        """Fitted, but never below the thermal noise, however well noiseless data are matched."""
        return max(misfit / len(self._design), self._data.least_scale)

    def _loss(self, misfit: float) -> float:
        scale = self._noise_scale(misfit)
        return float(misfit / scale + len(self._design) * math.log(scale))

    def moving_part(self, operators: Operators, balance: float) -> Array:
        """The visibilities of the posterior mean of the fluctuations."""
        real, imaginary = np.split(self._design @ self._solve(operators, balance)[0], 2)
        return (real + 1j * imaginary) * self._data.sigma
