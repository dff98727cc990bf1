"""The package as a user without MPI gets it."""

import sys
from pathlib import Path

import pytest
from helpers import ROOT, distance, launch, meta, read

from inoisy_py import generate

# Importing either of these now fails, as if it were not installed.
WITHOUT_MPI = [
    sys.executable,
    "-c",
    "import sys; sys.modules.update(mpi4py=None, petsc4py=None)\n"
    "from inoisy_py.cli import main; sys.exit(main())",
]
QUICKSTART = ROOT / "configs/quickstart.yaml"


def test_quickstart_runs_without_mpi():
    launch([*WITHOUT_MPI, "run", QUICKSTART])
    assert meta("quickstart.h5")["engine"] == "embedded"
    assert distance(read("quickstart.h5"), generate(QUICKSTART)) < 1e-12


@pytest.mark.parametrize(
    ("words", "env"),
    [
        (["--set", "solver.preconditioner=gamg"], {}),
        ([], {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}),
    ],
)
def test_what_needs_mpi_says_how_to_get_it(words, env):
    outcome = launch([*WITHOUT_MPI, "run", QUICKSTART, *words], code=2, env=env)
    assert "scripts/setup" in outcome.message


def test_wheel_carries_the_examples():
    launch([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()], cwd=ROOT)
    (wheel,) = Path().glob("*.whl")
    launch([sys.executable, "-m", "zipfile", "-e", wheel, "site"])
    script = (
        "from inoisy_py.config.examples import examples; print(*examples().values(), sep='\\n')"
    )
    found = launch([sys.executable, "-c", script], env={"PYTHONPATH": "site"}).out.splitlines()
    expected = [Path.cwd() / "site/inoisy_py/configs" / p.name for p in ROOT.glob("configs/*.yaml")]
    assert sorted(map(Path, found)) == sorted(expected)
