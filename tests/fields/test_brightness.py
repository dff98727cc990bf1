import numpy as np
import pytest
from helpers import files, read, save, save_source, small
from PIL import Image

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
