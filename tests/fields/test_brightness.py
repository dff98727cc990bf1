from pathlib import Path

import numpy as np
import pytest
from helpers import files, read, save, save_source, small
from PIL import Image

import inoisy_py

R = np.hypot(*np.meshgrid(np.arange(14) * 20 / 14 - 10, np.arange(10) * 2.0 - 10, indexing="ij"))
S = 3 / np.maximum(R, 1e-9)
RING = np.select(
    [R <= 3.4, R <= 4.4],
    [np.exp(-((6.8 * S / 3) ** 2)), np.exp(-4) * (0.95 + np.exp(17 - 5 * R))],
    np.exp(-4) * (0.95 + np.exp(-5)) * np.exp(1.76 - 0.4 * R),
)
ENVELOPES = [
    ("photon_ring", RING),
    ("johnson_su", np.exp(-((np.arcsinh(2 * R) - 1.5) ** 2) / 2) / np.sqrt(R**2 + 0.25)),
    ("flat", np.ones_like(R)),
    ({"kind": "shadow", "radius": 3}, S**4 * np.exp(-(S**2))),
    ({"kind": "gaussian", "width": 4}, np.exp(-(R**2) / 32)),
    ({"kind": "ring", "width": 2}, (R / 2) ** 3 * np.exp(-R / 2)),
]


def run(inoisy, **brightness):
    inoisy("run", save(small(ny=10, field={"sigma": 2}, brightness=brightness)))
    return read("small.h5"), read("small.h5", "data/data_env")


@pytest.mark.parametrize(("envelope", "g"), ENVELOPES)
def test_envelope_times_exponential_of_the_standardized_field(inoisy, envelope, g):
    raw, env = run(inoisy, envelope=envelope, amplitude=0.7)
    expected = g * np.exp(0.7 * (raw - raw.mean()) / raw.std(ddof=1))
    np.testing.assert_allclose(env, expected, rtol=1e-12)


@pytest.mark.parametrize("standardize", ["global", "none"])
def test_preserve_mean(inoisy, standardize):
    raw, env = run(inoisy, envelope="flat", standardize=standardize, preserve_mean=True)
    scaled, sigma = (raw, 2) if standardize == "none" else ((raw - raw.mean()) / raw.std(ddof=1), 1)
    np.testing.assert_allclose(env, np.exp(0.5 * scaled - (0.5 * sigma) ** 2 / 2), rtol=1e-12)


def test_overflow_is_refused(inoisy):
    outcome = inoisy("run", save(small(brightness={"amplitude": 500})), code=2)
    assert "brightness.amplitude" in outcome.message
    assert files() == ["small.yaml"]


@pytest.mark.parametrize("name", ["g.npy", "g.h5", "g.png"])
def test_image_of_the_grids_shape_is_taken_node_for_node(inoisy, name):
    g = np.random.default_rng(0).integers(0, 256, (14, 10)) / 255
    np.save("g.npy", g)
    save_source(g, "g.h5")
    # A picture's first row is its top, which is the largest y.
    Image.fromarray(np.rint(255 * g.T[::-1]).astype(np.uint8)).save("g.png")
    _, env = run(inoisy, envelope={"kind": "image", "file": name}, amplitude=0)
    np.testing.assert_allclose(env[3], g, atol=1e-13)


def test_image_is_interpolated_over_its_range_and_zero_outside(inoisy):
    np.save("g.npy", np.outer([1, 3, 5, 7], [1, 1]))
    _, env = run(
        inoisy, envelope={"kind": "image", "file": "g.npy", "x_range": [0.5, 16.5]}, amplitude=0
    )
    x = np.arange(14) * 20 / 14 - 10
    np.testing.assert_allclose(env[0, :, 4], np.where(x < 0.5, 0, np.maximum((x - 0.5) / 2, 1)))


@pytest.mark.parametrize("preserve_mean", [False, True])
def test_the_amplitude_may_depend_on_radius(inoisy, preserve_mean):
    amplitude = {"kind": "radial", "radii": [2, 8], "values": [0.1, 0.7]}
    raw, env = run(inoisy, envelope="flat", amplitude=amplitude, preserve_mean=preserve_mean)
    a = np.clip(0.1 * (R - 1), 0.1, 0.7)
    exponent = a * (raw - raw.mean()) / raw.std(ddof=1) - preserve_mean * a * a / 2
    np.testing.assert_allclose(env, np.exp(exponent), rtol=1e-12)


def test_the_amplitude_may_be_a_function_in_a_file_or_from_python(inoisy):
    Path("a.py").write_text("def amplitude(x, y, size):\n    return x / size + 0 * y\n")
    amplitude = {"kind": "python", "file": "a.py", "parameters": {"size": 20}}
    raw, env = run(inoisy, envelope="flat", amplitude=amplitude, standardize="none")
    np.testing.assert_allclose(env, np.exp(raw * (np.arange(14)[:, None] / 14 - 0.5)), rtol=1e-12)
    movie = inoisy_py.simulate("small.h5", brightness={"amplitude": lambda x, y: x / 20})
    np.testing.assert_allclose(movie.brightness[()], env, rtol=1e-5)
    movie.save("saved.h5")
    assert "brightness={'amplitude'" in inoisy("run", "saved.h5", "-o", "x.h5", code=2).message


@pytest.mark.parametrize(
    ("amplitude", "message"),
    [
        ({"kind": "radial", "radii": [2, 1], "values": [1, 1]}, "increasing"),
        ({"kind": "radial", "radii": [1, 2], "values": [1]}, "each of the 2"),
        ({"kind": "radial", "radii": [1, 2], "values": [1, 900]}, "overflows"),
        ({"kind": "python", "file": "a.py"}, "inf at x = 0"),
    ],
)
def test_a_bad_amplitude_is_refused(inoisy, amplitude, message):
    Path("a.py").write_text("def amplitude(x, y):\n    return 1 / x\n")
    assert (
        message in inoisy("run", save(small(brightness={"amplitude": amplitude})), code=2).message
    )
