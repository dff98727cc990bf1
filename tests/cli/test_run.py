import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import (
    INOISY,
    ROOT,
    distance,
    files,
    launch,
    meta,
    needs_mpi,
    read,
    save,
    save_source,
    small,
)

from inoisy_py import ConvergenceError, generate

UNCONVERGED = [
    ["solver.max_iterations=1"],
    ["solver.rtol=1e-30"],
    ["grid.t.boundary=neumann", "solver.max_iterations=3"],
]


@pytest.mark.parametrize("settings", UNCONVERGED)
@pytest.mark.parametrize("engine", ["embedded", pytest.param("petsc", marks=needs_mpi)])
def test_unconverged_solve_exits_3_and_writes_nothing(inoisy, engine, settings):
    outcome = inoisy("run", save(small()), "--set", f"solver.engine={engine}", *settings, code=3)
    assert "did not converge" in outcome.message
    assert files() == ["small.yaml"]


def test_library_raises_when_unconverged():
    with pytest.raises(ConvergenceError, match="max_iterations"):
        generate(small(solver={"max_iterations": 1}))


@needs_mpi
@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["--set", "solver.max_iterations=1"], 3, "did not converge"),
        (["--set", "model.axis_ration=1"], 2, "did you mean axis_ratio"),
        (["--set", "solver.engine=embedded"], 2, "needs the petsc engine"),
        (["--petsc-options", "-ksp_type nonsense"], 2, "nonsense"),
        (["--no-such-flag"], 2, "--no-such-flag"),
    ],
)
def test_two_ranks_give_one_message(words, code, cause):
    assert cause in launch([*INOISY, "run", save(small()), *words], 2, code).message
    assert files() == ["small.yaml"]


@needs_mpi
def test_petsc_options_reach_the_solver():
    options = "-ksp_view -ksp_rtol 1e-11 -log_view"
    outcome = launch([*INOISY, "run", save(small()), "--petsc-options", options], 2)
    assert "type: cg" in outcome.out
    assert "KSPSolve" in outcome.out
    assert meta("small.h5")["residual"] < 2e-11


@needs_mpi
def test_petsc_options_can_replace_the_preconditioner_but_not_the_verdict(inoisy):
    config = save(small(solver={"max_iterations": 2000}))
    inoisy("run", config, "--petsc-options", "-pc_type jacobi")
    assert meta("small.h5")["iterations"] > 10
    assert meta("small.h5")["preconditioner"] == "jacobi"
    assert distance(read("small.h5"), generate(config)) < 1e-4
    loose = "-pc_type jacobi -ksp_rtol 0.1"
    assert (
        "PETSc options"
        in inoisy("run", config, "-o", "b", "--petsc-options", loose, code=3).message
    )
    inoisy("run", config, "--force")
    assert meta("small.h5")["iterations"] == 1


def test_existing_output_is_kept_skipped_or_replaced(inoisy):
    config = save(small())
    assert inoisy("run", config).out == "small.h5\n"
    before = Path("small.h5").read_bytes()
    assert "--force" in inoisy("run", config, code=2).message
    assert inoisy("run", config, "--skip-existing", "--json").json["skipped"]
    other = inoisy("run", config, "--skip-existing", "--seed", 1, code=2)
    assert "its seed is 0, not 1" in other.message
    assert "is an input" in inoisy("run", config, "-o", config, "--force", code=2).message
    assert Path("small.h5").read_bytes() == before
    inoisy("run", config, "--force", "--seed", 1)
    assert read("small.h5", "params/seed") == 1
    assert files() == ["small.h5", "small.yaml"]


def test_output_goes_to_the_working_folder_or_the_named_one(inoisy):
    for folder in ("configs", "out"):
        Path(folder).mkdir()
    config = save(small(), "configs/a.b.yaml")
    assert inoisy("run", config).out == "a.b.h5\n"
    assert inoisy("run", config, "-o", "out").out == "out/a.b.h5\n"


def test_source_is_the_unscaled_right_hand_side(inoisy):
    """A constant is left alone by 1 − ∇·Λ∇ when no edge holds the field."""
    settings = "grid.x.boundary=neumann", "grid.y.boundary=periodic", "solver.rtol=1e-9"
    source = save_source(np.full((9, 14, 11), 3))
    inoisy("run", save(small()), "--source", source, "--set", *settings)
    np.testing.assert_allclose(read("small.h5"), 3, rtol=1e-7)


def test_dry_run_prints_a_config_and_true_sizes(inoisy):
    config = save(small(64, 64, 64))
    text = inoisy("run", config, "--dry-run", "--ranks", 1).out
    plan = inoisy("run", config, "--dry-run", "--json").json
    assert files() == ["small.yaml"]
    assert yaml.safe_load(text) == plan["config"]
    inoisy("run", config)
    assert 1 <= plan["file_size"] / Path("small.h5").stat().st_size < 1.05


def test_info(inoisy):
    inoisy("run", save(small()), "--seed", "010")
    facts = inoisy("info", "small.h5", "--json").json
    assert (facts["shape"], facts["config"]["seed"]) == ([9, 14, 11], 10)
    assert "9 x 14 x 11 float64" in inoisy("info", "small.h5").out
    assert yaml.safe_load(inoisy("info", "small.h5", "--config").out) == facts["config"]
    Path("cut.h5").write_bytes(Path("small.h5").read_bytes()[:9000])
    for path, words in [("cut.h5", "cut short"), ("small.yaml", "not an HDF5"), ("no", "No such")]:
        assert words in inoisy("info", path, code=2).message


def test_example(inoisy):
    assert "quickstart" in inoisy("example").out
    assert inoisy("example", "disk").out == (ROOT / "configs/disk.yaml").read_text()
    assert "did you mean disk" in inoisy("example", "disc", code=2).message


def imported_by(*words):
    outcome = launch([sys.executable, "-X", "importtime", *INOISY[1:], *words])
    return {line.rpartition("| ")[2].strip() for line in outcome.err.splitlines()}


def test_heavy_libraries_load_only_where_needed():
    assert not imported_by("--help") & {"numpy", "pydantic", "yaml"}
    loaded = imported_by("run", save(small()))
    assert "numba" in loaded
    assert "matplotlib" not in loaded


@needs_mpi
def test_a_command_for_one_process_is_done_once_under_a_launcher(inoisy):
    inoisy("run", save(small()))
    assert (
        launch([*INOISY, "spectrum", "small.h5", "--kind", "spatial", "-o", "s.csv"], 2).out
        == "s.csv\n"
    )
    assert "No such file" in launch([*INOISY, "info", "none.h5"], 2, code=2).message
    assert files() == ["s.csv", "small.h5", "small.yaml"]


def test_a_file_made_from_a_source_is_not_taken_for_one_from_noise(inoisy):
    inoisy("run", save(small(32)))
    inoisy("run", "small.yaml", "--source", "small.h5", "-o", "twice.h5")
    assert "made with --source" in inoisy("run", "twice.h5", code=2).message
    inoisy("modes", "small.yaml", "--count", 2)
    assert len(inoisy("spectrum", ".", "--json").json) == 2
    inoisy("run", "small.h5")
    assert "same seed" in inoisy("spectrum", "small.h5", "small_run.h5").err


def test_set_may_come_before_the_config(inoisy):
    words = "run", "--set", "seed=4", "field.sigma=2", save(small()), "--dry-run", "--json"
    config = inoisy(*words).json["config"]
    assert (config["seed"], config["field"]["sigma"]) == (4, 2)
