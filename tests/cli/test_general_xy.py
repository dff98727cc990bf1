import re

import pytest
from helpers import INOISY, distance, files, launch, needs_mpi, read, reference, save, save_source

from inoisy_py import generate

SIZES = "-nk", 6, "-nj", 10, "-n", 8
CONFIG = {"grid": {"t": {"points": 6}, "x": {"points": 10}, "y": {"points": 8}}, "model": "disk"}


def written(outcome):
    return outcome.out.splitlines()[-1]


def test_flags_seed_and_file_name(inoisy, monkeypatch):
    monkeypatch.setenv("GSL_RNG_SEED", "42")
    words = "general_xy", *SIZES, "-solver", 1, "-v", 2, 2, "-timer", "-o", "."
    outcome = inoisy(*words)
    assert re.fullmatch(r"general_xy_10_8_6_\d{4}_\d\d_\d\d_\d{6}_00042\.h5", written(outcome))
    assert distance(read(written(outcome)), generate(CONFIG, seed=42)) < 1e-12
    assert "multigrid: t = " in outcome.out
    assert written(inoisy(*words)) != written(outcome)


def test_dryrun_solves_and_writes_nothing(inoisy):
    assert "Final Relative Residual Norm" in inoisy("general_xy", "-n", 8, "-dryrun").out
    assert files() == []


def test_dump_keeps_each_solve_of_a_recursion(inoisy):
    path = written(inoisy("general_xy", *SIZES, "-nrecur", 3, "-dump"))
    assert distance(read(path), generate(CONFIG | {"field": {"alpha": 6}})) < 1e-12
    for before, after in [("step_0", "step_1"), ("step_1", "data_raw")]:
        source = save_source(read(path, f"data/{before}"))
        again = written(inoisy("general_xy", *SIZES, "-s", source))
        assert distance(read(again), read(path, f"data/{after}")) < 1e-9


def test_params_come_from_a_file(inoisy):
    model = {"kind": "disk", "length_per_radius": 2, "correlation_orbits": 3, "axis_ratio": 0.4}
    inoisy("run", save(CONFIG | {"model": model | {"opening_angle": 20, "core_radius": 3}}))
    assert (
        distance(read(written(inoisy("general_xy", *SIZES, "-p", "small.h5"))), read("small.h5"))
        < 1e-9
    )


def test_the_c_codes_own_command_line(inoisy):
    words = "-nk", 16, "-nj", 80, "-ni", 64, "-ps", reference("c_inoisy/c_source.h5")
    ours, theirs = (
        read(written(inoisy("general_xy", *words))),
        read(reference("c_inoisy/c_result.h5")),
    )
    assert distance(ours[:, :36], theirs[:, :36]) < 0.06


@needs_mpi
@pytest.mark.parametrize("words", [("-nk", 3, "-ni", 8), ("-nk", 6, "-ni", 4, "-pgrid", 2, 1, 1)])
def test_sizes_are_per_rank(words):
    path = written(launch([*INOISY, "general_xy", "-nj", 10, *words], 2))
    assert distance(read(path), generate(CONFIG)) < 1e-5


@pytest.mark.parametrize(
    ("words", "cause"),
    [(("-pgrid", 2, 1, 1), "-pgrid needs 2"), (("-n", 0), "-n"), (("-o", "no"), "does not exist")],
)
def test_bad_flags(inoisy, words, cause):
    assert cause in inoisy("general_xy", *words, code=2).message
