import numpy as np
import pytest
from helpers import files, read, save, small

R = np.hypot(*np.meshgrid(np.arange(14) * 20 / 14 - 10, np.arange(10) * 2.0 - 10, indexing="ij"))
S = 3 / np.maximum(R, 1e-9)
ENVELOPES = [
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
