import re

import pytest
from helpers import ROOT, needs_mpi, save, small

from inoisy_py.errors import InputError
from inoisy_py.parallel.team import Team
from inoisy_py.simulation.diagnosis import _petsc
from inoisy_py.solve import petsc_library

pytestmark = needs_mpi


def test_an_option_that_is_never_used_is_named(inoisy):
    options = "-ksp_typo gmres -ksp_type cg"
    err = inoisy("run", save(small()), "--petsc-options", options).err
    assert "never used -ksp_typo;" in err
    assert "PETSc" not in inoisy("run", "small.yaml", "--force").err


def test_the_plan_counts_a_matrix_that_an_option_asks_for(inoisy):
    def advice(*words):
        out = inoisy("run", ROOT / "configs/disk.yaml", "--dry-run", *words).out
        return int(re.search(r"--mem-per-cpu=(\d+)M", out)[1])

    by_option = advice("--petsc-options", "-pc_type gamg")
    assert by_option >= advice("--set", "solver.preconditioner=gamg") > 20 * advice()


def test_a_petsc_without_mpi_is_seen(monkeypatch):
    assert petsc_library.find_petsc().has_mpi
    monkeypatch.setattr(petsc_library, "_library", lambda _: type("L", (), {"MPIUNI_Memcpy": 0}))
    with pytest.raises(InputError, match="built without MPI"):
        _petsc(Team())
