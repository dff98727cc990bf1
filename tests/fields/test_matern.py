import math

import numpy as np
import pytest
from helpers import distance, small
from oracles import discrete_symbol, transfer, uniform, uniform_tensor
from scipy import special

from inoisy_py import generate


@pytest.mark.parametrize("points", [(12, 16, 10), (9, 7, 15), (8, 13, 6), (24, 17)])
def test_homogeneous_field_has_the_exact_discrete_spectrum(points):
    d, lengths = len(points), (5.0, 3.0, 4.0)[-len(points) :]
    shape = (0.7 if d == 3 else None, 0.9, 0.3, 25, (0.5, -0.8))
    tensor = uniform_tensor(*shape)
    n_squared = {2: 4 * math.pi, 3: 8 * math.pi}[d]
    cell = np.prod(np.divide(lengths, points))
    amplitude = 1.7 * math.sqrt(n_squared / cell) * np.linalg.det(tensor) ** 0.25
    expected = amplitude / discrete_symbol(tensor, points, lengths)
    found = transfer(uniform(points, lengths, *shape, sigma=1.7))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("d", [2, 3])
def test_covariance_approaches_the_matern_function(d):
    shape = (0.9 if d == 3 else None, 1.2, 0.7, 30, (0.3, -0.2))
    inverse, nu, errors = np.linalg.inv(uniform_tensor(*shape)), 2 - d / 2, []
    for n in (40, 80, 160):
        power = np.abs(transfer(uniform((n,) * d, (10,) * d, *shape, sigma=2))) ** 2
        # The same lags, one unit apart, at every resolution.
        step = n // 10
        lags = np.stack(np.meshgrid(*[np.arange(-2, 3)] * d, indexing="ij"))
        covariance = np.fft.ifftn(power).real[tuple(step * lags)]
        s = np.sqrt(np.einsum("a...,ab,b...->...", lags, inverse, lags)) + 1e-12
        matern = 4 * s**nu * special.kv(nu, s) / (2 ** (nu - 1) * special.gamma(nu))
        errors.append(np.abs(covariance - matern).max() / 4)
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.01


def test_sample_variance_is_sigma_squared():
    field = generate(uniform((1024, 1024), (128, 128), None, 1.0, sigma=3))
    # ∫ρ² is 4πλ²/3 for ν = 1; the grid adds a bias of about 1%.
    error = math.sqrt(2 * (4 * math.pi / 3) / 128**2)
    assert field.var() == pytest.approx(9, rel=3 * error + 0.01)


@pytest.mark.parametrize("velocity", [(1.0, 0.0), (-0.5, 1.5)])
def test_correlation_peak_moves_with_the_velocity(velocity):
    field = generate(uniform((64, 96, 80), (16, 24, 20), 6.0, 0.6, velocity=velocity))
    covariance = np.fft.ifftn(np.abs(np.fft.fftn(field)) ** 2).real
    peak = np.unravel_index(covariance[4].argmax(), (96, 80))
    assert peak == (round(4 * velocity[0]) % 96, round(4 * velocity[1]) % 80)


def polar(field, radius, nodes=128):
    phi = np.arange(256) * 2 * np.pi / 256
    i, j = (np.rint((radius * f(phi) + 10) * nodes / 20).astype(int) for f in (np.cos, np.sin))
    return field[:, i, j]


def azimuthal_shift(first, second):
    """The angle by which `second` leads `first`, counter-clockwise."""
    cross = (np.fft.fft(second) * np.fft.fft(first).conj()).sum(axis=0)
    cross[0] = 0
    return np.angle(np.exp(2j * np.pi * np.fft.ifft(cross).real.argmax() / 256))


@pytest.mark.parametrize(("flow_angle", "sense"), [(0, 1), (180, -1)])
def test_disk_turns_as_told_with_arms_that_wind_clockwise_outward(flow_angle, sense):
    config = small(128, 128, 128, model={"kind": "disk", "flow_angle": flow_angle})
    config["grid"]["t"]["range"] = [0, 100]
    field = generate(config)
    ring = polar(field, 3)
    turn = azimuthal_shift(ring, np.roll(ring, -3, axis=0))
    assert turn == pytest.approx(sense * 3**-1.5 * 300 / 128, rel=0.35)
    # A spiral at 20° to the tangent falls back by ln(r₂/r₁)/tan 20°.
    assert azimuthal_shift(ring, polar(field, 4.5)) == pytest.approx(-1.11, rel=0.35)
    rms = field.std(axis=0)
    # The centre is no louder than σ; with a zero tensor there it would be over ten times that.
    assert rms[60:69, 60:69].max() < 1


def test_field_scales_with_sigma_and_depends_on_the_seed():
    base = generate(small())
    assert distance(generate(small(field={"sigma": 3})), 3 * base) < 1e-5
    np.testing.assert_array_equal(generate(small(), seed=0), base)
    assert distance(generate(small(), seed=1), base) > 1
