"""The top singular vectors of the map from unit noise to the field, by subspace iteration.

The map is block diagonal in time harmonics, so each mode is one harmonic times a complex pattern.
Between zero and Nyquist they come in pairs, a quarter period apart.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from inoisy_py.errors import ConvergenceError, InputError
from inoisy_py.grid import Array
from inoisy_py.inference.operators import Operators, waves

Mode = tuple[float, int, Array]
_FIRST_BLOCK, _SPARE, _MOST_PASSES = 4, 6, 500


@dataclass(frozen=True)
class ModeSet:
    """Mode k is Re(wave of harmonics[k] × patterns[k]), in order of falling singular value."""

    singular_values: Array
    harmonics: Array
    patterns: Array
    frames: int

    def at(self, frames: Array) -> Array:
        """The modes' complex time factors at these frame numbers, as (frame, mode)."""
        return waves(self.harmonics, frames, self.frames)

    def project(self, movie: Array) -> Array:
        """The coefficient of each mode in a movie."""
        series = movie.reshape(self.frames, -1) @ self.patterns.reshape(len(self.patterns), -1).T
        return (self.at(np.arange(self.frames)) * series).sum(axis=0).real

    def combine(self, coefficients: Array) -> Array:
        return np.tensordot(self.at(np.arange(self.frames)) * coefficients, self.patterns, 1).real


def top_modes(
    operators: Operators,
    count: int,
    tolerance: float,
    first_harmonic: int = 0,
    exhaustive: bool = True,
) -> ModeSet:
    """`tolerance` bounds the residuals. Unless `exhaustive`, two idle harmonics end the search."""
    grid = operators.grid
    if count > grid.size - first_harmonic * operators.noise.size:
        raise InputError(f"inference.modes: this grid has fewer than {count} modes; ask for fewer")
    found: dict[int, list[Mode]] = {}
    sizes: dict[int, int] = {}

    def explore(harmonic: int, size: int) -> None:
        real = operators.is_real(harmonic)
        sizes[harmonic] = size = min(size, operators.noise.size)
        values, vectors = _iterate(
            operators.factors(harmonic), operators.noise, size, tolerance, real
        )
        pairs = zip(values, vectors.T, strict=True)
        found[harmonic] = [
            (s, harmonic, phase * u) for s, u in pairs for phase in (1, 1j)[: 2 - real]
        ]

    def leaders() -> tuple[list[Mode], Counter[int]]:
        best = sorted(itertools.chain(*found.values()), key=lambda mode: -mode[0])[:count]
        return best, Counter(mode[1] for mode in best)

    size = max(count // 4, _FIRST_BLOCK)
    for harmonic in range(first_harmonic, grid.t.points // 2 + 1):
        explore(harmonic, size)
        used = leaders()[1]
        size = min(size, max(used[harmonic] // 2 + 1, _FIRST_BLOCK))
        if not (exhaustive or used[harmonic] or used[harmonic - 1]):
            break
    # A harmonic whose modes are all among the best may have more to give.
    while True:
        best, used = leaders()
        full = [
            m for m in found if used[m] == len(found[m]) < count and sizes[m] < operators.noise.size
        ]
        if not full:
            break
        for harmonic in full:
            explore(harmonic, math.ceil(1.5 * sizes[harmonic]))
    values, harmonics, patterns = map(np.array, zip(*best, strict=True))
    return ModeSet(
        values, harmonics, patterns.astype(complex).reshape(-1, *grid.shape[1:]), grid.t.points
    )


def _iterate(
    factors: Any, noise: Array, count: int, tolerance: float, real: bool
) -> tuple[Array, Array]:
    """Rayleigh–Ritz on the covariance M M†, with M = A⁻¹B and M† = B A⁻¹."""
    solve, size = factors.solve, min(count + max(_SPARE, count // 3), len(noise))
    start = np.random.default_rng(0).standard_normal((len(noise), size))
    images = solve(noise[:, None] * (start if real else start + 0j))
    for _ in range(_MOST_PASSES):
        basis = scipy.linalg.qr(images, mode="economic", check_finite=False)[0]
        adjoint = noise[:, None] * solve(basis)
        squares, turn = (part[..., ::-1] for part in np.linalg.eigh(adjoint.conj().T @ adjoint))
        vectors, images = basis @ turn, solve(noise[:, None] * (adjoint @ turn))
        residuals = np.linalg.norm(images - vectors * squares, axis=0)[:count]
        if (residuals <= tolerance * squares[:count] + 1e-13 * squares[0]).all():
            return np.sqrt(np.maximum(squares[:count], 0)), vectors[:, :count]
    raise ConvergenceError(
        "the modes did not converge, as their singular values are nearly equal; "
        "use longer correlation scales"
    )
