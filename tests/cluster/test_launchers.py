"""MPI and PETSc start only when this command, on this many tasks, needs them."""

import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import INOISY, distance, files, launch, meta, needs_mpi, save, small

from inoisy_py import generate
from inoisy_py.parallel.launcher import mpi_library
from inoisy_py.parallel.mpirun import srun_flags

pytestmark = needs_mpi

STEP = {
    "SLURM_JOBID": "7",
    "SLURM_NODELIST": "localhost",
    "SLURM_PROCID": "0",
    "SLURM_STEP_ID": "0",
    "SLURM_STEP_NUM_TASKS": "1",
}
SHELL = STEP | {"SLURM_PTY_PORT": "4242"}
# pytest may have a terminal, and the tasks of srun have none.
TASK = ["setsid", "--wait", *INOISY]


@pytest.fixture
def open_mpi():
    if mpi_library().get_vendor()[0] != "Open MPI":
        pytest.skip("this concerns Open MPI alone")


def test_one_task_of_slurm_runs_with_no_pmi():
    launch([*INOISY, "run", save(small())], env=SHELL)
    assert meta("small.h5")["engine"] == "petsc"
    assert "9 x 14 x 11" in launch([*INOISY, "info", "small.h5"], env=STEP).out


@pytest.mark.parametrize("variables", [STEP, SHELL], ids=["batch", "typed in a shell"])
def test_several_tasks_with_no_pmi_get_our_message(variables):
    two = variables | {"SLURM_STEP_NUM_TASKS": "2"}
    assert "srun started 2 tasks" in launch([*TASK, "run", save(small())], code=2, env=two).message
    assert files() == ["small.yaml"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_task_can_run_several_commands(inoisy, ranks):
    inoisy("run", save(small()))
    verbs = [["info", "small.h5"]] * 2 + [["run", "small.yaml", "-o", "a.h5"], ["info", "a.h5"]]
    script = " && ".join(shlex.join([*INOISY, *words]) for words in verbs)
    out = launch(["sh", "-c", script], ranks, timeout=60).out
    assert (out.count("format 1"), meta("a.h5")["ranks"]) == (3, ranks)


def test_one_rank_of_the_users_program_generates_alone():
    config = small(model={"kind": "python", "file": "flow.py"})
    Path("flow.py").write_text(
        "model = lambda t, x, y: {'correlation_time': 5 + t / 9, 'correlation_length': 4}"
    )
    program = (
        "from mpi4py import MPI\nimport inoisy_py, numpy\n"
        f"if MPI.COMM_WORLD.rank == 0: numpy.save('field', inoisy_py.generate({config}))\n"
        "MPI.COMM_WORLD.Barrier()"
    )
    launch([sys.executable, "-c", program], 2, timeout=60)
    assert distance(np.load("field.npy"), generate(config)) < 1e-5


def test_the_sites_transport_stands(open_mpi):
    """Its choice leaves the ranks no way to meet, which shows that it was made."""
    Path("site.conf").write_text("pml = no_such_pml\n")
    site = {"OMPI_MCA_mca_base_param_files": str(Path("site.conf").resolve())}
    assert launch([*INOISY, "run", save(small())], 2, None, site, 60).code != 0
    launch([*INOISY, "run", "small.yaml"], env=site)


def test_doctor_with_pmix_variables_alone(open_mpi):
    hidden = ["env", "-u", "OMPI_COMM_WORLD_SIZE", "-u", "OMPI_COMM_WORLD_RANK"]
    found = launch([*hidden, *INOISY, "doctor", "--json"], 2, timeout=60).json
    assert "PMIx launcher started 2 ranks" in found["launcher"]["detail"]


@pytest.mark.parametrize(
    ("listing", "flags"),
    [
        ("MPI plugin types are...\n\tnone\n\tpmi2", ["--mpi=pmi2"]),
        ("srun: MPI types are...\nsrun: pmix_v4\nsrun: none", ["--mpi=pmix_v4"]),
        ("MPI plugin types are...\n\tnone", []),
    ],
)
def test_srun_is_asked_what_it_offers(monkeypatch, listing, flags):
    Path("srun").write_text(f"#!/bin/sh\necho '{listing}'\n")
    Path("srun").chmod(0o755)
    monkeypatch.setitem(os.environ, "PATH", str(Path.cwd()))
    monkeypatch.delenv("SLURM_MPI_TYPE", raising=False)
    assert srun_flags() == flags
