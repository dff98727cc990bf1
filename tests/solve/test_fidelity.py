import numpy as np
import pytest
from helpers import ROOT, box, save

import inoisy_py
from inoisy_py.config.loading import load_config
from inoisy_py.fourier import power_spectrum
from inoisy_py.models import build_model
from inoisy_py.solve.fidelity import power_kept

OBLIQUE = {"kind": "uniform", "correlation_length": 12, "axis_ratio": 0.15, "angle": 35}


@pytest.mark.parametrize("drift", [None, [0, 0], [0.7, 0.3]])
def test_the_predicted_loss_is_that_of_drawn_fields(drift):
    points = (512, 512) if drift is None else (64, 128, 128)
    model = OBLIQUE | {"correlation_time": 8, "velocity": drift or [0, 0]}
    config = {"grid": box(points, points), "model": model}
    grid, d = load_config(config).grid.build(), len(points)
    spectra = [power_spectrum(frame) for frame in inoisy_py.generate(config)]
    kx, ky = np.ix_(*spectra[0].k)
    turned = (kx + 1j * ky) * np.exp(-1j * np.radians(35))
    square = (12 * turned.real) ** 2 + (1.8 * turned.imag) ** 2
    truth = (4 if d == 2 else 2) * np.pi * 12 * 1.8 * (1 + square) ** (d / 2 - 3)
    shell = np.abs(np.sqrt(square) / (1.8 * np.pi / 4) - 1) < 0.25
    measured = np.mean([(s.power / truth)[shell] for s in spectra])
    predicted = power_kept(build_model(load_config(config), grid), grid, load_config(config).field)
    assert predicted < 0.8
    assert predicted == pytest.approx(measured, rel=0.12)


def test_a_standard_run_says_in_one_line_what_it_loses_and_the_remedy(inoisy):
    def warnings(*words):
        return [
            line
            for line in inoisy("run", *words, "--dry-run").err.splitlines()
            if "warning" in line
        ]

    (line,) = warnings(ROOT / "configs/disk.yaml")
    assert "field.scheme: polar" in line
    (line,) = warnings(ROOT / "configs/advected.yaml")
    assert "field.scheme: adapted" in line
    assert "polar" not in line
    assert not warnings(ROOT / "configs/disk.yaml", "--set", "field.scheme=polar")
    assert not warnings(ROOT / "configs/isotropic.yaml")
    config = {"grid": {name: {"points": 32} for name in "txy"}, "model": "disk"}
    assert inoisy("run", save(config)).err.count("field.scheme: polar") == 1
