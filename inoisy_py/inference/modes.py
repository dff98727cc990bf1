"""The top singular vectors of the map from unit noise to the field, by subspace iteration.

The map is block diagonal in time harmonics, so each mode is one harmonic times a complex pattern.
Between zero and Nyquist they come in pairs, a quarter period apart.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from inoisy_py.errors import ConvergenceError, InputError
from inoisy_py.grid import Array
from inoisy_py.inference.operators import Operators, waves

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
    """`tolerance` bounds each mode's residual. Unless `exhaustive`, two idle harmonics end the search."""
    grid = operators.grid
    if count > grid.size - first_harmonic * operators.noise.size:
        raise InputError(f"inference.modes: this grid has fewer than {count} modes; ask for fewer")
    found: list[tuple[float, int, Array]] = []
    idle, block = 0, max(count // 3, _FIRST_BLOCK)
    for harmonic in range(first_harmonic, grid.t.points // 2 + 1):
        phases = (1,) if operators.is_real(harmonic) else (1, 1j)
        factors, most = (
            operators.factors(harmonic),
            min(-(-count // len(phases)), operators.noise.size),
        )
        while True:
            block = min(block, most)
            values, vectors = _iterate(factors, operators.noise, block, tolerance, len(phases) == 1)
            new = [
                (s, harmonic, phase * u)
                for s, u in zip(values, vectors.T, strict=True)
                for phase in phases
            ]
            best = sorted(found + new, key=lambda mode: -mode[0])[:count]
            used = -(-sum(mode[1] == harmonic for mode in best) // len(phases))
            # The first harmonics fill the list only for now; the next ones will push most of it out.
            if used < block or block == most or not exhaustive:
                break
            block *= 2
        found, idle = best, 0 if used else idle + 1
        block = max(used + 1, _FIRST_BLOCK)
        if idle == 2 and not exhaustive:
            break
    values, harmonics, patterns = map(np.array, zip(*found, strict=True))
    return ModeSet(
        values, harmonics, patterns.astype(complex).reshape(-1, *grid.shape[1:]), grid.t.points
    )


def _iterate(
    factors: object, noise: Array, count: int, tolerance: float, real: bool
) -> tuple[Array, Array]:
    """Rayleigh–Ritz on the covariance M M†, with M = A⁻¹B and M† = B A⁻¹."""
    solve, size = factors.solve, min(count + max(_SPARE, count // 3), len(noise))  # type: ignore[attr-defined]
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
        "the modes did not converge, as their singular values are nearly equal; use longer correlation scales"
    )
