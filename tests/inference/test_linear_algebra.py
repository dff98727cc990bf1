"""Modes and likelihoods against dense matrices on the whole space-time grid."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from helpers import distance, read, save, save_movie, small
from oracles import energy_matrix
from scipy import stats

from inoisy_py.config.loading import load_config
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.inference import load_modes
from inoisy_py.inference.modes import top_modes
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.pixel_likelihood import PixelLikelihood
from inoisy_py.inference.pixels import Pixels
from inoisy_py.inference.rings.model import Scheme
from inoisy_py.inference.sky.disks import StencilDisk
from inoisy_py.inference.sky.from_visibilities import visibility_records
from inoisy_py.inference.sky.likelihood import Band, SkyLikelihood
from inoisy_py.inference.sky.records import Size, support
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
    data = Pixels(grid, movie.reshape(7, 42), weights, None)
    score = PixelLikelihood(data, 3, 1.0)(config, {"balance": balance})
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
    data = Pixels(grid, movie.reshape(7, 42), np.full(42, 1e12), None)
    u, s, _ = np.linalg.svd(basis @ basis.T @ dense)
    noise = math.sqrt(0.1 * movie.var())
    design = u[:, :10] * s[:10] * np.linalg.norm(movie) / np.linalg.norm(s[:10]) / noise
    expected = np.linalg.lstsq(
        np.vstack([design, np.eye(10)]), np.append(movie / noise, np.zeros(10)), None
    )[1]
    assert PixelSubspace(data, 10)(config, {}).loss == pytest.approx(expected[0], rel=0.01)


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
    data = Visibilities(observation, grid, ObservationConfig(**sky), 2.0, 0.0, 0.1)
    frame = np.rint(data.times / grid.t.step)
    pixels = (data.transform.along_x[:, :, None] * data.transform.along_y[:, None]).reshape(-1, 42)
    rows = np.hstack([pixels * (frame == k)[:, None] for k in range(7)]) * np.tile(
        envelope.ravel(), 7
    )

    def real(values):
        return np.concatenate([values.real, values.imag]).T / np.tile(data.sigma, 2)

    return (
        data,
        envelope,
        config,
        dense,
        real(rows).T,
        real(data.values - pixels @ envelope.ravel()),
    )


def test_the_likelihood_of_records_is_the_dense_gaussian_density(seen):
    data, envelope, config, dense, *_ = seen
    levels = {"scatter": -12, "gain_amplitude": -7, "gain_phase": -8, "static": -3}
    size, nyquist = Size(120, 42, 0, 0, 0.01), np.pi / data.grid.t.step
    records = visibility_records(data, envelope, levels, size)
    likelihood = SkyLikelihood(records, StencilDisk, Band(nyquist, 1e-3, nyquist, 1), size, ())
    (stretch,), basis = records.stretches, varying_basis(data.grid)
    sums = np.hstack(
        [stretch.weights * envelope.ravel() * (stretch.instant == k)[:, None] for k in range(7)]
    )
    moving = sums @ basis @ basis.T @ dense
    (signal,) = likelihood._signal_covariances(config, Scheme())
    assert distance(np.tril(signal), np.tril(moving @ moving.T)) < 1e-4

    score = likelihood(config, levels | {"signal": -3, "floor": -50})
    static = stretch.weights * support(envelope).ravel()
    noises = stretch.noises | {"static": static @ static.T}
    covariance = stretch.known_noise + sum(math.exp(levels[n]) * c for n, c in noises.items())
    covariance += score.amplitude**2 * moving @ moving.T
    density = stats.multivariate_normal(stretch.weights @ envelope.ravel(), covariance)
    expected = -2 * density.logpdf(stretch.values[:, 0]) - len(covariance) * math.log(2 * math.pi)
    assert score.loss == pytest.approx(expected, abs=0.05)


def test_visibility_subspace_loss_is_the_ridge_minimum(seen):
    data, envelope, config, _, rows, y = seen
    modes = top_modes(Operators(config, data.grid), 12, 0.1, exhaustive=False)
    design = rows @ np.array([modes.combine(c).ravel() for c in np.diag(modes.singular_values)]).T
    expected = np.linalg.lstsq(np.vstack([design, np.eye(12)]), np.append(y, np.zeros(12)), None)[1]
    assert VisibilitySubspace(data, envelope, 12)(config, {}).loss == pytest.approx(
        expected[0], rel=1e-8
    )
