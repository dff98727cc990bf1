"""The 4 × 4 correlation tensor, in the local directions (r, θ, φ)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.models.tensor import Values


@dataclass(frozen=True)
class VolumeTensor:
    """Λ = λ0² q qᵀ + S, with q = (1, v) and v = (dr/dt, r dθ/dt, r sin θ dφ/dt).

    The last axis of `velocity`, and the last two of `spatial`, are the directions.
    """

    time: Array
    velocity: Array
    spatial: Array
    sigma: Array

    @classmethod
    def on(
        cls,
        shape: tuple[int, ...],
        time: Values,
        velocity: Array,
        spatial: Array,
        sigma: Values = 1.0,
    ) -> Self:
        parts = [(time, ()), (velocity, (3,)), (spatial, (3, 3)), (sigma, ())]
        return cls(*(np.broadcast_to(part, (*shape, *rest)) for part, rest in parts))

    @property
    def is_sound(self) -> Array:
        s = self.spatial
        with np.errstate(all="ignore"):
            total = self.time**2 + self.sigma + self.velocity.sum(axis=-1) + s.sum(axis=(-1, -2))
            minors = [np.linalg.det(s[..., :n, :n]) > 0 for n in (1, 2, 3)]
        return np.all([np.isfinite(total), self.time > 0, self.sigma >= 0, *minors], axis=0)

    def lengths(self) -> Array:
        """The correlation length along each direction, in one frame."""
        return np.einsum("...aa->...a", np.linalg.inv(self.spatial)) ** -0.5


def vectors(r: Values, theta: Values, phi: Values) -> Array:
    return np.stack(np.broadcast_arrays(r, theta, phi), axis=-1)


def from_axes(lengths: tuple[float, ...], axes: tuple[Array, ...]) -> Array:
    """Σ λ² e eᵀ."""
    squares = [n * n * e[..., None] * e[..., None, :] for n, e in zip(lengths, axes, strict=True)]
    return sum(squares, np.zeros(()))
