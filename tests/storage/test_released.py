"""Files that released versions wrote must open whole, and their configs must still make them."""

import h5py
import numpy as np
import pytest
from helpers import ROOT, distance, meta, read, save

import inoisy_py
from inoisy_py.inference import load_modes
from inoisy_py.interferometry import read_uvfits

RELEASED = ROOT / "tests/released"
FIELDS = [path for path in sorted(RELEASED.glob("*.h5")) if meta(path)["kind"] == "field"]


@pytest.mark.parametrize("path", FIELDS, ids=lambda path: path.stem)
def test_a_field_opens_and_its_seed_still_gives_it(inoisy, path):
    inoisy("run", path, "-o", "again.h5")
    with inoisy_py.load(path) as old, inoisy_py.load("again.h5") as new:
        assert distance(new.field[()], old.field[()]) < 1e-6
        assert distance(new.light_curve, old.light_curve) < 1e-6
        assert new.params == old.params
    assert f"format {path.stem.split('_')[1]}" in inoisy("info", path).out


def test_images_open_and_are_traced_again(inoisy):
    path = RELEASED / "format_1_images.h5"
    inoisy("run", path, "-o", "field.h5")
    inoisy("trace", "field.h5")
    for name in ("data_env", "lc_env", "order_0", "order_1"):
        assert distance(read("field_images.h5", f"data/{name}"), read(path, f"data/{name}")) < 1e-5
    with inoisy_py.load(path) as images:
        assert images.brightness.shape == images.shape == (3, 10, 10)
        assert images.config["black_hole"]["spin"] == 0.5


def test_modes_open_and_are_found_again(inoisy):
    path = RELEASED / "format_1_modes.h5"
    inoisy("modes", path, "--count", 4, "-o", "again.h5")
    old, new = load_modes(path), load_modes("again.h5")
    np.testing.assert_allclose(new.singular_values, old.singular_values, rtol=1e-6)
    assert np.linalg.norm(new.project(old[0])) == pytest.approx(1, abs=1e-5)


def test_a_fit_opens_and_draws_a_movie_under_its_own_envelope(inoisy):
    path = RELEASED / "format_1_fit.h5"
    result = inoisy("info", path, "--json").json["result"]
    assert result["flow_angle"] == pytest.approx(355.32, abs=0.01)
    inoisy("run", path, "-o", "like.h5")
    with h5py.File("like.h5") as file:
        envelope = file["data/data_env"][0] / np.exp(result["amplitude"] * file["data/data_raw"][0])
    assert distance(envelope, read(path, "fit/envelope")) < 1e-9


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.uvfits")), ids=lambda path: path.stem)
def test_an_observation_gives_back_its_config_and_is_made_again(inoisy, path):
    old = read_uvfits(path)
    inoisy("run", save(old.config), "-o", "field.h5")
    inoisy("observe", "field.h5")
    new = read_uvfits("field.uvfits")
    assert (len(old), old.config["seed"]) == (74, 5)
    assert distance(new.visibility, old.visibility) < 1e-5
    assert distance(new.u, old.u) < 1e-6


def test_polarized_images_open_and_are_traced_again(inoisy):
    path = RELEASED / "format_1_polarized.h5"
    inoisy("run", path, "-o", "field.h5")
    inoisy("trace", "field.h5")
    with inoisy_py.load(path) as old, inoisy_py.load("field_images.h5") as new:
        for name in ("brightness", "stokes_q", "stokes_u"):
            assert distance(getattr(new, name)[()], getattr(old, name)[()]) < 1e-5


def test_a_photon_ring_opens_and_is_measured_again():
    old = inoisy_py.load(RELEASED / "format_1_photon_ring.h5")
    new = inoisy_py.photon_ring(inoisy_py.simulate(old.config), [0], max_baseline=20)
    assert distance(new.visibility, old.visibility) < 1e-3


def test_a_volumes_images_open_and_are_traced_again():
    with inoisy_py.load(RELEASED / "format_1_volume_images.h5") as old:
        new = inoisy_py.trace(RELEASED / "format_3_volume.h5")
        assert distance(new.brightness, old.brightness[()]) < 1e-4
