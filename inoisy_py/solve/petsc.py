"""The PETSc engine: vectors on a DMDA, and KSP CG with `spectral-mg`, hypre or GAMG."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.progress import Stopwatch, log
from inoisy_py.solve.discretisation import Discretisation
from inoisy_py.solve.engine import Engine, Settings, Vector
from inoisy_py.solve.operator import Operator
from inoisy_py.solve.petsc_library import (
    USED_AT_START,
    hold_for_good,
    restore_options,
    started_petsc,
    was_used,
)

PETSc = started_petsc()

# Ours unless the user's options say otherwise.
_TUNING: dict[str, dict[str, str]] = {
    "spectral-mg": {},
    "hypre": {
        "pc_hypre_boomeramg_coarsen_type": "HMIS",
        "pc_hypre_boomeramg_interp_type": "ext+i",
        "pc_hypre_boomeramg_P_max": "4",
        "pc_hypre_boomeramg_strong_threshold": "0.25",
        "pc_hypre_boomeramg_agg_nl": "1",
        "pc_hypre_boomeramg_no_CF": "true",
        # Forward on the way down and backward on the way up is symmetric at half the cost.
        "pc_hypre_boomeramg_relax_type_down": "l1-Gauss-Seidel",
        "pc_hypre_boomeramg_relax_type_up": "backward-l1-Gauss-Seidel",
    },
    "gamg": {},
}
_AT_THE_EXIT = ("log_", "options_", "memory_view", "malloc_", "citations", "objects_dump")


class _Shell:
    """A function of NumPy blocks, as the context of a PETSc matrix or preconditioner."""

    def __init__(self, function: Callable[[Array, Array], None], shape: tuple[int, ...]) -> None:
        self._function, self._shape = function, shape

    def mult(self, _: Any, x: Any, y: Any) -> None:
        values = x.getArray(readonly=True).view()
        with y as out:
            self._function(values.reshape(self._shape), out.reshape(self._shape))

    apply = mult


class PetscEngine(Engine):
    def __init__(self, operator: Discretisation, settings: Settings, stopwatch: Stopwatch) -> None:
        super().__init__(operator, settings, stopwatch)
        self._comm = PETSc.COMM_SELF if operator.team.comm is None else operator.team.comm
        hold_for_good(self._comm)
        self._assembled = settings.preconditioner != "spectral-mg"
        self._unused: set[str] | None = None
        with self._options() as users:
            self._always_iterate = bool(users)
            # A preconditioner that the user names needs the matrix's entries.
            self._assembled |= users.get("pc_type", "python") != "python"
            self._dmda = self._create_dmda()
            self._ksp = self._create_ksp()
            if self._assembled:
                self._ksp.setUp()

    @contextlib.contextmanager
    def _options(self) -> Iterator[dict[str, str]]:
        """PETSc has one global table of options: ours are in it only while we are at work."""
        table = PETSc.Options()
        before = table.getAll()
        try:
            table.insertString(self.settings.petsc_options)
            users = table.getAll()
            for name, value in self._tuning().items():
                if name not in users:
                    table[name] = value
            if self._unused is None:
                self._unused = users.keys() - USED_AT_START
            yield users
            self._unused -= set(filter(was_used, self._unused))
        except PETSc.Error as error:
            if error.__cause__ is not None:  # One of our callbacks raised.
                raise error.__cause__ from None
            if not (self.settings.petsc_options or before):
                raise
            reason = re.sub(r"^\[\d+\] *", "", str(error).strip().splitlines()[-1])
            raise InputError(
                f"PETSc refused its options: {reason}; check --petsc-options"
            ) from None
        finally:
            restore_options(before)

    def _tuning(self) -> dict[str, str]:
        tuning = _TUNING[self.settings.preconditioner]
        if self.settings.preconditioner == "hypre" and not isinstance(self.operator, Operator):
            # With no positive coupling it does as well, and sets up faster.
            return tuning | {"pc_hypre_boomeramg_coarsen_type": "PMIS"}
        return tuning

    def _create_dmda(self) -> Any:
        layout = self.operator.layout
        sizes, ranks = list(layout.shape[::-1]), layout.ranks[::-1]
        shares = [[part.stop - part.start for part in parts] for parts in layout.parts[::-1]]
        dof = 1
        if ranks[0] == 1 and not self._assembled:
            # Whole rows as the degrees of freedom of one point: the same memory layout, without
            # the DMDA's index arrays of the grid's size.
            dof, sizes[0], shares[0] = sizes[0], 1, [1]
        return PETSc.DMDA().create(
            dof=dof,
            sizes=sizes,
            proc_sizes=ranks,
            ownership_ranges=shares,
            stencil_width=0,
            comm=self._comm,
        )

    def _create_matrix(self) -> Any:
        nt, nx, ny = self.operator.shape
        size = (nt * nx * ny, self.operator.grid.size)
        if not self._assembled:
            shell = _Shell(self._matrix_free.apply, self.operator.shape)
            matrix = PETSc.Mat().createPython((size, size), shell, comm=self._comm)
            matrix.setUp()
            return matrix
        with self._stopwatch("assembly"):
            rows = self.operator.rows(PETSc.IntType)
            csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType, copy=False)
            matrix = PETSc.Mat().createAIJ((size, size), csr=(*csr, rows.data), comm=self._comm)
            matrix.setOption(PETSc.Mat.Option.SPD, True)
            return matrix

    def _create_ksp(self) -> Any:
        ksp = PETSc.KSP().create(self._comm)
        ksp.setOperators(self._create_matrix())
        ksp.setType("cg")
        ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        ksp.setInitialGuessNonzero(True)
        ksp.setTolerances(rtol=self.settings.rtol, atol=0, max_it=self.settings.max_iterations)
        pc = ksp.getPC()
        if not self._assembled:
            spectral, rtol = self._use_spectral(), self.settings.rtol
            pc.setType("python")
            pc.setPythonContext(
                _Shell(lambda r, z: spectral.apply(r, z, rtol), self.operator.shape)
            )
        elif self.settings.preconditioner != "spectral-mg":
            pc.setType(self.settings.preconditioner)
        ksp.setFromOptions()
        if self._always_iterate:
            log.info("PETSc options give KSP %s with PC %s", ksp.getType(), pc.getType())
        if self._assembled:
            self._preconditioner = pc.getType()
        self._rtol, _, _, self._limit = ksp.getTolerances()
        return ksp

    def vector(self) -> Vector:
        handle = self._dmda.createGlobalVec()
        return Vector(handle.getArray().reshape(self.operator.shape), handle)

    def _assembled_product(self, x: Vector) -> Array:
        product = self.vector()
        self._ksp.getOperators()[0].mult(x.handle, product.handle)
        return product.values

    def _iterate(self, b: Vector, x: Vector, limit: int, tighter: float) -> int:
        for vector in (b, x):
            vector.handle.stateIncrease()  # NumPy wrote to it, so a cached norm is stale.
        if limit < 1:
            return 0
        self._ksp.setTolerances(rtol=tighter * self._rtol, max_it=min(limit, self._limit))
        with self._options():
            self._ksp.solve(b.handle, x.handle)
        self._warn_of_unused_options()
        return self._ksp.getIterationNumber()

    def _warn_of_unused_options(self) -> None:
        # Those that act at the exit have not had their turn.
        names = sorted(name for name in self._unused or () if not name.startswith(_AT_THE_EXIT))
        self._unused = set()
        if names and self.settings.warns:
            flags = " ".join(f"-{name}" for name in names)
            log.warning(
                "PETSc never used %s; check the spelling, and that this solver has it", flags
            )

    def reclaim(self) -> None:
        PETSc.garbage_cleanup(self._comm)

    def close(self) -> None:
        super().close()
        self._ksp.destroy()
        self._dmda.destroy()
        self.reclaim()
