import itertools

import numpy as np
import pytest
from helpers import distance
from hypothesis import given
from hypothesis import strategies as st
from oracles import energy_matrix, make_grid, random_model

from inoisy_py.grid import Axis, Grid
from inoisy_py.models.tensor import Model, Tensor
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.embedded import EmbeddedEngine
from inoisy_py.solve.engine import Convergence, Settings, Vector
from inoisy_py.solve.operator import Operator

KINDS = ("periodic", "dirichlet", "neumann")
boundaries = st.tuples(*[st.sampled_from(KINDS)] * 3)


def operator_for(model, grid):
    return Operator(model, grid, Layout(grid.shape, (1, 1, 1)), Team())


def solve(model, grid, b, rtol):
    settings = Settings("spectral-mg", rtol, 500)
    engine, record = EmbeddedEngine(operator_for(model, grid), settings, Stopwatch()), Convergence()
    return engine.solve(Vector(b), record).values, record


@pytest.mark.parametrize("kinds", list(itertools.product(KINDS, repeat=3)), ids="-".join)
@pytest.mark.parametrize("steady", [True, False])
def test_matrix_is_the_symmetric_positive_definite_hessian_of_the_energy(kinds, steady):
    grid, model = make_grid((4, 3, 5), kinds), random_model(sum(map(len, kinds)), steady)
    matrix = operator_for(model, grid).rows().toarray()
    assert distance(matrix, energy_matrix(model, grid)) < 1e-13
    assert distance(matrix, matrix.T) < 1e-14
    assert np.linalg.eigvalsh(matrix)[0] > 1 - 1e-9


@given(
    st.tuples(st.none() | st.integers(1, 10), st.integers(1, 4), st.integers(1, 4)),
    boundaries,
    st.booleans(),
    st.integers(0, 99),
)
def test_matrix_free_product_and_residual_on_any_small_grid(points, kinds, steady, seed):
    grid, model = make_grid(points, kinds), random_model(seed, steady)
    operator, matrix = operator_for(model, grid), energy_matrix(model, grid)
    x, b = np.random.default_rng(seed).standard_normal((2, *grid.shape))
    product = np.empty_like(x)
    operator.apply(x, product)
    assert distance(product.ravel(), matrix @ x.ravel()) < 1e-11
    assert distance(operator.rows().toarray(), matrix) < 1e-11
    assert operator.relative_residual(b, x) == pytest.approx(distance(product, b))


@given(
    st.tuples(st.none() | st.integers(1, 20), st.integers(1, 9), st.integers(1, 9)),
    boundaries,
    st.booleans(),
    st.integers(0, 99),
)
def test_solution_is_that_of_a_direct_solve(points, kinds, steady, seed):
    grid, model = make_grid(points, kinds), random_model(seed, steady, size=0.3)
    b = np.random.default_rng(seed).standard_normal(grid.shape)
    x, record = solve(model, grid, b, 1e-10)
    direct = np.linalg.solve(operator_for(model, grid).rows().toarray(), b.ravel())
    assert distance(x.ravel(), direct) < 1e-8
    if steady and grid.t.periodic:
        assert record.iterations == 1


@pytest.mark.parametrize("scale", [0.0, 1e-120, 1e120])
def test_right_hand_side_may_be_in_any_units(scale):
    grid, model = make_grid((6, 9, 8), ("periodic", "neumann", "dirichlet")), random_model(1)
    b = np.random.default_rng(0).standard_normal(grid.shape)
    expected = scale * solve(model, grid, b, 1e-10)[0]
    np.testing.assert_allclose(solve(model, grid, scale * b, 1e-10)[0], expected, atol=1e-9 * scale)


def smooth_tensor(t, x, y):
    """Periodic, with every component varying along every axis, and diagonal on the box's faces."""
    wave = np.sin(2 * np.pi * (t + x - y))
    inside = np.sin(np.pi * t) ** 2 * np.sin(np.pi * x) ** 2 * np.sin(np.pi * y) ** 2
    time, xx, yy = 0.3 + 0.1 * wave, 0.2 + 0.05 * wave, 0.1 - 0.03 * wave
    return Tensor(time, 1.5 * inside, -inside, xx, 0.08 * inside, yy)


def exact(t, x, y, kind):
    factors = {
        "periodic": lambda s: np.exp(np.sin(2 * np.pi * s)),
        "dirichlet": lambda s: np.sin(np.pi * s) * np.exp(s),
        "neumann": lambda s: np.cos(np.pi * s) + np.cos(2 * np.pi * s),
    }[kind]
    return factors(t) * factors(x) * factors(y)


def continuous_operator(kind, *point):
    """f − ∇·Λ∇f, with derivatives taken over a step far below the grid's."""

    def derivative(function, axis):
        step = 1e-4 * np.eye(3)[axis]

        def shifted(where, sign):
            return function(*(w + sign * s for w, s in zip(where, step, strict=True)))

        return lambda *where: (shifted(where, 1) - shifted(where, -1)) / 2e-4

    def f(*where):
        return exact(*where, kind)

    def flux(a):
        return lambda *w: sum(
            smooth_tensor(*w).component(a, b) * derivative(f, b)(*w) for b in range(3)
        )

    return f(*point) - sum(derivative(flux(a), a)(*point) for a in range(3))


@pytest.mark.parametrize("kind", KINDS)
def test_manufactured_solution_converges_at_second_order(kind):
    errors = []
    for n in (16, 32):
        # A Dirichlet wall is at the ghost node, a Neumann wall half-way to it.
        h, start = 1 / n, {"periodic": 0, "dirichlet": 1 / n, "neumann": 0.5 / n}[kind]
        points = n - (kind == "dirichlet")
        grid = Grid.of(*[Axis(points, start, start + points * h, kind)] * 3)
        where = grid.coordinates(grid.whole)
        x, _ = solve(Model(smooth_tensor, False), grid, continuous_operator(kind, *where), 1e-8)
        errors.append(distance(x, exact(*where, kind)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
