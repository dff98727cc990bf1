import csv
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import box, nodes, reference, save, save_movie, small
from oracles import discrete_symbol, uniform
from scipy import integrate, special

from inoisy_py import analysis, generate
from inoisy_py.fourier import Spectrum, fourier_field

THEORIES = {
    "gaussian": (analysis.gaussian_envelope_spectrum, lambda s: np.exp(-s * s / 2)),
    "ring": (analysis.ring_envelope_spectrum, lambda s: s**3 * np.exp(-s)),
}


@pytest.mark.parametrize("name", THEORIES)
@pytest.mark.parametrize("omega", [0, 1.5, 80])
def test_analytic_spectra_against_direct_integration(name, omega):
    theory, envelope = THEORIES[name]
    r, k = np.linspace(0, 30, 6001), np.linspace(0, 40, 2001)
    transform = integrate.simpson(
        2 * np.pi * r * envelope(r / 0.7) * special.j0(np.outer(k, r)), x=r
    )
    field = 8 * np.pi * 1.3 * 2**2 / (1 + (1.3 * omega) ** 2 + (2 * k) ** 2) ** 2
    expected = integrate.simpson(transform**2 * field * k, x=k) / (2 * np.pi)
    assert theory(omega, 0.7, 2, 1.3) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "width", "band", "slope"),
    [
        ("gaussian", 0.024, (3, 9), -2),
        ("ring", 0.006, (3, 9), -2),
        ("gaussian", 1.5, (12, 36), -4),
        ("ring", 0.75, (12, 36), -4),
    ],
)
def test_simulated_light_curves_follow_the_theory_and_its_two_slopes(name, width, band, slope):
    (theory, envelope), seeds = THEORIES[name], 6
    frames, n, side = (256, 128, 2.0) if slope == -2 else (2048, 32, 24.0)
    config = uniform((frames, n, n), (10, side, side), 1.0, 1.0) | {"solver": {}}
    _, x, y = nodes((1, n, n), [(0, 1), *[(-side / 2, side / 2)] * 2])
    g = envelope(np.hypot(x, y) / width) * (side / n) ** 2
    curves = [(generate(config, seed=seed) * g).sum(axis=(1, 2)) for seed in range(seeds)]
    spectrum = analysis.light_curve_spectrum(curves, 10 / frames)
    fit = analysis.fit_slope(spectrum, band)
    assert fit.slope == pytest.approx(slope, abs=3 * fit.error)
    ratio = (spectrum.power / theory(spectrum.omega, width, 1, 1))[2:60]
    assert ratio.mean() == pytest.approx(1, abs=3.5 / math.sqrt(seeds * len(ratio)))


@pytest.mark.parametrize("slope", [-1, -2, -3.5])
@pytest.mark.parametrize(("periodic", "curves"), [(True, 1), (True, 4), (False, 1)])
def test_slope_fit_has_no_bias_and_an_honest_error(slope, periodic, curves):
    length, trials = 512 if periodic else 4096, 400
    noise = np.fft.rfft(np.random.default_rng(1).standard_normal((trials, curves, length)))
    omega = np.maximum(2 * np.pi * np.fft.rfftfreq(length, 0.5), 1e-9)
    series = np.fft.irfft(noise * np.sqrt(3 * omega**slope / 0.5) * (omega > 1e-9))[..., :512]
    fits = [analysis.fit_slope(analysis.light_curve_spectrum(s, 0.5, periodic)) for s in series]
    slopes, errors, heights = np.array([fit[:3] for fit in fits]).T
    assert slopes.mean() == pytest.approx(slope, abs=3.5 * slopes.std() / math.sqrt(trials))
    assert np.log(heights / 3).mean() == pytest.approx(
        0, abs=3.5 * np.log(heights).std() / math.sqrt(trials)
    )
    assert errors.mean() == pytest.approx(slopes.std(), rel=0.15)


def test_a_sweep_is_grouped_by_parameter_and_gets_shallower(inoisy):
    config = small(256, 48, 48, output={"datasets": []})
    config["grid"]["t"]["range"] = [0, 50]
    inoisy("sweep", save(config), "--vary", "model.length_per_radius=195,5", "--seeds", "0:3")
    short, long = inoisy("spectrum", "small", "--harmonics", 12, 64, "--json", "-o", "s.csv").json
    assert (short["parameters"], len(short["files"])) == ({"model.length_per_radius": 5}, 3)
    assert short["band"] == pytest.approx([2 * np.pi * 12 / 50, 2 * np.pi * 64 / 50])
    assert long["slope"] > short["slope"] + 1
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [float(row["power"]) for row in rows] == short["columns"]["power"] + long["columns"][
        "power"
    ]
    inoisy("spectrum", "small", "-o", "s.pdf")
    assert Path("s.pdf").read_bytes().startswith(b"%PDF")


def test_window_follows_the_time_axis_and_c_files_are_read(inoisy):
    inoisy("run", save(small(32)), "--set", "grid.t.boundary=neumann")
    assert "window: hann" in inoisy("spectrum", "small.h5").out
    assert "window: none" in inoisy("spectrum", "small.h5", "--set", "grid.t.boundary=periodic").out
    assert "a slope needs" in inoisy("spectrum", "small.h5", "--band", 90, 99, code=2).message
    assert "window: none" in inoisy("spectrum", reference("c_inoisy/c_result.h5")).out


def test_spatial_spectrum_of_a_three_dimensional_field(inoisy):
    grid = dict(zip("xyz", box((24, 20, 16), (6, 4, 5)).values(), strict=True))
    inoisy(
        "sweep",
        save(
            {
                "grid": grid,
                "model": {"kind": "spectrum", "spectrum": "white"},
                "field": {"sigma": 2},
            }
        ),
        "--seeds",
        "0:4",
    )
    (report,) = inoisy("spectrum", "small", "--kind", "spatial", "--json", "-o", "s.png").json
    power, modes = (np.array(report["columns"][name]) for name in ("power", "modes"))
    assert modes.sum() == 4 * (24 * 20 * 16 - 1)
    assert (np.abs(power / 4 - 1) < 4.5 * np.sqrt(2 / modes)).all()


def test_window_keeps_the_level_of_a_spectrum_with_edges(inoisy):
    frames = [
        fourier_field(Spectrum.power_law(-3), (128, 128), 64, seed=s)[:64, :48] for s in range(40)
    ]
    movie = save_movie(np.array(frames), [(0, 1), (0, 32), (0, 24)])
    columns = inoisy("spectrum", movie, "--kind", "spatial", "--json").json[0]["columns"]
    k, power = np.array(columns["k"]), np.array(columns["power"])
    np.testing.assert_allclose((power * k**3)[k > 2], 1, atol=0.12)


def test_measured_covariance(inoisy):
    shape, lengths = (64, 96, 80), (32, 48, 40)
    inoisy("run", save(uniform(shape, lengths, 0.6, 1.2, 0.5) | {"solver": {}}))
    columns = inoisy("spectrum", "small.h5", "--kind", "covariance", "--json", "-o", "c.png").json[
        0
    ]["columns"]
    exact = np.fft.ifftn(
        8
        * np.pi
        * 0.432
        / 0.125
        / discrete_symbol(np.diag([0.36, 1.44, 0.36]), shape, lengths) ** 2
    ).real
    error = math.sqrt(2 * np.sum(exact**2) / exact.size)
    for a, name in enumerate("txy"):
        found = np.array(columns["covariance"])[np.array(columns["axis"]) == name]
        np.testing.assert_allclose(
            found, np.moveaxis(exact, a, 0)[: len(found), 0, 0], atol=4.5 * error
        )


def test_visibilities_and_cuts_of_a_gaussian():
    x, y, u = np.linspace(-9, 11, 101), np.linspace(-8, 8, 65), np.linspace(0, 0.6, 7)
    image, expected = (
        np.exp(-((x[:, None] - 1) ** 2 + y**2) / 2),
        2 * np.pi * np.exp(-2 * (np.pi * u) ** 2),
    )
    shift = np.exp(-2j * np.pi * u * 0.5)
    np.testing.assert_allclose(
        analysis.visibility_profile(image, x, y, u, 60), expected * shift, atol=1e-9
    )
    r = np.linspace(0, 9, 4000)
    np.testing.assert_allclose(
        analysis.hankel_visibility(np.exp(-r * r / 2), r, u), expected, atol=1e-5
    )
    s, values = analysis.intensity_cut(2 * x[:, None] + 3 * y, x, y, 30)
    np.testing.assert_allclose(values, s * (math.sqrt(3) + 1.5), atol=1e-9)
    assert (s[0], s[-1]) == pytest.approx((-9 / math.sqrt(0.75), 11 / math.sqrt(0.75)), abs=0.2)
