"""The adapted stencil: its matrix, and its fields against the equation's own statistics."""

import itertools

import numpy as np
import pytest
from helpers import distance, meta, read, reference, save, small
from hypothesis import given
from hypothesis import strategies as st
from oracles import make_grid, random_model, transfer, uniform, uniform_tensor
from scipy.ndimage import map_coordinates
from scipy.sparse.linalg import cg, spsolve

import inoisy_py
from inoisy_py.fields.matern import matern_norm
from inoisy_py.grid import Axis, Grid
from inoisy_py.models.tensor import Model, Tensor
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team
from inoisy_py.solve.adapted.operator import AdaptedOperator
from inoisy_py.solve.adapted.selling import COMPONENTS, decompose

KINDS = ("periodic", "dirichlet", "neumann")
ADAPTED = {"scheme": "adapted"}


def matrix(model, grid):
    return AdaptedOperator(model, grid, Layout(grid.shape, (1, 1, 1)), Team()).rows(np.int32)


@given(st.integers(0, 2**32), st.floats(0, 4))
def test_the_reduction_gives_back_the_tensor(seed, decades):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(20, 3, 3)))[0] * 10 ** rng.uniform(0, decades, (20, 1, 3))
    tensors = axes @ axes.transpose(0, 2, 1)
    offsets, weights = decompose(np.stack([tensors[:, a, b] for a, b in COMPONENTS], axis=-1))
    assert weights.min() >= 0
    whitened = np.linalg.solve(axes, offsets.transpose(0, 2, 1).astype(float))
    found = np.einsum("pn,pan,pbn->pab", weights, whitened, whitened)
    np.testing.assert_allclose(found, np.broadcast_to(np.eye(3), found.shape), atol=1e-4)


@pytest.mark.parametrize("boundaries", list(itertools.product(KINDS, repeat=3)), ids="-".join)
def test_the_matrix_is_symmetric_and_positive_definite(boundaries):
    for seed, points in enumerate([(5, 6, 7), (2, 7, 1), (1, 2, 9), (None, 9, 8)]):
        for steady in (True, False):
            found = matrix(random_model(seed, steady), make_grid(points, boundaries)).toarray()
            np.testing.assert_allclose(found, found.T, rtol=1e-12)
            assert np.linalg.eigvalsh(found).min() > 1 - 1e-8
            if "dirichlet" not in boundaries:
                np.testing.assert_allclose(found.sum(axis=1), 1, atol=1e-8)


@pytest.mark.parametrize("boundary", KINDS)
def test_it_converges_to_a_manufactured_solution(boundary):
    """Λ turns and swells across the box. f has no slope at the walls, and is zero there."""

    def tensor(t, x, y):
        return Tensor.from_scales(
            0.2, 0.3 + 0.1 * np.sin(x), 0.1, np.cos(y + t), 0.3 * np.sin(y), 0.2
        )

    def exact(t, x, y):
        return (np.sin(x / 2) * np.sin(y / 2)) ** 2 * (1 + np.cos(t))

    def slope(function, a, h=1e-3):
        step = h * np.eye(3)[a]
        return lambda *p: (
            (
                function(*(c + s for c, s in zip(p, step, strict=True)))
                - function(*(c - s for c, s in zip(p, step, strict=True)))
            )
            / (2 * h)
        )

    def flux(a):
        return lambda *p: sum(tensor(*p).component(a, b) * slope(exact, b)(*p) for b in range(3))

    errors = []
    for n in (10, 40):
        gap = {"periodic": 0, "dirichlet": 1, "neumann": 0.5}[boundary]
        h = 2 * np.pi / (n + (boundary == "dirichlet"))
        side = Axis(n, gap * h, (gap + n) * h, boundary)
        grid = Grid.of(Axis(n, 0, 2 * np.pi, "periodic"), side, side)
        points = grid.coordinates(grid.whole)
        b = exact(*points) - sum(slope(flux(a), a)(*points) for a in range(3))
        found, _ = cg(matrix(Model(tensor, steady=False), grid), b.ravel(), atol=0)
        errors.append(distance(found.reshape(b.shape), exact(*points)))
    # Kinks in the weights, where the offsets change, make the order 3/2.
    assert errors[0] < 0.02
    assert errors[1] < errors[0] / 4**1.4


@pytest.mark.parametrize("alpha", [2, 2.5])
def test_a_drifting_oblique_field_has_the_matern_spectrum(alpha):
    points, scales = (32, 48, 48), (12, 30, 0.1, 35, (0.4, -0.25))
    tensor = uniform_tensor(*scales)
    k = np.stack(np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in points), indexing="ij"))
    shape = (1 + np.einsum("a...,ab,b...", k, tensor, k)) ** -alpha
    wanted = matern_norm(alpha, 3) * np.sqrt(np.linalg.det(tensor)) * shape
    judged = (shape > 0.01) & (np.linalg.norm(k, axis=0) < 2 * np.pi / 6)
    assert judged.sum() >= 9

    def errors(**field):
        config = uniform(points, points, *scales, alpha=alpha, **field) | {"solver": {"rtol": 1e-7}}
        return np.abs(np.abs(transfer(config)) ** 2 / wanted - 1)[judged]

    assert errors(**ADAPTED).max() < 0.1
    if alpha == 2:
        assert errors().max() > 0.5


def test_the_disk_has_the_power_of_the_equation():
    table = np.genfromtxt(reference("polar/ring_moments.csv"), delimiter=",", skip_header=5)
    rows = table[(table[:, 0] == 0) & (table[:, 4] >= 3) & np.isin(table[:, 5], [2, 4, 8])]
    config = {"grid": {a: {"points": 64} for a in "txy"}, "model": "disk", "field": ADAPTED}
    phi, ratios = np.arange(128) * np.pi / 64, []
    with inoisy_py.Simulator(config) as simulator:
        movies = [simulator.draw(seed) for seed in range(4)]
    for movie in movies:
        frames = movie.field[()] - movie.field[()].mean(axis=0)
        for r, m, power in rows[:, 4:7]:
            index = (r * np.array([np.cos(phi), np.sin(phi)]) + 10) * 3.2
            circles = np.array([map_coordinates(frame, index) for frame in frames])
            ratios.append(np.mean(np.abs(circles @ np.exp(-1j * m * phi) / 128) ** 2) / power)
    # Links with the weights of their nodes, and not of their midpoints, give 0.55.
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def exact_rms(tensor, n, boundary):
    grid = Grid.of(None, *[Axis(n, 0, n, boundary)] * 2)
    model = Model(tensor)
    noise = np.sqrt(4 * np.pi * np.sqrt(model.on(grid, grid.whole).determinant(still=True)))
    response = (
        np.linalg.inv(matrix(model, grid).toarray()) * np.broadcast_to(noise, grid.shape).ravel()
    )
    return np.linalg.norm(response, axis=1).reshape(n, n)


def test_no_node_is_left_loose_where_the_tensor_jumps():
    def rough(t, x, y):
        return Tensor.from_scales(1, 20, 2, 50 * np.sin(37 * x * y + 11 * x), 0, 0)

    assert exact_rms(rough, 20, "periodic").max() < 2


def test_no_node_is_left_loose_in_a_neumann_corner():
    """A loose node would have the noise's own rms, 22."""
    rms = exact_rms(lambda t, x, y: Tensor.from_scales(1, 20, 2, 0.6, 0, 0), 24, "neumann")
    assert rms.max() < 8


def test_a_dirichlet_wall_is_one_step_outside_the_grid():
    """1 − exp(−x/√Λxx) solves A f = 1 beside one wall, whatever the rest of Λ."""
    tensor = Tensor.from_scales(1, 20, 2, 0.4, 0, 0)
    grid = Grid.of(None, Axis(300, 1, 301, "dirichlet"), Axis(3, 0, 3, "periodic"))
    found = spsolve(matrix(Model(lambda *_: tensor), grid), np.ones(900))[:180:3]
    np.testing.assert_allclose(
        found, 1 - np.exp(-np.arange(1, 61) / np.sqrt(tensor.xx)), atol=0.004
    )


@pytest.mark.parametrize(
    "field", [{"equation": "separable"}, {"equation": "advection-diffusion", "beta": 2}]
)
def test_other_equations_take_its_spatial_part(field):
    points, scales = (4, 48, 48), (2, 30, 0.1, 35)
    gain = np.abs(transfer(uniform(points, points, *scales, **field, **ADAPTED)))[0]
    k = np.stack(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(48)] * 2, indexing="ij"))
    symbol = 1 + np.einsum("a...,ab,b...", k, uniform_tensor(None, *scales[1:], (0, 0)), k)
    wanted = symbol ** -field.get("beta", 1.0)
    np.testing.assert_allclose((gain / gain[0, 0])[symbol < 10], wanted[symbol < 10], rtol=0.06)


def test_it_runs_without_petsc_and_refuses_the_spectral_solver(inoisy):
    config = save(small(field=ADAPTED))
    inoisy("run", config, "--set", "solver.engine=embedded")
    assert meta("small.h5")["preconditioner"] == "pyamg"
    assert read("small.h5").std() > 0
    refusal = inoisy("run", config, "--set", "solver.preconditioner=spectral-mg", code=2)
    assert "standard scheme only" in refusal.message


def test_links_that_cannot_follow_the_model_get_a_warning(inoisy):
    config = save(small(48, 48, 48, field=ADAPTED))
    assert "warning" not in inoisy("run", config, "--dry-run").err
    thin = "model.axis_ratio=0.01", "model.length_per_radius=50"
    assert "links can follow" in inoisy("run", config, "--dry-run", "--set", *thin).err
