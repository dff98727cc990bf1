"""What must hold for each polar field: its seed's features, its exact rms, and any team."""

import numpy as np
import pytest
from helpers import distance, launch_many, meta, needs_mpi, polar, read, rings, save, small
from hypothesis import given
from hypothesis import strategies as st

import inoisy_py
from inoisy_py.config.loading import load_config
from inoisy_py.fields.polar import sampler
from inoisy_py.fields.polar.resampling import Resampler
from inoisy_py.fields.polar.variance import covariances, harmonic_powers
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch
from inoisy_py.simulation.plan import make_plan
from inoisy_py.simulation.samplers import build_sampler
from inoisy_py.solve.polar.operator import fractional_part, lanes_of

INFLOW = {"kind": "disk", "flow_angle": 310, "length_per_radius": 1, "axis_ratio": 0.4}
FIELDS = [
    {},
    {"alpha": 4},
    {"alpha": 2.7},
    {"equation": "separable"},
    {"equation": "advection-diffusion"},
    {"equation": "advection-diffusion", "beta": 2},
]


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("field", FIELDS[:4])
def test_more_frames_or_angles_keep_a_seeds_features(field, boundary):
    def draw(frames, angles, seed=3):
        config = rings(frames, 40, angles, span=(1.5, 10), field=field)
        config["grid"]["t"] |= {"range": [0, 100], "boundary": boundary}
        return inoisy_py.generate(config, seed=seed)

    base = draw(64, 48)
    assert correlation(base, draw(128, 48)[::2]) > 0.95
    assert correlation(base, draw(64, 96)[:, :, ::2]) > 0.95
    assert abs(np.mean([correlation(base, draw(64, 48, seed)) for seed in range(4, 10)])) < 0.3


def test_more_frames_keep_the_features_on_pixels_too():
    few, many = (inoisy_py.generate(polar(small(n, 40, 36))) for n in (17, 34))
    assert correlation(few, many[::2]) > 0.95


@given(
    st.integers(2, 9), st.integers(4, 9), st.integers(1, 9), st.sampled_from(FIELDS), st.booleans()
)
def test_any_small_movie_is_finite_and_has_no_static_part(nt, na, nb, field, on_rings):
    config = rings(nt, na, nb) if on_rings else small(nt, na - 3, nb)
    values = inoisy_py.generate(polar(config | {"model": INFLOW}, **field))
    assert values.shape == (nt, na if on_rings else na - 3, nb)
    assert 1e-3 < np.abs(values).max() < 20
    assert np.abs(values.mean(axis=0)).max() < 1e-12


def test_a_ring_of_no_radius_has_one_value():
    config = rings(800, 20, 16, span=(0, 1), model={"kind": "uniform", "correlation_time": 0.1})
    config["grid"]["r"]["spacing"] = "linear"
    values = inoisy_py.generate(config)
    assert np.ptp(values[:, 0], axis=1).max() < 1e-12
    assert values[:, 0].std() == pytest.approx(values[:, 2].std(), rel=0.05)


def test_batches_and_blocks_do_not_change_the_field(monkeypatch):
    config = polar(small(12, 50, 45, model=INFLOW))
    whole = inoisy_py.generate(config)
    monkeypatch.setattr(sampler, "RING_BATCH_NODES", 1)
    monkeypatch.setattr(sampler, "_CHUNK_NODES", 1)
    assert distance(inoisy_py.generate(config), whole) < 1e-13


def test_resampling_reproduces_a_tightly_wound_spiral():
    random, radii = np.random.default_rng(0), np.geomspace(1, 4, 60)
    index, azimuth = random.uniform(0, 59, 500), random.uniform(-4, 4, 500)
    resampler = Resampler(np.full(60, 80), -9 * np.log(radii), index, azimuth)
    harmonics, out = np.zeros((81, 60), complex), np.empty((1, 500))
    harmonics[20] = 0.5 * np.exp(0.3j) * radii
    resampler(harmonics.reshape(1, -1), out)
    r = 4 ** (index / 59)
    np.testing.assert_allclose(out[0], r * np.cos(20 * (azimuth + 9 * np.log(r)) + 0.3), atol=1e-3)


@pytest.mark.parametrize("field", [f for f in FIELDS if f.get("equation") != "separable"])
def test_each_rings_variance_is_the_sum_of_its_responses(field):
    system = make_plan(load_config(rings(12, 150, 40, model=INFLOW, field=field)), 1).polar.system
    fractions, (m, bins) = fractional_part(system, 0.005), lanes_of(system, range(20))
    variance = covariances(system, fractions, range(20), 1)[0]
    for ring in (0, 70, 149):
        direct = np.where(m > 0, 2, 1) @ harmonic_powers(system, fractions, ring, m, bins)
        assert variance[ring] == pytest.approx(direct, rel=1e-4)


@pytest.mark.parametrize("field", FIELDS)
def test_the_exact_rms_of_pixels_is_that_of_drawn_fields(field):
    """With features as small as the pixels, where resampling changes the variance most."""
    model = INFLOW | {"length_per_radius": 0.04, "correlation_orbits": 0.01}
    config = small(48, 48, 40, model=model)
    for axis in "xy":
        config["grid"][axis]["range"] = [1, 3]
    config["grid"]["t"]["range"] = [0, 10]
    drawer = build_sampler(make_plan(load_config(polar(config, **field)), 1), Team(), Stopwatch())
    squares = [drawer.draw(sampler.Request(seed)).values ** 2 for seed in range(20)]
    ratio = np.mean(squares, axis=(0, 1)) / drawer.local_rms() ** 2
    assert ratio.mean() == pytest.approx(1, abs=0.012)
    assert ratio.std() < 0.08


@pytest.mark.parametrize("config", [rings(16, 24, 16, span=(0.3, 30)), polar(small(16, 20, 20))])
def test_with_local_standardization_the_mean_brightness_is_the_envelope(inoisy, config):
    brightness = {
        "envelope": {"kind": "ring", "width": 3},
        "standardize": "local",
        "amplitude": 0.8,
    }
    save(config | {"brightness": brightness | {"preserve_mean": True}})
    inoisy("sweep", "small.yaml", "--seeds", "0:150")
    r = np.hypot(*load_config(config).grid.build().frame_points()) + 1e-30
    envelope = (r / 3) ** 3 * np.exp(-r / 3)
    ratio = np.array([read(f"small/small_seed={n}.h5", "data/data_env") for n in range(150)])
    ratio = np.divide(ratio, envelope, out=np.full(ratio.shape, np.nan), where=r > 0.1)
    for low, high in zip([0.1, 1.5, 3, 6, 10], [1.5, 3, 6, 10, 30], strict=True):
        band = ratio[:, :, (r > low) & (r <= high)]
        error = band.mean(axis=(1, 2)).std() / np.sqrt(150)
        assert error < 0.01
        assert band.mean() == pytest.approx(1, abs=3.5 * error)
        assert np.log(band).std() == pytest.approx(0.8, rel=0.04)


def opened(config):
    config["grid"]["t"]["boundary"] = "open"
    return config


LOCAL = {"brightness": {"standardize": "local", "preserve_mean": True}}
TEAM_CONFIGS = {
    "rings": rings(7, 13, 15, model=INFLOW, **LOCAL),
    "pixels": polar(small(9, 37, 29, model=INFLOW, **LOCAL)),
    "few_frames": polar(small(2, 23, 11), alpha=2.5),
    "still_rings": rings(None, 11, 9, **LOCAL),
    "still_pixels": polar(small(None, 33, 41, **LOCAL)),
    "one_harmonic": rings(5, 6, 2),
    "open": opened(polar(small(5, 9, 10), equation="advection-diffusion")),
    "separable": rings(6, 9, 8, field={"equation": "separable"}, **LOCAL),
}


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_any_team_gives_the_same_file(inoisy, ranks):
    runs = {name: (name, "output.driver=auto") for name in TEAM_CONFIGS}
    for name in ("rings", "pixels"):
        runs[f"{name}_offsets"] = name, "output.driver=mpi-io"
        runs[f"{name}_rows"] = name, f"solver.ranks=[1,{ranks},1]"
        runs[f"{name}_columns"] = name, f"solver.ranks=[1,1,{ranks}]"
    for name, config in TEAM_CONFIGS.items():
        inoisy("run", save(config, f"{name}.yaml"))
    words = [["run", f"{n}.yaml", "-o", f"{out}.many", "--set", s] for out, (n, s) in runs.items()]
    launch_many(words, ranks)
    assert list(meta("pixels.many")["process_grid"]) == [ranks, 1, 1]
    for out, (name, _) in runs.items():
        for dataset in ("data/data_raw", "data/data_env", "data/lc_env", "stats/var_raw"):
            assert distance(read(f"{out}.many", dataset), read(f"{name}.h5", dataset)) < 1e-11, out
