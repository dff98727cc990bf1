"""A Matérn field in space, with the correlation exp(−|Δt|/τ) in time (Guo et al., equation 3.8).

Independent frames are filtered along each node's time line; τ is the model's correlation time.
"""

import numpy as np

from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.grid import Array
from inoisy_py.models.tensor import Model
from inoisy_py.solve import time_transform
from inoisy_py.solve.harmonics import Harmonics


class SeparableSampler(Sampler):
    def __init__(self, place: Workplace, model: Model, frames: Sampler) -> None:
        self._place, self._model, self._frames = place, model, frames
        self._harmonics = Harmonics(place.team, place.layout, 2, place.stopwatch)

    def draw(self, request: Request) -> Realization:
        result, grid = self._frames.draw(request), self._place.grid
        with self._harmonics.whole_lines(result.values, result.values) as (_, lines, block):
            if lines.size:
                with self._place.stopwatch("time filter"):
                    rate = (
                        grid.t.step
                        / np.broadcast_to(self._model.on(grid, block).time, lines.shape)[0]
                    )
                    (_around_a_circle if grid.t.periodic else _along_a_line)(lines, rate)
        return result

    def close(self) -> None:
        self._frames.close()


def _along_a_line(lines: Array, rate: Array) -> None:
    """An autoregression that is stationary from its first frame."""
    kept, fresh = np.exp(-rate), np.sqrt(-np.expm1(-2 * rate))
    for k in range(1, len(lines)):
        lines[k] = kept * lines[k - 1] + fresh * lines[k]


def _around_a_circle(lines: Array, rate: Array) -> None:
    time_transform.to_harmonics(lines, lines)
    for plane, theta in zip(lines, time_transform.frequencies(len(lines)), strict=True):
        plane *= gain_around_a_circle(rate, theta, len(lines))
    time_transform.to_frames(lines)


def gain_around_a_circle(rate: Array, theta: Array, frames: int) -> Array:
    """The root of the same spectrum at θ, normalised to unit variance over a period."""
    lost, norm = -np.expm1(-rate), -np.expm1(-2 * rate) * np.tanh(frames * rate / 2)
    return np.sqrt(norm / (lost**2 + 4 * (1 - lost) * np.sin(theta / 2) ** 2))
