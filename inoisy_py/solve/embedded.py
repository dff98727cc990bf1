"""The embedded engine: SciPy's CG in one process, with `spectral-mg` or with PyAMG."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.discretisation import Discretisation
from inoisy_py.solve.engine import Engine, Settings, Vector


class EmbeddedEngine(Engine):
    def __init__(self, operator: Discretisation, settings: Settings, stopwatch: Stopwatch) -> None:
        super().__init__(operator, settings, stopwatch)
        if settings.preconditioner == "pyamg":
            with stopwatch("assembly"):
                self._matrix = operator.rows(np.int32)
            self._inverse = _algebraic_multigrid(self._matrix)
        else:
            spectral = self._use_spectral()
            self._matrix = _linear(self._matrix_free.apply, operator.shape)
            self._inverse = _linear(
                lambda r, z: spectral.apply(r, z, settings.rtol), operator.shape
            )

    def vector(self) -> Vector:
        return Vector(np.zeros(self.operator.shape))

    def close(self) -> None:
        super().close()
        self._matrix = self._inverse = None

    def _assembled_product(self, x: Vector) -> Array:
        return (self._matrix @ x.values.reshape(-1)).reshape(x.values.shape)

    def _iterate(self, b: Vector, x: Vector, limit: int, tighter: float) -> int:
        from scipy.sparse.linalg import cg

        if limit < 1:
            return 0
        rtol = self.settings.rtol
        steps: list[None] = []
        # SciPy 1.12 renamed the tolerance.
        name = "rtol" if "rtol" in inspect.signature(cg).parameters else "tol"
        solution, _ = cg(
            self._matrix,
            b.values.reshape(-1),
            x.values.reshape(-1),
            M=self._inverse,
            maxiter=limit,
            atol=0.0,
            callback=lambda _: steps.append(None),
            **{name: tighter * rtol},
        )
        x.values[...] = solution.reshape(x.values.shape)
        return len(steps)


def _linear(function: Callable[[Array, Array], None], shape: tuple[int, ...]) -> Any:
    from scipy.sparse.linalg import LinearOperator

    def multiply(values: Array) -> Array:
        out = np.empty(shape)
        function(np.ascontiguousarray(values).reshape(shape), out)
        return out.reshape(-1)

    return LinearOperator((math.prod(shape),) * 2, multiply, dtype=float)


def _algebraic_multigrid(matrix: Any) -> Any:
    try:
        import pyamg
    except ImportError as error:
        raise InputError(
            f"field.scheme: adapted needs PETSc or PyAMG, but {error}; run pip install pyamg"
        ) from None
    # Forward on the way down and backward on the way up is symmetric at half the cost.
    down, up = (("gauss_seidel", {"sweep": sweep}) for sweep in ("forward", "backward"))
    return pyamg.ruge_stuben_solver(
        matrix, presmoother=down, postsmoother=up, coarse_solver="splu"
    ).aspreconditioner()
