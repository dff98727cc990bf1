from pathlib import Path

from helpers import INOISY, launch, needs_mpi

pytestmark = needs_mpi


def test_a_sound_stack():
    found = launch([*INOISY, "doctor", "--json"]).json
    assert {finding["state"] for finding in found.values()} == {"ok"}
    assert found["engine"]["detail"] == "petsc"
    assert "-bit indices" in found["PETSc"]["detail"]
    assert "2 ranks" in found["launcher"]["detail"]


def test_a_library_that_crashes_is_reported_with_a_remedy():
    Path("broken").mkdir()
    Path("broken/petsc4py.py").write_text("import os; os._exit(9)")
    outcome = launch([*INOISY, "doctor"], code=1, env={"PYTHONPATH": "broken"})
    assert "broken: PETSc" in outcome.message
    assert "To mend: load the MPI module" in outcome.out
    assert "embedded" in outcome.out
