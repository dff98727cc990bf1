"""The polar scheme against the equation itself: tabulated, analytic, and solved another way."""

import functools

import numpy as np
import pytest
from helpers import polar, reference
from scipy import special
from scipy.ndimage import map_coordinates

import inoisy_py
from inoisy_py.config.loading import load_config
from inoisy_py.fields.polar.variance import harmonic_powers
from inoisy_py.inference.operators import Operators
from inoisy_py.parallel.team import Team
from inoisy_py.simulation.plan import make_plan
from inoisy_py.simulation.resolution import variance_report
from inoisy_py.simulation.runner import Runner
from inoisy_py.solve.polar.operator import fractional_part, lanes_of

KEYS = "flow_angle", "opening_angle", "length_per_radius", "axis_ratio"
MODELS = [(0, 70, 5, 0.1), (215, -35, 1.5, 0.3)]


def disk(values):
    return {"kind": "disk"} | dict(zip(KEYS, values, strict=True))


def table_of(values):
    rows = np.genfromtxt(reference("polar/ring_moments.csv"), delimiter=",", skip_header=5)
    return rows[(rows[:, :4] == values).all(axis=1), 4:]


def ring_at(radius, t, points=400, angles=129, folds=0.5):
    """A grid whose middle ring has that radius."""
    r = {"points": points, "range": [radius * np.exp(-folds), radius * np.exp(folds)]}
    return {"t": t, "r": r, "phi": {"points": angles}}


def exact_powers(config, ms, keep_static=False):
    plan = make_plan(load_config(config), 1)
    system = plan.polar.system
    m, bins = lanes_of(system, ms)
    bins = np.nan_to_num(bins) if keep_static else bins
    fractions = fractional_part(system, plan.config.field.accuracy)
    powers = harmonic_powers(system, fractions, len(system.rings.top) // 2, m, bins)
    return powers.reshape(len(ms), -1)


def draws(config, seeds):
    with Runner(Team()) as runner:
        plan = runner.plan(load_config(config), light=True)
        for seed in seeds:
            seeded = plan.config.model_copy(update={"seed": seed})
            yield runner.draw(type(plan)(**vars(plan) | {"config": seeded})).values


@pytest.mark.parametrize("values", MODELS)
def test_exact_power_matches_the_table(values):
    table = table_of(values)
    for radius in (1.5, 3, 6):
        _, ms, expected = table[table[:, 0] == radius, :3].T
        config = {"grid": ring_at(radius, {"points": 2048}), "model": disk(values)}
        np.testing.assert_allclose(exact_powers(config, ms).sum(axis=1), expected, rtol=0.01)


def on_rings(frames, grid):
    """c(t, radius, ring pair, m) from rings that are 0.05/6 apart in ln r."""
    return np.fft.rfft(frames[:, [[0, 6], [83, 89], [166, 172]]]) / frames.shape[2]


def on_pixels(frames, grid):
    r, phi = np.outer([1.5, 3], [1, np.exp(0.05)]), np.arange(256) * np.pi / 128
    index = (np.array([np.multiply.outer(r, f(phi)) for f in (np.cos, np.sin)]) + 3.4) / (
        13.6 / 256
    )
    return np.fft.rfft([map_coordinates(frame, index) for frame in frames]) / 256


AXIS = {"points": 128, "range": [-3.4, 3.4]}
RINGS = {"points": 180, "range": [1.5, 1.5 * np.exp(1.5)]}
GRIDS = {
    # The last entry is the highest m/r that the grid resolves, in time and across the spirals.
    "rings": ({"t": {"points": 768}, "r": RINGS, "phi": {"points": 72}}, on_rings, 22),
    "pixels": ({"t": {"points": 256}, "x": AXIS, "y": AXIS}, on_pixels, 5.4),
}


@pytest.mark.parametrize("values", MODELS)
@pytest.mark.parametrize("kind", GRIDS)
def test_drawn_powers_and_correlations_match_the_table(kind, values):
    table, (grid, harmonics, finest) = table_of(values), GRIDS[kind]
    config, stride = polar({"grid": grid, "model": disk(values)}), grid["t"]["points"] // 64
    found = np.array([harmonics(f[::stride], grid) for f in draws(config, range(12))])
    scores = []
    seen = (table[:, 1] <= finest * table[:, 0]) & (table[:, 0] < 2 * found.shape[2] + 0.1)
    for radius, m, power, *parts in table[seen]:
        c, outer = np.moveaxis(found[:, :, [1.5, 3, 6].index(radius), :, int(m)], -1, 0)
        own = np.mean(np.abs(c) ** 2, axis=1) / power
        gaps = [own - 1]
        for other, real, imaginary in ((outer, *parts[:2]), (np.roll(c, -1, 1), *parts[2:])):
            gap = np.mean(c.conj() * other, axis=1) / power - complex(real, imaginary) * own
            gaps += [gap.real, gap.imag]
        # The sampling error, and 1% for the grid.
        scores += [gap.mean() / np.hypot(gap.std(ddof=1) / np.sqrt(12), 0.01) for gap in gaps]
    assert len(scores) >= 55
    assert np.sqrt(np.mean(np.square(scores))) < 1.3
    assert np.abs(scores).max() < 4.5


def matern(nu, distance):
    return 2 ** (1 - nu) / special.gamma(nu) * distance**nu * special.kv(nu, distance)


@pytest.mark.parametrize(
    ("field", "frames", "nu", "tolerance"),
    [
        ({}, 1024, 0.5, 1e-3),
        ({"alpha": 4}, 256, 2.5, 3e-4),
        ({"alpha": 3, "accuracy": 1e-5}, 256, 1.5, 3e-4),
        ({"alpha": 1.8333, "accuracy": 1e-5}, 1024, 0.3333, 2e-3),
        ({}, None, 1, 3e-4),
        ({"alpha": 2.5, "accuracy": 1e-5}, None, 1.5, 3e-4),
        ({"equation": "advection-diffusion", "beta": 2}, 1024, 2, 3e-4),
    ],
)
def test_an_isotropic_field_at_rest_has_the_matern_covariance(field, frames, nu, tolerance):
    t = frames and {"points": frames, "range": [0, 48]}
    model = {"kind": "uniform", "correlation_time": 3, "correlation_length": 0.8}
    config = {"grid": ring_at(1, t, 200, 257, 1), "model": model, "field": field | {"sigma": 2}}
    m, angles = np.arange(128), np.array([0.5, 1, 2, 3])
    powers = exact_powers(config, m, keep_static=True)
    # A taper, since a sharp end to the sum would ring.
    weights = np.where(m > 0, 2, 1) * np.exp(-((m / 100) ** 8))
    around = np.cos(np.outer(angles, m)) @ (weights * powers.sum(axis=1)) / 4
    np.testing.assert_allclose(around, matern(nu, 2 * np.sin(angles / 2) / 0.8), atol=tolerance)
    if frames and "equation" not in field:
        later = np.fft.fft(weights @ powers).real[frames // 16] / 4
        assert later == pytest.approx(matern(nu, 1.0), abs=tolerance)


def test_the_disks_power_at_large_m_is_that_of_an_exponential_covariance():
    along = 3 * 5 / np.hypot(np.sin(np.radians(70)), np.cos(np.radians(70)) / 0.1)
    config = {"grid": ring_at(3, {"points": 4096}, 800, 257), "model": "disk"}
    m = np.array([16, 32, 64])
    ratio = exact_powers(config, m).sum(axis=1) / (3 / (np.pi * along * m**2))
    assert (np.diff(ratio) > 0).all()
    assert ratio[-1] == pytest.approx(1, abs=0.02)


MILD = {
    "kind": "disk",
    "length_per_radius": 0.8,
    "axis_ratio": 0.6,
    "correlation_orbits": 0.12,
    "flow_angle": 330,
}


def moments(c):
    """Of c(..., t, inner or outer ring, m): power, and correlation outwards and a frame later."""
    axes, here = tuple(range(c.ndim - 2)), c[..., 0, :]
    power = np.mean(np.abs(here) ** 2, axis=axes)
    others = c[..., 1, :], np.roll(here, -1, axis=-2)
    return power, *(np.mean(here.conj() * other, axis=axes) / power for other in others)


def test_a_mild_disk_agrees_with_the_standard_stencil_solved_exactly():
    t, axis = {"points": 64, "range": [0, 16]}, {"points": 144, "range": [-7.2, 7.2]}
    config = load_config({"grid": {"t": t, "x": axis, "y": axis}, "model": MILD})
    operators, m = Operators(config, config.grid.build()), np.array([0, 1, 2, 3])
    x, y = operators.grid.frame_points()
    r, phi = np.hypot(x, y).ravel(), np.arctan2(y, x).ravel()

    def band(r, radius):
        return np.exp(-0.5 * ((r - radius) / 0.15) ** 2)

    probes = np.hstack(
        [(band(r, a) / band(r, a).sum())[:, None] * np.exp(1j * np.outer(phi, m)) for a in (2, 2.6)]
    )
    sums = np.zeros((3, len(m)), complex)
    for k in range(1, 13):
        factors = operators.factors(k)
        for sign in (1, -1):  # Harmonic −k is the conjugate of k.
            seen = operators.noise[:, None] * factors.solve(probes if sign > 0 else probes.conj())
            inner, outer = np.split(seen if sign > 0 else seen.conj(), 2, axis=1)
            power = np.sum(np.abs(inner) ** 2, axis=0) / 64
            later = power * np.exp(2j * np.pi * sign * k * 4 / 64)
            sums += [power, np.sum(inner * outer.conj(), axis=0) / 64, later]

    grid = {"t": t | {"points": 25}, "r": {"points": 60, "range": [1.3, 3.4]}, "phi": {"points": 8}}
    radii = load_config({"grid": grid, "model": MILD}).grid.build().r.nodes
    weights = np.array([w / w.sum() for w in (band(radii, a) * radii**2 for a in (2, 2.6))])
    c = np.array(
        [
            np.fft.rfft(weights @ f)[..., m] / 8
            for f in draws({"grid": grid, "model": MILD}, range(600))
        ]
    )
    # One time unit on, by way of the spectrum.
    c = np.fft.ifft(np.insert(np.fft.fft(c, axis=1), [13] * 7, 0, axis=1), axis=1)[:, ::2] * 32 / 25
    power, outward, later = moments(c)
    np.testing.assert_allclose(power, sums[0].real, rtol=0.1)
    np.testing.assert_allclose(outward, sums[1] / sums[0], atol=0.04)
    np.testing.assert_allclose(later, sums[2] / sums[0], atol=0.04)
    assert min(np.abs(outward.imag).max(), np.abs(later.imag).max()) > 0.15


@pytest.mark.parametrize("beta", [0.8, 1.4, 2.5])
def test_any_beta_has_the_spectrum_of_the_advection_diffusion_equation(beta):
    """On a ring of a homogeneous field, the power of (ω, m) is ∫ P(ω, k) Jm(kr)² k dk/2πT."""
    field = {"equation": "advection-diffusion", "beta": beta}
    config = {"grid": ring_at(2, {"points": 9, "range": [0, 4]}, 240, 9, 1.2), "model": "uniform"}
    found = exact_powers(config | {"field": field}, [0, 3])[:, 1:5]
    k, omega = np.linspace(0, 150, 30001), np.arange(1, 5)[:, None] * np.pi / 2
    norm = 8 * np.pi
    if beta > 1:  # For the variance 1, by the integrals over ω and then k.
        norm = 16 * np.pi**2 * (beta - 1) / special.beta(0.5, beta - 0.5)
    spectrum = norm * (omega**2 + (1 + k * k) ** 2) ** -beta
    wanted = [spectrum @ (special.jv(m, 2 * k) ** 2 * k) * k[1] / (8 * np.pi) for m in (0, 3)]
    np.testing.assert_allclose(found, wanted, rtol=0.02)


def test_the_true_variance_is_sigma_squared_for_a_beta_near_one():
    field = {"equation": "advection-diffusion", "beta": 1.1, "accuracy": 0.03}
    grid = ring_at(2, {"points": 8, "range": [0, 400]}, 4, 9, 0.01)
    plan = make_plan(load_config({"grid": grid, "model": "uniform", "field": field}), 1)
    assert variance_report(plan)[0]["true_rms"] == pytest.approx(1, abs=0.02)


def test_advection_with_inflow_agrees_with_the_standard_scheme():
    axis = {"points": 64, "range": [-6.4, 6.4]}
    config = {
        "grid": {"t": {"points": 15, "range": [0, 15]}, "x": axis, "y": axis},
        "model": MILD | {"flow_angle": 300, "correlation_orbits": 0.1, "length_per_radius": 0.4},
        "field": {"equation": "advection-diffusion", "beta": 2},
    }
    phi = np.arange(32) * np.pi / 16
    index = np.array([np.outer([2, 2.8], f(phi)) for f in (np.cos, np.sin)]) / 0.2 + 32

    def measured(config, seeds):
        fields = (f - f.mean(axis=0) for f in draws(config, range(seeds)))
        c = np.array([np.fft.rfft([map_coordinates(x, index, order=1) for x in f]) for f in fields])
        c = c[..., :4]
        # What is outside now is inside a frame later, and not the other way round.
        inner, outer = c[:, :, 0], c[:, :, 1]
        lead = np.mean(outer.conj() * (np.roll(inner, -1, 1) - np.roll(inner, 1, 1))).real
        return *moments(c), lead / np.mean(np.abs(inner) ** 2)

    ours, theirs = measured(polar(config), 100), measured(config, 30)
    assert ours[0].sum() == pytest.approx(theirs[0].sum(), rel=0.2)
    np.testing.assert_allclose(ours[1:3], theirs[1:3], atol=0.15)
    assert ours[3] == pytest.approx(theirs[3], abs=0.06)
    assert ours[3] > 0.15


@pytest.mark.parametrize("rings", [True, False])
def test_a_separable_field_is_matern_in_space_and_exponential_in_time(rings):
    axis = {"points": 40, "range": [-10, 10]}
    space = (
        {"r": {"points": 60, "range": [5, 10]}, "phi": {"points": 128}}
        if rings
        else {"x": axis, "y": axis}
    )
    config = {
        "grid": {"t": {"points": 200, "range": [0, 200]}} | space,
        "model": {"kind": "uniform", "correlation_time": 2, "correlation_length": 1.5},
    }
    fields = np.array(list(draws(polar(config, equation="separable", alpha=3), range(6))))
    static = 2 * 2 / 200  # The share of the mean over time, which is left out.
    assert np.mean(fields**2) == pytest.approx(1 - static, abs=0.03)
    later = np.mean(fields * np.roll(fields, 3, axis=1))
    assert later == pytest.approx(np.exp(-1.5) - static, abs=0.02)
    if not rings:
        beside = np.mean(fields[:, :, 6:] * fields[:, :, :-6])
        assert beside == pytest.approx(matern(2, 2.0) * (1 - static), abs=0.03)


@functools.cache
def report(frames, angles):
    grid = {"t": {"points": frames}, "r": {"points": 240, "range": [0.75, 12 * 2 ** (4 / 239)]}}
    return variance_report(
        make_plan(load_config({"grid": grid | {"phi": {"points": angles}}, "model": "disk"}), 1)
    )


def test_the_reported_true_rms_does_not_depend_on_the_grid_and_the_share_does():
    coarse, fine = report(16, 16), report(2048, 1024)
    for few, many in zip(coarse, fine, strict=True):
        assert few["true_rms"] == pytest.approx(many["true_rms"], rel=1e-3)
        assert few["share"] < 0.85
        assert 0.99 < many["share"] < 1.01
    middle = min(fine, key=lambda row: abs(row["radius"] - 3))
    assert middle["true_rms"] == pytest.approx(0.56, abs=0.005)


def test_the_reported_rms_is_that_of_drawn_fields():
    grid = {"t": {"points": 16}, "r": {"points": 240, "range": [0.75, 12 * 2 ** (4 / 239)]}}
    config = {"grid": grid | {"phi": {"points": 16}}, "model": "disk"}
    radii = load_config(config).grid.build().r.nodes
    rms = np.sqrt(np.mean([np.mean(f**2, axis=(0, 2)) for f in draws(config, range(300))], axis=0))
    for row in report(16, 16):
        assert rms[np.abs(radii - row["radius"]).argmin()] == pytest.approx(row["rms"], rel=0.03)


@pytest.mark.parametrize(
    ("field", "frames"),
    [
        ({"alpha": 1.6}, 16),
        ({"alpha": 5}, 16),
        ({"alpha": 1.2}, None),
        ({"equation": "separable"}, 16),
        ({"equation": "advection-diffusion", "beta": 2}, 16),
    ],
)
def test_the_true_rms_of_a_homogeneous_field_is_sigma(field, frames):
    t = frames and {"points": frames, "range": [0, 5000]}
    config = {"grid": ring_at(2, t, 8, 8), "model": "uniform", "field": field | {"sigma": 3}}
    for row in variance_report(make_plan(load_config(config), 1))[::6]:
        assert row["true_rms"] == pytest.approx(3, rel=0.01)


def test_a_field_turns_with_the_flow_and_its_arms_trail():
    grid = {"t": {"points": 100}, "r": {"points": 20, "range": [3, 4]}, "phi": {"points": 32}}
    c = np.fft.rfft(inoisy_py.generate({"grid": grid, "model": "disk"}))[..., 8]
    turn = -np.angle(np.vdot(c[:-1, 0], c[1:, 0])) / 8
    lag = -np.angle(np.vdot(c[:, :-1], c[:, 1:])) / 8 / (np.log(4 / 3) / 20)
    assert turn == pytest.approx(3**-1.5, rel=0.15)
    assert lag == pytest.approx(-2.53, rel=0.03)


def test_waves_finer_than_the_pixels_do_not_alias_into_the_light_curve():
    def fast_power(space):
        config = polar({"grid": {"t": {"points": 256}} | space, "model": "disk"})
        grid = load_config(config).grid.build()
        r = np.hypot(*grid.frame_points())
        areas = grid.cell_areas[:, None] if "r" in space else grid.cell_area
        curves = [
            np.sum(f * r**3 * np.exp(-2 * r) * areas, (1, 2)) for f in draws(config, range(4))
        ]
        return np.mean(np.abs(np.fft.rfft(curves)[:, 64:128]) ** 2)

    truth = fast_power({"r": {"points": 200, "range": [0.1, 10]}, "phi": {"points": 1}})
    assert fast_power({"x": {"points": 128}, "y": {"points": 128}}) == pytest.approx(
        truth, rel=0.35
    )
