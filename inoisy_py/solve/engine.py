"""What both engines share: the first step, and judging a solution by its true residual."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inoisy_py.errors import ConvergenceError
from inoisy_py.grid import Array, spans, sum_of_squares
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.discretisation import Discretisation
from inoisy_py.solve.operator import Operator, Source
from inoisy_py.solve.spectral import SpectralMultigrid

# A solve this near its tolerance cannot be expected to halve its residual. It aims lower instead.
_NEAR, _AIMS = 2.0, (0.5, 0.25, 0.1)


@dataclass(frozen=True)
class Settings:
    preconditioner: str
    rtol: float
    max_iterations: int
    petsc_options: str = ""
    # Whether to say which of those were never used. One of a field's engines is enough.
    warns: bool = True


@dataclass(frozen=True)
class Vector:
    """This rank's block of a field, and the engine's own object around the same memory."""

    values: Array
    handle: Any = None


@dataclass
class Convergence:
    """Totals over the solves of one field."""

    preconditioner: str = "none"
    iterations: int = 0
    residual: float = 0.0
    inner_iterations: Array = field(default_factory=lambda: np.zeros(0, int))


class Engine(ABC):
    # Whether CG must run even if the first step was enough.
    _always_iterate = False

    def __init__(self, operator: Discretisation, settings: Settings, stopwatch: Stopwatch) -> None:
        self.operator, self.settings, self._stopwatch = operator, settings, stopwatch
        self._spectral: SpectralMultigrid | None = None
        self._preconditioner = settings.preconditioner

    @property
    def _matrix_free(self) -> Operator:
        assert isinstance(self.operator, Operator)
        return self.operator

    def _use_spectral(self) -> SpectralMultigrid:
        limit = self.settings.max_iterations
        self._spectral = SpectralMultigrid(self._matrix_free, limit, self._stopwatch)
        return self._spectral

    @abstractmethod
    def vector(self) -> Vector:
        """A new vector of zeros."""

    @abstractmethod
    def _iterate(self, b: Vector, x: Vector, limit: int, tighter: float) -> int:
        """Improve x by at most `limit` steps of preconditioned CG; return how many.

        CG aims at the tolerance times `tighter`.
        """

    @abstractmethod
    def _assembled_product(self, x: Vector) -> Array:
        """This rank's block of A x, where the matrix is assembled."""

    def reclaim(self) -> None:  # noqa: B027
        """Free the vectors that all ranks have dropped."""

    def close(self) -> None:
        self._spectral = None

    def solve(self, b: Vector, record: Convergence, remake: Source | None = None) -> Vector:
        """A⁻¹ b, or ConvergenceError. If b can be remade, it may be overwritten."""
        rtol, limit = self.settings.rtol, self.settings.max_iterations
        # Solving in place costs a second pass of noise, and more than pays for threads' work space.
        in_place = remake and self._spectral and self._spectral.exact and self._spectral.threads > 1
        x, steps, residual = b if in_place else self.vector(), 0, 1.0
        if self._spectral and self._spectral.exact:
            # This normally is the answer, and CG's three work vectors are then never allocated.
            self._spectral.apply(b.values, x.values, rtol)
            steps, residual = 1, self._residual(remake if remake and in_place else b, x)
        if remake and in_place and (self._always_iterate or not residual <= rtol):
            b = self.vector()
            for frames in spans(len(b.values), 1):
                b.values[frames] = remake(frames)
        again, aims = self._always_iterate or not residual <= rtol, iter(_AIMS)
        tighter = 1.0
        while again:
            # CG's own estimate drifts from the true residual, so it may need a restart.
            with self._stopwatch("cg"):
                steps += self._iterate(b, x, limit - steps, tighter)
            before, residual = residual, self._residual(b, x)
            stalled = not residual < before / 2
            if rtol < residual < _NEAR * rtol and (aim := next(aims, None)):
                stalled, tighter = False, aim
            again = residual > rtol and not stalled and steps < limit
        self._record(record, steps, residual)
        if not residual <= rtol:
            raise self.operator.team.shared(ConvergenceError(self._advice(steps, residual)))
        return x

    def _residual(self, b: Vector | Source, x: Vector) -> float:
        with self._stopwatch("residual"):
            if self._spectral:
                wanted = b.values if isinstance(b, Vector) else b
                return self._matrix_free.relative_residual(wanted, x.values)
            assert isinstance(b, Vector)
            parts = self._assembled_product(x) - b.values, b.values
            error, size = self.operator.team.sum([sum_of_squares(part) for part in parts])
            return math.sqrt(error / size if size else error)

    def _record(self, record: Convergence, steps: int, residual: float) -> None:
        record.preconditioner = self._preconditioner
        record.iterations += steps
        record.residual = max(record.residual, residual)
        if self._spectral:
            counts = self.operator.team.sum(self._spectral.iterations)
            record.inner_iterations = counts + (
                record.inner_iterations if record.inner_iterations.size else 0
            )
            self._spectral.iterations[:] = 0

    def _advice(self, steps: int, residual: float) -> str:
        if steps >= self.settings.max_iterations:
            remedy = "Raise solver.max_iterations or solver.rtol"
        elif self._always_iterate:
            remedy = "Check the PETSc options, which stopped it early, or raise solver.rtol"
        else:
            remedy = "It has stopped improving, most likely from rounding: raise solver.rtol"
        return (
            f"the solver did not converge: the relative residual is {residual:.2g} after {steps} "
            f"iteration{'s' * (steps != 1)}, above solver.rtol = {self.settings.rtol:g}. {remedy}"
        )
