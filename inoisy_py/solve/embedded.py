"""The embedded engine: SciPy's CG in one process, around the same operator and preconditioner."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.engine import Engine, Settings, Vector
from inoisy_py.solve.operator import Operator


class EmbeddedEngine(Engine):
    def __init__(self, operator: Operator, settings: Settings, stopwatch: Stopwatch) -> None:
        super().__init__(operator, settings, stopwatch)
        self._use_spectral()

    def vector(self) -> Vector:
        return Vector(np.zeros(self.operator.shape))

    def _iterate(self, b: Vector, x: Vector, limit: int, tighter: float) -> int:
        from scipy.sparse.linalg import LinearOperator, cg

        shape, size, spectral = self.operator.shape, b.values.size, self._spectral
        assert spectral is not None

        def linear(function: Callable[[Array, Array], None]) -> Any:
            def multiply(values: Array) -> Array:
                out = np.empty(shape)
                function(np.ascontiguousarray(values).reshape(shape), out)
                return out.reshape(-1)

            return LinearOperator((size, size), multiply, dtype=float)

        if limit < 1:
            return 0
        rtol = self.settings.rtol
        steps: list[None] = []
        # SciPy 1.12 renamed the tolerance.
        name = "rtol" if "rtol" in inspect.signature(cg).parameters else "tol"
        solution, _ = cg(
            linear(self.operator.apply),
            b.values.reshape(-1),
            x.values.reshape(-1),
            M=linear(lambda r, z: spectral.apply(r, z, rtol)),
            maxiter=limit,
            atol=0.0,
            callback=lambda _: steps.append(None),
            **{name: tighter * rtol},
        )
        x.values[...] = solution.reshape(shape)
        return len(steps)
