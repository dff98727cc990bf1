from pathlib import Path

import numpy as np
import pytest
from helpers import distance, meta, needs_mpi, save, small
from hypothesis import given
from hypothesis import strategies as st
from oracles import make_grid, random_model

from inoisy_py.solve import time_transform
from inoisy_py.solve.multigrid.batch import BatchSolver
from inoisy_py.solve.multigrid.plane import PlaneSolver
from inoisy_py.solve.planes import nine_point_matrix
from inoisy_py.solve.stencil import IN_FRAME, build_stencil, split_by_frequency


@given(st.integers(1, 40))
def test_time_transform_is_an_orthogonal_fourier_basis(n):
    planes = np.eye(n).reshape(n, n, 1)
    time_transform.to_harmonics(planes, planes)
    basis, theta = planes[:, :, 0].copy(), time_transform.frequencies(n)
    np.testing.assert_allclose(basis @ basis.T, np.eye(n), atol=1e-13)
    second_difference = 2 * basis - np.roll(basis, 1, 1) - np.roll(basis, -1, 1)
    np.testing.assert_allclose(
        second_difference.T, basis.T * 4 * np.sin(theta / 2) ** 2, atol=1e-13
    )
    time_transform.to_frames(planes)
    np.testing.assert_allclose(planes[:, :, 0], np.eye(n), atol=1e-13)


@given(
    st.tuples(st.integers(1, 9), st.integers(1, 9)),
    st.tuples(*[st.sampled_from(["periodic", "dirichlet", "neumann"])] * 2),
)
def test_one_cycle_is_symmetric_positive_definite(points, kinds):
    grid = make_grid((8, *points), ("periodic", *kinds))
    weights = build_stencil(random_model(3, size=0.3), grid, grid.whole).weights[0]
    solver, columns = BatchSolver(split_by_frequency(weights), grid.x, grid.y, 2), []
    for unit in np.eye(2 * points[0] * points[1]):
        solver.solve(unit.reshape(2, *points), 0, np.array([0.7, 0.7]), None, 1)
        columns.append(unit)
    matrix = np.array(columns)
    assert np.abs(matrix - matrix.T).max() < 1e-5 * np.abs(matrix).max()
    assert np.linalg.eigvalsh(matrix)[0] > 0


def inner_iterations(inoisy, config):
    inoisy("run", save(config), "--force", "--set", "output.datasets=[]")
    found = meta("small.h5")
    assert found["residual"] <= 1e-6
    assert found["iterations"] == 1
    return max(found["inner_iterations"])


@pytest.mark.parametrize(("length", "bound"), [(0.5, 100), (5, 40), (195, 50)])
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
def test_short_and_long_correlation_lengths_converge(inoisy, length, bound, boundary):
    config = small(32, 96, 96, model={"kind": "disk", "length_per_radius": length})
    for axis in "xy":
        config["grid"][axis]["boundary"] = boundary
    assert inner_iterations(inoisy, config) <= bound


@pytest.mark.parametrize("points", [(512, 512), (509, 127), (32, 700)])
def test_iterations_do_not_depend_much_on_size_or_shape(inoisy, points):
    base = inner_iterations(inoisy, small(16, 128, 128))
    assert inner_iterations(inoisy, small(16, *points)) <= 1.5 * base


@given(
    st.tuples(st.integers(1, 20), st.integers(1, 20)),
    st.tuples(*[st.sampled_from(["periodic", "dirichlet", "neumann"])] * 2),
    st.floats(0.1, 30),
)
def test_a_still_image_is_solved_as_by_a_direct_method(points, kinds, size):
    grid = make_grid((None, *points), ("periodic", *kinds))
    weights = build_stencil(random_model(3, size=size), grid, grid.whole).weights[0]
    weights = weights[IN_FRAME].reshape(3, 3, *points)
    x = np.random.default_rng(0).normal(size=points)
    wanted = np.linalg.solve(nine_point_matrix(weights).toarray(), x.ravel())
    assert PlaneSolver(weights, grid.x, grid.y).solve(x, 1e-10, 200) < 120
    assert distance(x.ravel(), wanted) < 1e-6


def pulsing(strength, **solver):
    Path("pulse.py").write_text(
        "import numpy as np\n"
        "def model(t, x, y, strength):\n"
        "    length = 4 * np.exp(strength * np.sin(t * np.pi / 5))\n"
        "    return {'correlation_time': 0.5, 'correlation_length': length}\n"
    )
    model = {"kind": "python", "file": "pulse.py", "parameters": {"strength": strength}}
    return save(small(24, 24, 24, model=model, solver=solver))


@needs_mpi
@pytest.mark.parametrize(("strength", "is_spectral"), [(0.5, True), (3, False)])
def test_auto_takes_the_spectral_solver_where_it_needs_few_iterations(
    inoisy, strength, is_spectral
):
    config = pulsing(strength, max_iterations=1000)
    inoisy("run", config)
    inoisy("run", config, "-o", "forced.h5", "--set", "solver.preconditioner=spectral-mg")
    assert (meta("small.h5")["preconditioner"] == "spectral-mg") == is_spectral
    assert (meta("forced.h5")["iterations"] < 150) == is_spectral


@needs_mpi
def test_auto_recovers_from_a_wrong_forecast(inoisy, monkeypatch):
    monkeypatch.setattr("inoisy_py.simulation.plan.spectral_iterations", lambda *_: 1)
    assert "going on with" in inoisy("run", pulsing(3, max_iterations=60)).err
    assert meta("small.h5")["residual"] <= 1e-6
