import math
from pathlib import Path

import numpy as np
import pytest
from helpers import INOISY, box, distance, launch, needs_mpi, read, save, save_source
from oracles import transfer

from inoisy_py import InputError, generate
from inoisy_py.fourier import Spectrum, binned_power_spectrum, fourier_field, power_spectrum


def wavenumbers(points, lengths):
    k = [2 * np.pi * np.fft.fftfreq(n, side / n) for n, side in zip(points, lengths, strict=True)]
    return np.meshgrid(*k, indexing="ij")


def config_for(points, lengths, spectrum, **rest):
    return {
        "grid": box(points, lengths),
        "model": {"kind": "spectrum", "spectrum": spectrum},
    } | rest


def matern(k, d):
    return (
        (4 * np.pi) ** (d / 2)
        * math.gamma(0.8 + d / 2)
        / math.gamma(0.8)
        * 0.7**d
        / (1 + (0.7 * k) ** 2) ** (0.8 + d / 2)
    )


SPECTRA = [
    ({"kind": "power_law", "index": -2.5}, lambda k, d: k**-2.5),
    (
        {"kind": "saturated_power_law", "index": -3, "inner": 2, "outer": 7},
        lambda k, d: np.maximum(k, 2) ** -3 * (k <= 7),
    ),
    ("white", lambda k, d: 1 + 0 * k),
    ({"kind": "matern", "nu": 0.8, "correlation_length": 0.7}, matern),
    ({"kind": "table", "file": "p.txt"}, lambda k, d: np.minimum(k, 1 / k)),
    ({"kind": "python", "file": "p.py", "parameters": {"width": 3}}, lambda k, d: np.exp(-k / 3)),
]


@pytest.mark.parametrize(("spectrum", "formula"), SPECTRA, ids=range(len(SPECTRA)))
@pytest.mark.parametrize(
    "points", [(16,), (15,), (8, 12), (9, 7), (6, 7, 8), (7, 6, 5), (4, 5, 6, 3)], ids=str
)
def test_every_mode_has_the_analytic_power(spectrum, formula, points):
    Path("p.txt").write_text("0.01 0.01\n1 1\n100 0.01\n")
    Path("p.py").write_text("import numpy as np\ndef spectrum(k, width): return np.exp(-k / width)")
    lengths = (7.0, 3.0, 4.5, 2.0)[: len(points)]
    k = np.sqrt(sum(part**2 for part in wavenumbers(points, lengths)))
    expected = np.where(k > 0, 4 * formula(np.maximum(k, 1e-9), len(points)), 0)
    found = transfer(config_for(points, lengths, spectrum, field={"sigma": 2}))
    np.testing.assert_allclose(
        found * math.sqrt(np.prod(np.divide(lengths, points))), np.sqrt(expected), atol=1e-10
    )


@pytest.mark.parametrize("points", [(9, 11), (8, 12), (8, 11)])
def test_modifiers_stretch_then_turn_the_features(points):
    changes = [{"stretch": [3, 0.5]}, {"rotate": 30}, {"scale": 5}]
    found = transfer(config_for(points, (4, 6), {"kind": "power_law", "modifiers": changes}))
    kx, ky = wavenumbers(points, (4, 6))

    def power(kx, ky):
        along, across = kx * math.sqrt(0.75) + ky / 2, ky * math.sqrt(0.75) - kx / 2
        return 5 * 1.5 / np.maximum((3 * along) ** 2 + (0.5 * across) ** 2, 1e-9)

    # At the Nyquist wavenumber, +k and −k are one mode.
    other = [
        np.where(np.isclose(k, -np.pi * n / side), -k, k)
        for k, n, side in zip((kx, ky), points, (4, 6), strict=True)
    ]
    expected = (power(kx, ky) + power(*other)) / 2
    expected[0, 0] = 0
    np.testing.assert_allclose(found**2 * 24 / np.prod(points), expected, atol=1e-10)


def test_stretched_features_lie_along_the_rotated_axis():
    field = fourier_field(Spectrum.matern(1, 2).stretch(6, 1).rotate(45), (256, 256))
    along, across = (np.mean(field * np.roll(field, (5, sign * 5), (0, 1))) for sign in (1, -1))
    assert along > 0.6 > 0.2 > across


def test_variance_does_not_change_with_resolution():
    spectrum = Spectrum.saturated_power_law(-2, 1, 4)
    k = np.hypot(*wavenumbers((64, 64), (40, 30)))
    power = np.where((k > 0) & (k <= 4), np.maximum(k, 1) ** -2, 0)
    error = math.sqrt(2 * (power**2).sum() / 20) / power.sum()
    for points in [(64, 64), (151, 128)]:
        variance = np.mean(
            [fourier_field(spectrum, points, (40, 30), seed=s).var() for s in range(20)]
        )
        assert variance == pytest.approx(power.sum() / 1200, rel=4 * error)


@pytest.mark.parametrize("points", [(16, 12), (9, 15), (4, 3, 6, 5, 2)])
def test_estimators_are_unbiased_in_every_band_and_plane(points):
    lengths, spectrum, draws = np.linspace(3, 5, len(points)), Spectrum.power_law(-2), 300
    fields = [fourier_field(spectrum, points, lengths, seed=s) for s in range(draws)]
    k = np.sqrt(sum(part**2 for part in wavenumbers(points, lengths)))
    ratio = np.mean([power_spectrum(f, lengths).power for f in fields], axis=0) * k**2
    for axis, n in enumerate(points):
        for index in {0, n // 2}:
            plane = np.take(ratio, index, axis)[np.take(k, index, axis) > 0]
            assert plane.mean() == pytest.approx(1, abs=4 * math.sqrt(2 / draws / plane.size))
    edges = [0, 2.1, 4.1, 50]
    bands = [binned_power_spectrum(f, lengths, edges) for f in fields]
    for n, modes in enumerate(bands[0].modes):
        inside = k[(k > edges[n]) & (k < edges[n + 1])]
        assert (modes, bands[0].k[n]) == (inside.size, pytest.approx(inside.mean()))
        error = math.sqrt(2 * np.sum(inside**-4.0) / draws) / modes
        assert np.mean([b.power[n] for b in bands]) == pytest.approx(
            np.mean(inside**-2.0), abs=4 * error
        )
    assert binned_power_spectrum(fields[0], lengths).modes.sum() == k.size - 1


def test_own_noise_from_the_library_and_from_a_file(inoisy):
    noise = np.random.default_rng(0).standard_normal((6, 9))
    field = fourier_field(Spectrum.white(), (6, 9), (12, 18), noise=noise)
    np.testing.assert_allclose(field, (noise - noise.mean()) / 2, atol=1e-14)
    inoisy("run", save(config_for((6, 9), (12, 18), "white")), "--source", save_source(noise))
    np.testing.assert_allclose(read("small.h5")[0], field, atol=1e-14)


def test_library_and_config_share_their_seeds():
    expected = fourier_field(Spectrum.power_law(-2), (5, 6, 7), (1, 2, 3), seed=4)
    assert (
        distance(generate(config_for((5, 6, 7), (1, 2, 3), "power_law"), seed=4), expected) < 1e-14
    )


@pytest.mark.parametrize("value", [-1.0, np.nan, np.inf])
def test_a_bad_spectrum_is_refused_with_its_wavenumber(value):
    spectrum = Spectrum.isotropic(lambda k: np.where(np.isclose(k, 5), value, 1))
    with pytest.raises(InputError, match=rf"is {value:g} at the wavenumber k = .*\|k\| = 5;"):
        fourier_field(spectrum, (9, 9), 2 * np.pi)


@needs_mpi
def test_a_bad_spectrum_on_one_rank_gives_one_message():
    Path("p.py").write_text("def spectrum(kx, ky): return 3 - abs(kx)")
    config = save(config_for((512, 600), (512, 600), {"kind": "python", "file": "p.py"}))
    assert "at the wavenumber" in launch([*INOISY, "run", config], 2, code=2).message


TABLES = [
    "P(k) k\n8 0.5\n2.25 1.5\n0.125 4\n",
    "0.5 8\n1.5 2.25\n4 0.125\n",
    "k,P\r\n0.5,8\r\n1.5,2.25\r\n4,0.125\r\n,\r\n",
    "Spectrum of run 12, 2026\n\nk; P(k)\n0,5; 8\n1,5; 2,25\n4; 0,125\n",
    '\ufeff"k","P"\n"0.5","8"\n"1.5","2.25"\n"4","0.125"',
    "# k\tP\n4\t1.25D-1 # last\n1.5\t2.25\n\n.5\t8e0\n",
    "k, P, error\n0.5, 8, 1\n1.5, 2.25, 1\n4, 1.25e−1, 1\n",
]


@pytest.mark.parametrize("text", TABLES)
def test_tables_as_people_save_them(text):
    Path("p.csv").write_bytes(text.encode())
    found = Spectrum.from_table("p.csv")([0.4, 0.5, 1.5, math.sqrt(6), 4, 5])
    np.testing.assert_allclose(found, [0, 8, 2.25, math.sqrt(2.25 * 0.125), 0.125, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2\n3 -4\n", r":2: P at k = 3 is -4"),
        ("1 nan\n3 4\n5 6", r":1: .*finite.*at k = 1"),
        ("1 2\n3 x4\n5 6\n", r":2: column 2"),
        ("1 2\n1 3\n", r":2: P at k = 1 is given twice"),
        ("0,5,8,1\n1,5,2,3\n", "decimal commas"),
        ("k,P\n0,5,8,1\n1,5,2,3\n", "decimal commas"),
        ("1;1,200\n2;3,400\n", "thousands separator"),
        ("k,P\n#DIV/0!,1\n2,3\n4,5\n", ":2: column 1"),
        ("k P\n", "no row with numbers"),
    ],
)
def test_doubtful_tables_are_refused(text, cause):
    Path("p.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        Spectrum.from_table("p.csv")
