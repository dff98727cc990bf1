"""However the work is shared, solved and written, a config and a seed give one file."""

import itertools

import h5py
import numpy as np
import pytest
from helpers import ROOT, distance, launch, launch_many, meta, needs_mpi, patched, read, save, small

from inoisy_py.solve.petsc_library import find_petsc

pytestmark = needs_mpi

PROCESS_GRIDS = {
    1: [(1, 1, 1)],
    2: [(2, 1, 1), (1, 2, 1), (1, 1, 2)],
    3: [(3, 1, 1), (1, 3, 1), (1, 1, 3)],
    4: [(4, 1, 1), (1, 4, 1), (1, 1, 4), (2, 2, 1), (1, 2, 2), (2, 1, 2)],
}


def with_boundaries(config, *kinds):
    for axis, kind in zip(config["grid"].values(), kinds, strict=True):
        axis["boundary"] = kind
    return config | {"solver": {"rtol": 1e-11, "max_iterations": 500}, "seed": 7}


CONFIGS = {
    "paper": with_boundaries(small(37, 14, 11), "periodic", "dirichlet", "dirichlet"),
    "wrapped": with_boundaries(small(18, 7, 13), "periodic", "periodic", "neumann"),
    "closed": with_boundaries(small(7, 9, 10), "neumann", "neumann", "periodic"),
    "fixed": with_boundaries(small(5, 11, 6), "dirichlet", "periodic", "dirichlet"),
    "still": with_boundaries(small(None, 21, 17), "neumann", "dirichlet"),
}


def assert_same_file(path, expected, tolerance):
    with h5py.File(expected) as file:
        names = [f"{group}/{name}" for group in ("data", "stats") for name in file[group]]
    for name in names:
        wanted = read(expected, name)
        atol = tolerance * max(np.abs(wanted).max(), 1e-3)
        np.testing.assert_allclose(read(path, name), wanted, 0, atol, err_msg=f"{path}: {name}")


@pytest.mark.parametrize("ranks", PROCESS_GRIDS)
def test_ranks_engines_preconditioners_and_drivers_agree(inoisy, ranks):
    preconditioners = ["spectral-mg", "gamg", *["hypre"] * find_petsc().has_hypre]
    runs = {}
    for name, config in CONFIGS.items():
        inoisy("run", save(config, f"{name}.yaml"), "--set", "solver.engine=embedded")
        assert meta(f"{name}.h5")["engine"] == "embedded"
        for split in PROCESS_GRIDS[ranks]:
            for preconditioner in preconditioners if name != "still" or split[0] == 1 else []:
                for driver in ["auto", "mpi-io"][: 1 + (preconditioner == "spectral-mg")]:
                    runs[f"run{len(runs)}.h5"] = name, split, preconditioner, driver
    commands = [
        [
            *("run", f"{name}.yaml", "-o", path, "--set", f"solver.ranks={list(split)}"),
            *(f"solver.preconditioner={preconditioner}", f"output.driver={driver}"),
        ]
        for path, (name, split, preconditioner, driver) in runs.items()
    ]
    launch_many(commands, ranks)
    for path, (name, split, preconditioner, driver) in runs.items():
        found = meta(path)
        assert (found["engine"], found["preconditioner"]) == ("petsc", preconditioner)
        assert tuple(found["process_grid"]) == split
        assert ranks == 1 or driver == "auto" or found["driver"] == driver
        assert_same_file(path, f"{name}.h5", 1e-7)


@pytest.mark.parametrize("ranks", PROCESS_GRIDS)
def test_the_adapted_scheme_gives_one_field(inoisy, ranks):
    """Its links reach past the neighbouring rank's block here."""
    turning = {"kind": "python", "file": str(ROOT / "configs/bar.py")}
    turning["parameters"] = {"period": 40, "flattening": 0.5}
    configs = CONFIGS | {"unsteady": CONFIGS["closed"] | {"model": turning}}
    preconditioners = itertools.cycle(["gamg", *["hypre"] * find_petsc().has_hypre])
    runs = []
    for name, config in configs.items():
        field = {"scheme": "adapted", "alpha": 3 if name == "still" else 2, "accuracy": 0.1}
        save(config | {"field": field}, f"{name}.yaml")
        inoisy("run", f"{name}.yaml", "--set", "solver.engine=embedded")
        splits = [s for s in PROCESS_GRIDS[ranks] if name != "still" or s[0] == 1]
        runs += [(name, splits[(len(runs) + 3) % len(splits)])]
    commands = [
        [
            *("run", f"{name}.yaml", "-o", f"{n}.h5", "--set", f"solver.ranks={list(split)}"),
            f"solver.preconditioner={next(preconditioners)}",
        ]
        for n, (name, split) in enumerate(runs)
    ]
    launch_many(commands, ranks)
    for n, (name, _) in enumerate(runs):
        assert_same_file(f"{n}.h5", f"{name}.h5", 1e-7)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_long_rows_are_written_independently(inoisy, dtype):
    config = save(small(5, 131, 129, output={"dtype": dtype}))
    inoisy("run", config)
    drivers = ["auto", "mpi-io"]
    launch_many([["run", config, "-o", d, "--set", f"output.driver={d}"] for d in drivers], 3)
    assert meta("mpi-io")["driver"] == "mpi-io"
    for path in drivers:
        assert read(path).dtype == dtype
        assert_same_file(path, "small.h5", 1e-6)


def test_pieces_under_a_lowered_limit_make_the_same_file(inoisy):
    """Every message and write is checked against the limit as it passes."""
    setup = """
from inoisy_py.parallel import launcher, layout
launcher.connect()
from inoisy_py.parallel import mpi
from inoisy_py.storage import arrays
layout.MAX_BYTES = 72

def messages(array, cut=mpi._messages):
    assert all(piece.nbytes <= 72 for piece in cut(array))
    return cut(array)

def watch(write):
    def checked(self, name, block, values):
        assert values.nbytes <= 72
        write(self, name, block, values)
    return checked

for writer in arrays._Hdf5Writer, arrays._OffsetWriter:
    writer.write = watch(writer.write)
mpi._messages = messages
"""
    config = save(small(5, 7, 11))
    inoisy("run", config)
    settings = [
        (f"solver.ranks={split}", f"output.driver={driver}")
        for split in ([2, 1, 1], [1, 2, 1], [1, 1, 2])
        for driver in ("auto", "mpi-io")
    ]
    commands = [["run", config, "-o", f"{n}.h5", "--set", *s] for n, s in enumerate(settings)]
    launch_many(commands, 2, setup)
    for n in range(len(settings)):
        assert_same_file(f"{n}.h5", "small.h5", 1e-6)


def test_more_ranks_than_frequencies_or_planes(inoisy):
    shapes = [(1, 9, 8), (2, 3, 7), (3, 2, 6), (9, 2, 2), (None, 1, 5)]
    commands = []
    for n, shape in enumerate(shapes):
        inoisy("run", save(small(*shape), f"{n}.yaml"))
        commands.append(["run", f"{n}.yaml", "-o", f"five{n}.h5"])
    launch_many(commands, 5)
    for n in range(len(shapes)):
        assert distance(read(f"five{n}.h5"), read(f"{n}.h5")) < 1e-5


def test_an_object_that_outlives_a_solve_on_one_rank_leaves_no_rank_waiting():
    """The rank that compiles a kernel keeps its callers' variables until Python collects them."""
    setup = (
        "from inoisy_py.solve.engine import Engine\n"
        "solve, kept = Engine.solve, []\n"
        "def keeping(self, b, *rest):\n"
        "    kept.extend([self._ksp.getOperators()[0]] * (rank == 0))\n"
        "    return solve(self, b, *rest)\n"
        "Engine.solve = keeping"
    )
    config = save(small(solver={"preconditioner": "gamg"}))
    launch([*patched(setup), "run", config], 2, timeout=60)
    assert meta("small.h5")["residual"] <= 1e-6
