"""Modes and likelihoods against dense matrices on the whole space-time grid."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from helpers import read, save, save_movie, small
from inoisy_py.inference.visibility_likelihood import VisibilityLikelihood
from oracles import energy_matrix
from scipy import stats

from inoisy_py.config.loading import load_config
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.inference import load_modes
from inoisy_py.inference.modes import top_modes
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.pixel_likelihood import PixelLikelihood
from inoisy_py.inference.pixels import Pixels
from inoisy_py.inference.subspace import PixelSubspace, VisibilitySubspace
from inoisy_py.inference.visibilities import Visibilities
from inoisy_py.interferometry import read_csv
from inoisy_py.models.disk import disk_tensor
from inoisy_py.models.tensor import Model

MODEL = {"kind": "disk", "flow_angle": 40, "length_per_radius": 1, "correlation_orbits": 0.1}


def setting(frames, boundary="dirichlet", **sections):
    """The config, its grid, and the dense map from unit noise to the field."""
    plain = small(frames, 7, 6, model=MODEL, **sections)
    plain["grid"]["x"]["boundary"] = boundary
    config = load_config(plain)
    grid, model = config.grid.build(), Model(partial(disk_tensor, config.model))
    tensor = model.on(grid, grid.whole)
    noise = np.sqrt(8 * np.pi * np.sqrt(tensor.determinant()) / grid.cell_volume) + np.zeros(
        grid.shape
    )
    return config, grid, np.linalg.inv(energy_matrix(model, grid)) * noise.ravel()


def varying_basis(grid):
    """Orthonormal columns for all movies with zero mean over time."""
    return np.kron(scipy.linalg.null_space(np.ones((1, grid.t.points))), np.eye(42))


@pytest.mark.parametrize(("frames", "count"), [(8, 40), (5, 30), (4, 168)])
def test_modes_are_the_top_singular_vectors(inoisy, frames, count):
    config, _, dense = setting(frames)
    inoisy("run", save(config.to_dict()))
    printed = inoisy(
        "modes", "small.yaml", "--count", count, "--project", "small.h5", "--json"
    ).json
    modes = load_modes("small_modes.h5")
    np.testing.assert_allclose(
        modes.singular_values, np.linalg.svd(dense, compute_uv=False)[:count], rtol=1e-8
    )
    vectors = np.array([modes[k].ravel() for k in range(count)]).T
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(count), atol=1e-10)
    np.testing.assert_allclose(
        dense @ dense.T @ vectors / modes.singular_values**2, vectors, atol=1e-5
    )
    np.testing.assert_allclose(
        printed["coefficients"], read("small.h5").ravel() @ vectors, atol=1e-10
    )
    np.testing.assert_allclose(
        modes.combine(np.arange(count)).ravel(), vectors @ np.arange(count), atol=1e-9
    )
    assert "modes from" in inoisy("info", "small_modes.h5").out
    inoisy("plot", "small_modes.h5", "--dpi", 30)


@pytest.mark.parametrize("boundary", ["dirichlet", "periodic"])
@pytest.mark.parametrize("balance", [-9, 0, 2])
def test_pixel_likelihood_is_the_dense_gaussian_density(boundary, balance):
    config, grid, dense = setting(7, boundary)
    rng = np.random.default_rng(0)
    movie, weights = rng.standard_normal(grid.shape), rng.uniform(0.5, 2, 42)
    weights[[3, 20]] = 0
    data = Pixels(grid, np.fft.rfft(movie.reshape(7, 42), axis=0, norm="ortho"), weights, None)
    score = PixelLikelihood(data, 3, 1.0)(Operators(config, grid), balance)
    basis = varying_basis(grid)[:, np.tile(weights > 0, 6)]
    noise = np.diag(math.exp(balance) / np.tile(weights[weights > 0], 6))
    covariance = basis.T @ dense @ dense.T @ basis + noise

    def deviance(amplitude):
        return -2 * stats.multivariate_normal.logpdf(
            basis.T @ movie.ravel(), cov=amplitude**2 * covariance
        )

    # A complex number's density is twice that of its two real parts scaled to unit variance.
    assert score.loss + 2 * 120 * math.log(2) == pytest.approx(deviance(score.amplitude), rel=1e-9)
    assert deviance(score.amplitude) < min(
        deviance(0.99 * score.amplitude), deviance(1.01 * score.amplitude)
    )


def test_pixel_subspace_loss_is_the_ridge_minimum():
    config, grid, dense = setting(7)
    basis = varying_basis(grid)
    movie = basis @ basis.T @ dense @ np.random.default_rng(0).standard_normal(grid.size)
    data = Pixels(
        grid, np.fft.rfft(movie.reshape(7, 42), axis=0, norm="ortho"), np.full(42, 1e12), None
    )
    u, s, _ = np.linalg.svd(basis @ basis.T @ dense)
    noise = math.sqrt(0.1 * movie.var())
    design = u[:, :10] * s[:10] * np.linalg.norm(movie) / np.linalg.norm(s[:10]) / noise
    expected = np.linalg.lstsq(
        np.vstack([design, np.eye(10)]), np.append(movie / noise, np.zeros(10)), None
    )[1]
    assert PixelSubspace(data, 10)(Operators(config, grid), 0).loss == pytest.approx(
        expected[0], rel=0.01
    )


@pytest.fixture
def seen(inoisy):
    """Visibilities of a small movie, and the dense map to them from the field."""
    sky = {"times": 7, "field_of_view": 50, "array": "levis21", "thermal_noise": True}
    config, grid, dense = setting(7, observation=sky)
    envelope = np.random.default_rng(1).uniform(0.5, 1.5, (7, 6))
    envelope *= 2 / envelope.sum()
    field = (dense @ np.random.default_rng(2).standard_normal(grid.size)).reshape(grid.shape)
    movie = save_movie(envelope * (1 + 0.05 * field), [(0, 20), (-10, 10), (-10, 10)])
    inoisy("observe", movie, "-o", "v.csv", "-c", save(config.to_dict()))
    observation = read_csv("v.csv")
    data = Visibilities(observation, grid, ObservationConfig(**sky), 2.0, 0.0)
    frame = np.rint((observation.time - 4) * 7 / 11.5)
    pixels = (data.transform.along_x[:, :, None] * data.transform.along_y[:, None]).reshape(-1, 42)
    rows = np.hstack([pixels * (frame == k)[:, None] for k in range(7)]) * np.tile(
        envelope.ravel(), 7
    )

    def real(values):
        return np.concatenate([values.real, values.imag]).T / np.tile(observation.sigma, 2)

    y = real(observation.visibility - pixels @ envelope.ravel())
    return data, envelope, Operators(config, grid), dense, real(rows).T, real(pixels).T, y


def test_visibility_likelihood_is_the_dense_gaussian_density(seen):
    data, envelope, operators, dense, rows, pixels, y = seen
    objective = VisibilityLikelihood(data, envelope, [operators], 3, 5000)
    basis = varying_basis(data.grid)
    moving, static = (
        rows @ basis @ basis.T @ dense,
        pixels * 2 * (envelope + envelope.mean()).ravel(),
    )
    base = np.eye(len(y)) + static @ static.T
    for balance in (3, 6):
        covariance = base + math.exp(-balance) * moving @ moving.T
        misfit = y @ np.linalg.solve(covariance, y)
        scale = max(misfit / len(y), 1)
        expected = misfit / scale + len(y) * math.log(scale) + np.linalg.slogdet(covariance)[1]
        assert objective(operators, balance).loss == pytest.approx(
            expected - np.linalg.slogdet(base)[1], abs=0.05
        )


def test_visibility_subspace_loss_is_the_ridge_minimum(seen):
    data, envelope, operators, _, rows, _, y = seen
    modes = top_modes(operators, 12, 0.1, exhaustive=False)
    design = rows @ np.array([modes.combine(c).ravel() for c in np.diag(modes.singular_values)]).T
    expected = np.linalg.lstsq(np.vstack([design, np.eye(12)]), np.append(y, np.zeros(12)), None)[1]
    assert VisibilitySubspace(data, envelope, 12)(operators, 0).loss == pytest.approx(
        expected[0], rel=1e-8
    )
