"""Other smoothness, and other dependence on time."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from helpers import box, distance, launch_many, needs_mpi, read, save, save_source, small
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import discrete_symbol, energy_matrix, transfer, uniform, uniform_tensor

from inoisy_py import InputError, generate
from inoisy_py.config.loading import load_config
from inoisy_py.config.models import Disk
from inoisy_py.models.disk import disk_tensor
from inoisy_py.models.tensor import Model
from inoisy_py.solve.rational import inverse_power

SIZES = [(12, 16, 10), (9, 7, 15), (8, 13, 6)]
LENGTHS = (5.0, 3.0, 4.0)
SHAPE = (2.7, 1.9, 0.3, 25, (0.5, -0.8))


@settings(max_examples=60)
@given(st.floats(1e-6, 1 - 1e-6), st.integers(1, 45), st.sampled_from([0.1, 5e-3, 1e-5]))
def test_rational_approximation_meets_its_accuracy(power, octaves, accuracy):
    fit, x = inverse_power(power, 2.0**octaves, accuracy), np.geomspace(1, 2.0**octaves, 777)
    np.testing.assert_allclose(fit(x) ** 2, x ** (-2 * power), rtol=1.001 * accuracy)
    assert (fit.weights > 0).all()


@pytest.mark.parametrize("points", [*SIZES, (24, 17)])
@pytest.mark.parametrize(("alpha", "accuracy"), [(11 / 6, 5e-3), (3, 5e-3), (4, 1e-5), (2.6, 1e-4)])
def test_any_alpha_has_the_exact_discrete_spectrum(points, alpha, accuracy):
    d = len(points)
    shape, lengths = (SHAPE[0] if d == 3 else None, *SHAPE[1:]), LENGTHS[-d:]
    tensor, cell = uniform_tensor(*shape), np.prod(np.divide(lengths, points))
    norm = (4 * math.pi) ** (d / 2) * math.gamma(alpha) / math.gamma(alpha - d / 2)
    expected = (
        norm
        / cell
        * np.linalg.det(tensor) ** 0.5
        / discrete_symbol(tensor, points, lengths) ** alpha
    )
    field = {"alpha": alpha} | ({} if accuracy == 5e-3 else {"accuracy": accuracy})
    config = uniform(points, lengths, *shape, **field)
    config["solver"]["rtol"] = 1e-12
    np.testing.assert_allclose(np.abs(transfer(config)) ** 2, expected, rtol=accuracy)


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_fractional_disk_agrees_with_a_dense_matrix_power(inoisy, boundary):
    config = small(5, 8, 7, field={"alpha": 3.4, "accuracy": 1e-6}, solver={"rtol": 1e-11})
    config["grid"]["t"]["boundary"] = boundary
    b = np.random.default_rng(0).standard_normal((5, 8, 7))
    inoisy("run", save(config), "--source", save_source(b))
    matrix = energy_matrix(Model(partial(disk_tensor, Disk())), load_config(config).grid.build())
    expected = scipy.linalg.fractional_matrix_power(matrix, -1.7).real @ b.ravel()
    assert distance(read("small.h5").ravel(), expected) < 1e-6


def advection_denominator(points, sign=1):
    """1 + τ(∂t + v·∇) − ∇·Λs∇ on each mode; `sign` picks ω at the Nyquist frequency."""
    time, *rest = SHAPE
    omega, kx, ky = np.ix_(
        *(2 * np.pi * np.fft.fftfreq(n, side / n) for n, side in zip(points, LENGTHS, strict=True))
    )
    omega = np.where(np.arange(points[0])[:, None, None] * 2 == points[0], sign * omega, omega)
    dx, dy = np.divide(LENGTHS, points)[1:]
    drift = rest[-1][0] * np.sin(kx * dx) / dx + rest[-1][1] * np.sin(ky * dy) / dy
    return discrete_symbol(uniform_tensor(None, *rest), points[1:], LENGTHS[1:]) + 1j * time * (
        omega + drift
    )


@pytest.mark.parametrize("points", SIZES)
def test_advection_diffusion_has_its_spectrum(points):
    config = uniform(points, LENGTHS, *SHAPE, equation="advection-diffusion", sigma=2)
    height = 2 * math.sqrt(8 * math.pi * 2.7 * 1.9**2 * 0.3 / np.prod(np.divide(LENGTHS, points)))
    regular = np.arange(points[0]) * 2 != points[0]
    expected = height / advection_denominator(points)
    np.testing.assert_allclose(transfer(config)[regular], expected[regular], rtol=1e-9)
    if not regular.all():
        plane = points[0] // 2
        power = (
            sum(np.abs(height / advection_denominator(points, s)[plane]) ** 2 for s in (1, -1)) / 2
        )
        ratios = [
            np.abs(np.fft.fftn(generate(config, seed=s))[plane]) ** 2 / power for s in range(30)
        ]
        error = math.sqrt(2 / np.size(ratios))
        assert np.mean(ratios) / np.prod(points) == pytest.approx(1, abs=4 * error)


@pytest.mark.parametrize("beta", [0.7, 1.5])
def test_a_fractional_beta_is_that_power_of_the_operator(beta):
    points = 5, 8, 7
    found = transfer(uniform(points, LENGTHS, *SHAPE, equation="advection-diffusion", beta=beta))
    ratio = found * advection_denominator(points) ** beta
    np.testing.assert_allclose(ratio, np.abs(ratio).mean(), rtol=0.005)


@pytest.mark.parametrize("beta", [2, 3])
def test_higher_powers_of_advection_diffusion_have_the_variance_sigma_squared(beta):
    config = uniform(
        (61, 48, 48), (15, 12, 12), 0.8, 1.0, equation="advection-diffusion", beta=beta, sigma=2
    )
    assert np.mean(np.abs(transfer(config)) ** 2) == pytest.approx(4, rel=0.04)


def test_advection_diffusion_solves_its_equation_on_the_disk(inoisy):
    config = small(7, 12, 9, field={"equation": "advection-diffusion"})
    b = np.random.default_rng(0).standard_normal((7, 12, 9))
    inoisy("run", save(config), "--source", save_source(b))
    f, grid = read("small.h5"), load_config(config).grid.build()
    tensor = disk_tensor(Disk(), *grid.coordinates(grid.whole))
    omega = 2 * np.pi * np.fft.fftfreq(7, grid.t.step)[:, None, None]
    rate = np.fft.ifft(1j * omega * np.fft.fft(f, axis=0), axis=0).real
    fx, fy = (
        g[:, 1:-1, 1:-1]
        for g in np.gradient(
            np.pad(f, [(0, 0), (1, 1), (1, 1)]), grid.x.step, grid.y.step, axis=(1, 2)
        )
    )
    spatial = energy_matrix(
        Model(partial(disk_tensor, Disk())), load_config(small(None, 12, 9)).grid.build()
    )
    left = (f.reshape(7, -1) @ spatial).reshape(f.shape) + tensor.time * (
        rate + tensor.vx * fx + tensor.vy * fy
    )
    assert distance(left, b) < 1e-10


@pytest.mark.parametrize("points", SIZES)
def test_separable_field_is_a_still_field_times_an_exponential(points):
    found = np.abs(transfer(uniform(points, LENGTHS, *SHAPE, equation="separable"))) ** 2
    still = np.abs(transfer(uniform(points[1:], LENGTHS[1:], None, *SHAPE[1:]))) ** 2
    # exp(−|Δt|/τ), summed over the periodic images.
    lags = LENGTHS[0] * (np.arange(points[0]) / points[0] + np.arange(-40, 40)[:, None])
    correlation = np.exp(-np.abs(lags) / SHAPE[0]).sum(axis=0)
    in_time = np.fft.fft(correlation / correlation[0]).real
    np.testing.assert_allclose(found, in_time[:, None, None] * still, rtol=1e-6)


def test_separable_field_with_open_time_is_stationary_from_the_start():
    config = uniform((6, 200, 200), (6, 200, 200), 2.0, 0.01, equation="separable")
    config["grid"]["t"]["boundary"] = "dirichlet"
    frames = generate(config).reshape(6, -1)
    expected = np.exp(-np.abs(np.subtract.outer(range(6), range(6))) / 2)
    np.testing.assert_allclose(
        np.cov(frames) / (4 * np.pi * 1e-4), expected, atol=4 * math.sqrt(2) / 200
    )


GRID = box((18, 15, 16), (20, 20, 20))
BLOBS = {"kind": "uniform", "correlation_time": 2, "correlation_length": 2}
KINDS = {
    "matern": {"model": BLOBS},
    "fractional": {"model": BLOBS, "field": {"alpha": 2.7}},
    "advection": {"model": BLOBS, "field": {"equation": "advection-diffusion"}},
    "separable": {"model": BLOBS, "field": {"equation": "separable"}},
    "fourier": {
        "model": {"kind": "spectrum", "spectrum": {"kind": "matern", "correlation_length": 2}}
    },
}


def test_a_seed_gives_the_same_large_features_in_every_kind():
    first, *others = (generate({"grid": GRID} | kind).ravel() for kind in KINDS.values())
    assert min(np.corrcoef(first, other)[0, 1] for other in others) > 0.7
    assert (
        abs(np.corrcoef(first, generate({"grid": GRID} | KINDS["matern"], seed=1).ravel())[0, 1])
        < 0.3
    )


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3])
def test_every_kind_is_the_same_on_any_ranks(ranks):
    configs = [{"grid": GRID, "solver": {"rtol": 1e-10}} | kind for kind in KINDS.values()]
    configs += [config | {"solver": {"rtol": 1e-10, "ranks": [ranks, 1, 1]}} for config in configs]
    for points in [(301,), (700, 600), (6, 5, 4, 7)]:
        configs.append({"grid": box(points, points)} | KINDS["fourier"])
    configs.append({"grid": {"t": {"points": 64}}} | KINDS["fourier"])
    launch_many([["run", save(config, f"{n}.yaml")] for n, config in enumerate(configs)], ranks)
    for n, config in enumerate(configs):
        assert distance(read(f"{n}.h5"), generate(config)) < 1e-8


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (small(field={"alpha": 1.5}), "field.alpha: must be above d/2 = 1.5"),
        (small(None, field={"equation": "separable"}), "grid.t: is required"),
        (small(field={"beta": 2}), "field.beta: has no effect"),
        ({"grid": box((4, 4), (1, 1), "neumann")} | KINDS["fourier"], "must be periodic"),
        (small(grid=box((4,) * 4, (1,) * 4)), "grid.z"),
    ],
)
def test_settings_that_cannot_work_are_refused(config, cause):
    with pytest.raises(InputError, match=cause):
        generate(config)
