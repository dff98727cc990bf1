"""Volumes against the equation: its homogeneous solution, and a spectral solve in a box."""

import numpy as np
import pytest
from helpers import distance, launch_many, meta, needs_mpi, read, save, volume
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.sparse.linalg import LinearOperator, cg

import inoisy_py
from inoisy_py.config.loading import load_config
from inoisy_py.models.spacetime import BlackHole
from inoisy_py.models.volume import volume_model
from inoisy_py.simulation.plan import make_plan
from inoisy_py.solve.volume.operator import VolumeOperator, batches, fractional_part
from inoisy_py.solve.volume.responses import cross_spectra


def operator_of(config, limit=200):
    plan = make_plan(load_config(config), 1)
    system = plan.volume.system
    return plan.grid, VolumeOperator(system, fractional_part(system, 0.005), 1e-7, limit)


def matern_ring_power(alpha, length, rho, m, time=None, period=1.0, numbers=(0,)):
    """∫ P Jm(kρ)² d³k/(2π)³, summed over harmonics in time. The integral along z is elementary."""
    d = 4 if time else 3
    norm = (4 * np.pi) ** (d / 2) * special.gamma(alpha) / special.gamma(alpha - d / 2)
    k, omega = np.linspace(0, 60 / length, 6001), 2 * np.pi / period * np.array(numbers)[:, None]
    spectrum = (1 + (omega * (time or 0)) ** 2 + (k * length) ** 2) ** (0.5 - alpha)
    scale = (
        norm * (time or 1) / period * length**2 * special.beta(0.5, alpha - 0.5) / (2 * np.pi) ** 2
    )
    return scale * np.sum(spectrum * special.jv(m, k * rho) ** 2 * k) * k[1]


@pytest.mark.parametrize(("alpha", "nt"), [(4, 8), (3.3, 4), (3, None)])
def test_an_isotropic_field_has_the_matern_power_on_rings(alpha, nt):
    model = {"kind": "uniform", "correlation_time": 3, "correlation_length": 2}
    grid, operator = operator_of(
        volume(nt, 48, 40, 32, (2, 10), model=model, field={"alpha": alpha})
    )
    # At the equator, near a pole, and in the first and the last shell.
    cells, probes = [(24, 20), (24, 2), (0, 13), (47, 13)], np.zeros((4, 48, 40))
    probes[range(4), *np.transpose(cells)] = 1
    rho = [grid.r.nodes[i] * np.sin(grid.theta.nodes[j]) for i, j in cells]
    timing = (3, 4 * nt, [n for n in range(-nt // 2, nt // 2) if n]) if nt else ()
    for m in (0, 1, 4):
        found = np.einsum("naa->a", cross_spectra(operator, m, probes)).real
        wanted = np.array([matern_ring_power(alpha, 2, radius, m, *timing) for radius in rho])
        np.testing.assert_allclose(found[wanted > 1e-3], wanted[wanted > 1e-3], rtol=0.05)


def test_drawn_fields_have_that_power():
    model = {"kind": "uniform", "correlation_time": 2, "correlation_length": 1.5}
    movie = inoisy_py.simulate(volume(600, 24, 24, 16, (3, 6), model=model, field={"sigma": 2}))
    power = np.mean(np.abs(np.fft.rfft(movie.field[:, 12, 11:13]) / 16) ** 2, axis=(0, 1))
    numbers = [n for n in range(-300, 300) if n]
    wanted = [4 * matern_ring_power(4, 1.5, movie.r[12], m, 2, 2400, numbers) for m in range(8)]
    # There are about 350 independent frames.
    np.testing.assert_allclose(power[:8], wanted, rtol=0.25)
    assert np.mean(power[:8] / wanted) == pytest.approx(1, abs=0.07)


def whirl(x, y, z):
    """A mild Λ in Cartesian components, with inflow, shear, a drift along z, and a twist."""
    fade = np.exp(-(x * x + y * y + z * z) / 18)
    flow = fade * np.array([-0.35 * y - 0.2 * x, 0.35 * x - 0.2 * y, 0.4 + 0 * z])
    grain = fade * np.array([0.3 * x - 0.4 * y, 0.3 * y + 0.4 * x, 0.7 - 0.1 * z])
    q, a = np.array([1 + 0 * x, *flow]), np.array([0 * x, *grain])
    tensor = 1.5**2 * q[:, None] * q + a[:, None] * a
    tensor[[1, 2, 3], [1, 2, 3]] += 0.7**2
    return tensor


def whirl_model(r, theta):
    sin, cos, zero = np.sin(theta), np.cos(theta), 0 * r
    axes = np.array(
        [
            [1 + zero, zero, zero, zero],
            [zero, sin, zero, cos],
            [zero, cos, zero, -sin],
            [zero, zero, 1 + zero, zero],
        ]
    )
    return {
        "tensor": np.einsum("ai...,ij...,bj...->...ab", axes, whirl(r * sin, zero, r * cos), axes)
    }


def bumps(rho, z):
    return np.array(
        [
            rho * np.exp(-((rho * rho - a * a) ** 2) / (8 * a * a) - (z - b) ** 2)
            for a, b in ((1.5, -0.4), (2.2, 0.8))
        ]
    )


def cartesian_cross_spectrum(omega, m, period, n=30, side=15.0):
    nodes = (np.arange(n) - n / 2 + 0.5) * side / n
    x, y, z = np.meshgrid(nodes, nodes, nodes, indexing="ij")
    k = 1j * np.array(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(n, side / n)] * 3, indexing="ij"))
    tensor, space = whirl(x, y, z), (-3, -2, -1)

    def apply(f):
        f = f.reshape(x.shape)
        slopes = np.array([1j * omega * f, *np.fft.ifftn(k * np.fft.fftn(f), axes=space)])
        flux = np.einsum("ab...,b...->a...", tensor, slopes)
        return (
            f
            - 1j * omega * flux[0]
            - np.fft.ifftn(np.sum(k * np.fft.fftn(flux[1:], axes=space), 0))
        ).ravel()

    matrix, responses = LinearOperator((n**3,) * 2, apply, dtype=complex), []
    for bump in bumps(np.hypot(x, y), z):
        f = (bump * np.exp(1j * m * np.arctan2(y, x)) / (2 * np.pi)).ravel()
        responses.append(cg(matrix, cg(matrix, f, atol=0)[0], atol=0)[0])
    noise = 96 * np.pi**2 * np.sqrt(np.linalg.det(np.moveaxis(tensor, (0, 1), (-2, -1)))).ravel()
    return (np.conj(responses) * noise) @ np.transpose(responses) * (side / n) ** 3 / period


def test_a_moving_anisotropic_field_agrees_with_a_cartesian_solve():
    config = volume(5, 40, 40, 4, (0, 6), model=whirl_model)
    config["grid"]["r"]["spacing"], config["grid"]["t"]["range"] = "linear", [0, 12]
    grid, operator = operator_of(config)
    r, theta = grid.meridian
    probes = bumps(r * np.sin(theta), r * np.cos(theta)) * grid.cell_volumes / grid.phi.step
    found = cross_spectra(operator, 1, probes)
    wanted = {n: cartesian_cross_spectrum(2 * np.pi * n / 12, 1, 12) for n in (1, -1)}
    for n, spectrum in wanted.items():
        np.testing.assert_allclose(found[n], spectrum, rtol=0.02)
    # The comparison sees the sense of rotation, and the phase that the flow leaves between rings.
    assert wanted[-1][0, 0].real > 3 * wanted[1][0, 0].real
    assert abs(np.angle(wanted[1][0, 1])) > 0.2

    with inoisy_py.Simulator(config, output={"datasets": ["data_raw"]}) as simulator:
        fields = np.array([simulator.draw(seed).field for seed in range(150)])
    c = np.fft.fft2(np.einsum("aij,stijp->satp", probes, fields), norm="forward")[..., 1]
    for n, spectrum in wanted.items():
        drawn = c[..., n].T @ c[..., n].conj() / len(c)
        scale = np.sqrt(np.outer(spectrum.diagonal(), spectrum.diagonal()).real)
        assert np.abs((drawn - spectrum) / scale).max() < 3 / np.sqrt(len(c))


@given(st.integers(0, 2**32), st.integers(0, 5), st.sampled_from([(9, 5), (4, 12)]))
def test_conjugate_gradients_and_the_banded_solver_agree_for_any_tensor(seed, m, points):
    """The flow is fast enough for neighbours to take different aliases."""

    def rough(r, theta):
        roots = np.random.default_rng(seed).normal(size=(*r.shape, 4, 4))
        return {"tensor": roots @ roots.swapaxes(-1, -2) + 0.1 * np.eye(4)}

    solutions = []
    for limit in (200, 0):
        operator = operator_of(volume(4, *points, 12, (1, 6), model=rough), limit)[1]
        operator._limit = 5 * limit
        operator.choose(m, batches(operator.system)[0][1])
        source = np.random.default_rng(1).normal(size=operator.shape) * ~np.isnan(operator.harmonic)
        solutions.append(operator.solve(source + 0j).copy())
        assert operator.residual <= 1e-7
        assert bool(operator._direct) == (not limit)
    assert distance(*solutions) < 1e-5


def test_few_frames_are_samples_of_a_fast_pattern():
    """At 8 frames the ridge of m = 5 is beyond their Nyquist frequency."""

    def turning(r, theta):
        return {"correlation_time": 60, "correlation_length": 1, "vphi": 0.25 * r * np.sin(theta)}

    powers, probe = [], np.zeros((1, 12, 12))
    probe[0, 6, 6] = 1
    for frames in (8, 64):
        config = volume(frames, 12, 12, 12, (3, 6), model=turning)
        config["grid"]["t"]["range"] = [0, 31]
        powers.append(cross_spectra(operator_of(config)[1], 5, probe).sum().real)
    assert powers[0] == pytest.approx(powers[1], rel=0.01)


def test_the_torus_is_that_of_inoisy_plus():
    a, (rho, z) = 0.94, (15.0, 3.0)
    r, theta = np.hypot(rho, z), np.arctan2(rho, z)
    tensor = volume_model(load_config(volume()))(np.array([r]), np.array([theta]))
    sigma, delta = r * r + (a * z / r) ** 2, r * r - 2 * r + a * a
    tt, tp = 2 * r / sigma - 1, -2 * a * rho**2 / (r * sigma)
    pp = (r * r + a * a + 2 * a * a * rho**2 / (r * sigma)) * (rho / r) ** 2
    ell = (rho**1.5 - 2 * a + a * a / rho**0.5) / (rho + 1 + a / rho**0.5)
    omega, ur = -(tp + tt * ell) / (pp + tp * ell), -0.2 * np.sqrt(2 * r * (r * r + a * a)) / sigma
    ut = np.sqrt((1 + sigma / delta * ur * ur) / -(tt + 2 * tp * omega + pp * omega**2))
    np.testing.assert_allclose(tensor.velocity[0], [ur / ut, 0, rho * omega], atol=1e-12)
    assert tensor.time[0] == pytest.approx(2 * np.pi / omega)
    e_rho, e_z = np.array([rho, z, 0]) / r, np.array([z, -rho, 0]) / r
    u, v = (rho - 12) / 8, z / 5
    normal, around = (
        w / np.linalg.norm(w) for w in (5 * u * e_rho + 8 * v * e_z, 5 * u * e_z - 8 * v * e_rho)
    )
    long = np.cos(np.pi / 20) * np.array([0, 0, 1]) + np.sin(np.pi / 20) * around
    for axis, length in ((long, 5), (np.cross(long, normal), 1.5), (normal, 0.6)):
        np.testing.assert_allclose(tensor.spatial[0] @ axis, length**2 * axis, atol=1e-10)


@pytest.mark.parametrize("kind", ["torus", "jet", "torus_and_jet"])
@pytest.mark.parametrize(("spin", "charge"), [(0.998, 0), (0, 0), (-0.9, 0), (0.5, 0.8)])
def test_the_gas_is_slower_than_light_everywhere(kind, spin, charge):
    config = load_config(volume(model=kind, black_hole={"spin": spin, "charge": charge}))
    hole = BlackHole(spin, charge)
    r, theta = np.meshgrid(hole.horizon * np.geomspace(1.011, 50, 60), np.linspace(1e-4, 3.14, 80))
    (vr, vtheta, vphi), sine = (
        np.moveaxis(volume_model(config)(r, theta).velocity, 2, 0),
        np.sin(theta),
    )
    sigma, delta, omega = r * r + (spin * np.cos(theta)) ** 2, hole.delta(r), vphi / (r * sine)
    interval = (
        -delta * (1 - spin * sine**2 * omega) ** 2
        + (sine * ((r * r + spin**2) * omega - spin)) ** 2
    )
    assert (interval / sigma + sigma * (vr**2 / delta + (vtheta / r) ** 2)).max() < 0


def test_the_file_has_cell_centres_the_envelope_and_the_light_curve(inoisy):
    inoisy("run", save(volume(output={"dtype": "float32"})))
    with inoisy_py.load("small.h5") as movie:
        raw, (r, theta) = movie.field[()], np.ix_(movie.r, movie.theta)
        assert (raw.shape, raw.dtype, movie.meta["format_version"]) == ((6, 14, 7, 9), "float32", 3)
        np.testing.assert_allclose(theta[0], (np.arange(7) + 0.5) * np.pi / 7)
        faces = np.geomspace(1.3, 24, 15)
        np.testing.assert_allclose(r[:, 0], np.sqrt(faces[1:] * faces[:-1]))
        g = np.exp(-(((r * np.sin(theta) - 12) / 8) ** 2 + (r * np.cos(theta) / 5) ** 2) / 2)
        wanted = g[..., None] * np.exp(0.2 * (raw - raw.mean()) / raw.std(ddof=1) - 0.02)
        np.testing.assert_allclose(movie.brightness[()], wanted, rtol=1e-5)
        cells = (
            np.outer(np.diff(faces**3) / 3, -np.diff(np.cos(np.linspace(0, np.pi, 8))))
            * 2
            * np.pi
            / 9
        )
        np.testing.assert_allclose(
            movie.light_curve, np.einsum("tijp,ij->t", wanted, cells), rtol=1e-5
        )
    assert "theta: 7 points on [0, 180), in degrees" in inoisy("info", "small.h5").out


def test_the_torus_has_no_line_of_excess_variance_along_its_axis():
    """Without its rounding there, the variance is above 3."""
    grid, operator = operator_of(volume(64, 40, 48, 24, (4, 12)))
    probe = np.zeros((1, *grid.shape[1:3]))
    probe[0, 25, 0] = 1
    assert 0.5 < cross_spectra(operator, 0, probe).sum().real < 1.3


def test_a_band_of_angles_has_the_power_of_the_whole_sphere():
    band = volume(
        4,
        20,
        12,
        8,
        (4, 14),
        model={"kind": "uniform", "correlation_time": 3, "correlation_length": 3},
    )
    band["grid"]["theta"]["range"] = [60, 120]
    whole = band | {"grid": band["grid"] | {"theta": {"points": 36}}}
    powers = []
    for config, edge in ((band, 0), (whole, 12)):
        grid, operator = operator_of(config)
        probe = np.zeros((1, *grid.shape[1:3]))
        probe[0, 10, edge] = 1
        powers.append(cross_spectra(operator, 1, probe).sum().real)
    assert powers[0] == pytest.approx(powers[1], rel=0.02)


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_any_ranks_give_one_field_and_one_image(inoisy, ranks):
    opened = volume(40, 9, 6, 8, (1.3, 12), model="torus_and_jet")
    opened["grid"]["t"]["boundary"] = "open"
    split = volume(field={"alpha": 3, "accuracy": 0.1}, solver={"ranks": [1, 1, 1, ranks]})
    commands = []
    for name, config in {"opened": opened, "still": volume(None), "split": split}.items():
        path = save(config | {"camera": {"pixels": 20, "half_width": 20}}, f"{name}.yaml")
        inoisy("run", path, "--set", "solver.ranks=null")
        commands.append(["run", path, "-o", f"{name}_shared.h5"])
    inoisy("trace", "opened.h5")
    launch_many([*commands, ["trace", "opened_shared.h5"]], ranks)
    assert meta("split_shared.h5")["ranks"] == ranks
    for name in ("opened{}.h5", "still{}.h5", "split{}.h5", "opened{}_images.h5"):
        for dataset in ("data/data_env", "data/lc_env"):
            assert (
                distance(read(name.format("_shared"), dataset), read(name.format(""), dataset))
                < 1e-7
            )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("field.alpha=2", "above d/2 = 2"),
        ("field.scheme=adapted", "must be polar"),
        ("field.equation=separable", "must be matern"),
        ("model=disk", "in a volume, choose from"),
        ("model={kind: uniform, axis_ratio: 0.5}", "isotropic"),
        ("grid.theta=null", "give grid.r, grid.theta and grid.phi"),
        ("grid.theta.range=[0,190]", "0 to 180"),
        ("brightness.standardize=local", "global or none"),
        ("black_hole.spin=1.2", "no horizon"),
        ("grid.t.points=2000000000", "memory"),
        ("grid.r.points=900000000", "memory"),
    ],
)
def test_a_bad_volume_is_refused(inoisy, settings, message):
    assert message in inoisy("run", save(volume()), "--set", settings, code=2).message


def test_a_coarse_grid_gets_a_warning_that_names_the_axis(inoisy):
    assert "raise grid.theta.points" in inoisy("run", save(volume(6, 96, 48, 96)), "--dry-run").err
    assert "warning" not in inoisy("run", save(volume(6, 96, 128, 96)), "--dry-run").err
