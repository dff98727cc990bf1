"""The loss of Levis et al. (2021): min over c of ‖y − MΣc‖² + ‖c‖², with y in units of its noise.

M holds the top modes, or their visibilities under the envelope, and Σ their singular values.
"""

import numpy as np

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array
from inoisy_py.inference.modes import ModeSet, top_modes
from inoisy_py.inference.objective import Levels, Objective, Score
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.pixels import Pixels
from inoisy_py.inference.visibilities import Visibilities

SUBSPACE_MODES = 60
_TOLERANCE = 0.1
# The share of a movie's variance that no few modes can hold, and that counts as noise.
_UNMODELLED = 0.1


def _ridge(gram: Array, projection: Array, squares: float) -> tuple[float, Array]:
    coefficients = np.linalg.solve(gram + np.eye(len(gram)), projection)
    return float(squares - projection @ coefficients), coefficients


class PixelSubspace(Objective):
    is_likelihood = False

    def __init__(self, data: Pixels, modes: int) -> None:
        self.grid, self._modes, self._data = data.grid, modes, data.harmonics
        self._movie = np.fft.irfft(data.harmonics, data.grid.t.points, axis=0, norm="ortho")
        seen = data.weights > 0
        self._energy = np.sum(self._movie**2)
        self._weights = data.weights / (1 + data.weights * _UNMODELLED * self._movie[:, seen].var())

    def __call__(self, config: Config, levels: Levels) -> Score:
        operators = Operators(config, self.grid)
        # The data's mean over time was removed, so the static modes have nothing to fit.
        modes = top_modes(operators, self._modes, _TOLERANCE, first_harmonic=1, exhaustive=False)
        amplitude = np.sqrt(self._energy / np.sum(modes.singular_values**2))
        sizes, patterns = (
            amplitude * modes.singular_values,
            modes.patterns.reshape(len(modes.patterns), -1),
        )
        gram = ((patterns * self._weights) @ patterns.conj().T).real * np.equal.outer(
            modes.harmonics, modes.harmonics
        )
        projection = sizes * modes.project(self._movie * self._weights)
        return Score(
            _ridge(
                gram * np.outer(sizes, sizes), projection, self.loss_without_signal(config, levels)
            )[0],
            amplitude,
        )

    def loss_without_signal(self, config: Config, levels: Levels) -> float:
        return float(np.sum(self._movie**2 @ self._weights))


class VisibilitySubspace(Objective):
    is_likelihood = False

    def __init__(self, data: Visibilities, envelope: Array, modes: int) -> None:
        self.grid, self._data, self._envelope, self._modes = data.grid, data, envelope, modes
        self._y = data.whitened(data.values - data.transform(envelope)).ravel()

    def _design(self, modes: ModeSet) -> Array:
        """The visibilities of envelope × mode × singular value, as (row, mode)."""
        data = self._data
        design = np.empty((len(data.values), len(modes.patterns)), complex)
        for rows, factors in zip(data.rows, modes.at(data.frames), strict=True):
            frames = (factors[:, None, None] * modes.patterns).real * self._envelope
            x, y = data.transform.along_x[rows], data.transform.along_y[rows]
            design[rows] = (x[:, :, None] * y[:, None, :]).reshape(len(rows), -1) @ frames.reshape(
                len(frames), -1
            ).T
        return design * modes.singular_values

    def _fit(self, operators: Operators) -> tuple[float, Array, Array]:
        design = self._design(top_modes(operators, self._modes, _TOLERANCE, exhaustive=False))
        white = self._data.whitened(design).reshape(len(self._y), -1)
        return *_ridge(white.T @ white, white.T @ self._y, self._y @ self._y), design

    def __call__(self, config: Config, levels: Levels) -> Score:
        operators = Operators(config, self.grid)
        loss, coefficients, _ = self._fit(operators)
        return Score(loss, float(np.sqrt(np.mean(coefficients**2))))

    def loss_without_signal(self, config: Config, levels: Levels) -> float:
        return float(self._y @ self._y)

    def moving_part(self, config: Config) -> Array:
        _, coefficients, design = self._fit(Operators(config, self.grid))
        return design @ coefficients
