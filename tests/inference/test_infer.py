import json
from pathlib import Path

import numpy as np
import pytest
from helpers import INOISY, files, launch, needs_mpi, read, reference, save, small

from inoisy_py import generate, load
from inoisy_py.inference import search
from inoisy_py.inference.checkpoint import Checkpoint

TRUTH = {"flow_angle": 217.0, "opening_angle": 43.0}
QUICK = (
    "inference.harmonics=3",
    "inference.fit={flow_angle: {points: 8}, opening_angle: {points: 4}}",
)


def disk(n=20, frames=16, **sections):
    config = small(frames, n, n, model={"kind": "disk"} | TRUTH, **sections)
    config["grid"]["t"]["range"] = [0, 100]
    return config


def infer(inoisy, data, *settings):
    blind = "model.flow_angle=0", "model.opening_angle=0"
    return inoisy("infer", data, "--json", "--force", "--set", *blind, *QUICK, *settings).json


def assert_recovered(result, widest):
    assert result["status"] == "constrained"
    for name, truth in TRUTH.items():
        assert result["uncertainty"][name] < widest
        assert result[name] == pytest.approx(truth, abs=3.5 * result["uncertainty"][name])


def cube(values):
    np.save("cube.npy", values)
    return "cube.npy"


def test_field_then_plot_then_a_new_movie(inoisy):
    inoisy("run", save(disk(field={"sigma": 3})))
    result = infer(inoisy, "small.h5", "field.sigma=1")
    assert_recovered(result, 6)
    assert result["amplitude"] == pytest.approx(3, rel=0.06)
    assert files() == ["small.h5", "small.yaml", "small_fit.h5"]
    assert np.unravel_index(read("small_fit.h5", "fit/loss").argmin(), (8, 4)) == (5, 1)
    assert "flow_angle: 21" in inoisy("info", "small_fit.h5").out
    inoisy("plot", "small_fit.h5", "--dpi", 30)
    inoisy("run", "small_fit.h5")
    assert np.corrcoef(read("small_fit_run.h5").ravel(), read("small.h5").ravel())[0, 1] > 0.98


@pytest.mark.parametrize("kind", ["multiplicative", "additive", "eht-imaging"])
def test_noisy_movie_with_an_envelope(inoisy, kind):
    inoisy("run", save(disk(24, brightness={"envelope": {"kind": "gaussian", "width": 6}})))
    movie, noise = (
        read("small.h5", "data/data_env"),
        np.random.default_rng(0).standard_normal((16, 24, 24)),
    )
    if kind == "eht-imaging":
        inoisy("observe", "small.h5", "--export", data := "e.hdf5")
    else:
        data = cube(7 * (movie + 0.1 * noise * (movie if kind == "multiplicative" else 1)))
    result = infer(inoisy, data)
    assert_recovered(result, 8)
    assert result["amplitude"] == pytest.approx(0.5 / read("small.h5").std(), rel=0.15)
    # The fit's envelope is in its own file, and is found again after a move.
    Path(result["path"]).rename("moved.h5")
    inoisy("run", "moved.h5")
    again = read("moved_run.h5", "data/data_env")
    assert np.corrcoef(again.mean(axis=0).ravel(), movie.mean(axis=0).ravel())[0, 1] > 0.85


def test_intervals_hold_about_two_thirds_of_the_truths(inoisy):
    narrow = "inference.fit={flow_angle: {range: [180, 250], points: 3}}", "inference.harmonics=2"
    pulls = []
    for seed in range(40):
        data = cube(generate(disk(10, 8), seed=seed))
        result = inoisy(
            "infer", data, "--json", "--force", "--set", "model.opening_angle=43", *narrow
        ).json
        pulls.append((result["flow_angle"] - 217) / result["uncertainty"]["flow_angle"])
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=2.5 / np.sqrt(80))


def test_any_other_scalar_can_be_fitted(inoisy):
    inoisy("run", save(disk()), "--set", "model.omega_exponent=1.2")
    words = "infer", "small.h5", "--force", "--json", "--set", "model.omega_exponent=2"
    result = inoisy(*words, "inference.fit.omega_exponent.range=[0.5, 3]").json
    error = result["uncertainty"]["omega_exponent"]
    assert error < 0.05
    assert result["omega_exponent"] == pytest.approx(1.2, abs=3.5 * error)
    inoisy("plot", "small_fit.h5", "--dpi", 30)
    edge = inoisy(*words, "inference.fit.omega_exponent.range=[0.5, 1]").json
    assert "at the end of its range" in edge["notes"][0]


def test_subspace_method_finds_the_flow(inoisy):
    result = infer(
        inoisy, cube(generate(disk())), "inference.method=subspace", "inference.modes=30"
    )
    assert result["flow_angle"] == pytest.approx(217, abs=35)
    assert result["uncertainty"] == dict.fromkeys(TRUTH)


@pytest.mark.parametrize("envelope", ["given", "recover"])
def test_visibilities(inoisy, envelope):
    sky = {"array": "levis21", "times": 16, "thermal_noise": True}
    inoisy(
        "run",
        save(disk(24, brightness={"envelope": "photon_ring", "amplitude": 0.3}, observation=sky)),
    )
    inoisy("observe", "small.h5")
    result = infer(
        inoisy,
        "small.uvfits",
        f"inference.envelope={envelope}",
        "inference.harmonics=7",
        "inference.modes=500",
    )
    assert_recovered(result, 15)
    mean = read("small.h5", "data/data_env").mean(axis=0)
    assert np.corrcoef(read("small_fit.h5", "fit/envelope").ravel(), mean.ravel())[0, 1] > 0.85


@pytest.mark.parametrize("method", ["likelihood", "subspace"])
@pytest.mark.parametrize("kind", ["white noise", "positive noise", "static"])
def test_data_without_a_flow_are_unconstrained(inoisy, kind, method):
    noise = np.random.default_rng(0).standard_normal((16, 20, 20))
    values = {
        "white noise": noise,
        "positive noise": np.exp(noise / 5),
        "static": np.exp(noise[:1] + 0 * noise),
    }
    result = infer(inoisy, cube(values[kind]), f"inference.method={method}", "inference.modes=20")
    assert (result["status"], result["flow_angle"]) == ("unconstrained", None)
    inoisy("plot", "cube_fit.h5", "--dpi", 30)


@pytest.mark.parametrize("noise", [True, False])
def test_visibilities_of_a_static_source_are_unconstrained(inoisy, noise):
    sky = {"times": 16, "thermal_noise": noise}
    inoisy(
        "run",
        save(disk(24, brightness={"envelope": "photon_ring", "amplitude": 0}, observation=sky)),
    )
    inoisy("observe", "small.h5")
    result = infer(inoisy, "small.uvfits", "inference.envelope=recover", "inference.modes=200")
    assert result["status"] == "unconstrained"


def test_two_equal_minima_are_reported(inoisy):
    Path("m.py").write_text(
        "def model(x, y, speed): return dict(correlation_time=30, correlation_length=3, "
        "vx=speed**2)"
    )
    config = disk(12) | {"model": {"kind": "python", "file": "m.py", "parameters": {"speed": 0.4}}}
    inoisy("run", save(config))
    result = inoisy(
        "infer",
        "small.h5",
        "--json",
        "--set",
        "inference.fit.speed={range: [-0.8, 0.8], points: 9}",
    ).json
    assert result["status"] == "ambiguous"
    assert sorted([result["speed"], result["rivals"][0]["speed"]]) == pytest.approx(
        [-0.4, 0.4], abs=0.04
    )


@pytest.mark.parametrize("kind", ["piece", "advection", "c code"])
def test_data_from_another_model_give_the_right_sense(inoisy, kind):
    if kind == "c code":
        found = inoisy(
            "infer",
            reference("c_inoisy/c_result.h5"),
            "--json",
            "--set",
            *QUICK,
            "inference.pixels=40",
        ).json
        assert np.cos(np.radians(found["flow_angle"])) > 0.9
        return
    config = (
        disk(field={"equation": "advection-diffusion"}) if kind == "advection" else disk(frames=64)
    )
    config["grid"]["t"]["range"] = [0, 100 if kind == "advection" else 400]
    found = infer(inoisy, cube(generate(config)[-16:]))
    is_rejected = kind == "advection" and found["status"] == "poor-fit"
    assert is_rejected or np.cos(np.radians(found["flow_angle"])) < 0


def test_a_real_observation_runs_to_the_end(inoisy):
    path = reference("vlbi/ER6_SGRA_2017_097_hi_hops_netcal-LMTcal-besttime_StokesI.uvfits")
    data = load(path)
    data.rows(data.time < data.time.min() + 0.1).save("start.uvfits")
    result = infer(inoisy, "start.uvfits", "inference.pixels=16", "inference.modes=60")
    assert read(result["path"], "fit/loss").std() > 0
    assert read(result["path"], "fit/envelope").min() >= 0


def test_a_stopped_scan_resumes_but_only_for_the_same_job(inoisy, monkeypatch):
    data, save_losses = cube(generate(disk(12))), Checkpoint.save
    expected = infer(inoisy, data)

    def stop(self, losses):
        save_losses(self, losses)
        if len(losses) == 12:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", stop)
        patch.setattr(search, "_SECONDS_BETWEEN_SAVES", 0)
        infer(inoisy, data)
    saved = json.loads(Path(".cube_fit.h5.scan").read_text())
    assert len(saved["losses"]) == 12
    words = (
        "infer",
        data,
        "--json",
        "--force",
        "--set",
        "model.flow_angle=0",
        "model.opening_angle=0",
        *QUICK,
    )
    for settings, resumed in [((), True), (("model.axis_ratio=0.11",), False)]:
        Path(".cube_fit.h5.scan").write_text(json.dumps(saved))
        outcome = inoisy(*words, *settings)
        assert ("resuming the scan after 12 nodes" in outcome.err) == resumed
        assert (outcome.json["flow_angle"] == expected["flow_angle"]) == resumed


@needs_mpi
def test_ranks_share_the_scan(inoisy):
    data = cube(generate(disk(12)))
    alone = inoisy("infer", data, "--json", "--set", *QUICK).json
    shared = launch([*INOISY, "infer", data, "-o", "b.h5", "--json", "--set", *QUICK], 3).json
    assert shared["flow_angle"] == pytest.approx(alone["flow_angle"], abs=1e-6)
    np.testing.assert_allclose(read("b.h5", "fit/loss"), read("cube_fit.h5", "fit/loss"))


@pytest.mark.parametrize(
    ("values", "settings", "cause"),
    [
        (np.ones((8, 8)), [], "axes (t, x, y)"),
        (np.full((8, 8, 8), np.nan), [], "NaN"),
        (np.ones((8, 8, 8)), ["grid.x.points=9"], "make them equal"),
        (np.ones((8, 8, 8)), ["inference.fit=flow_angel"], "did you mean flow_angle"),
        (np.ones((8, 8, 8)), ["inference.fit=axis_ratio"], "needs a range"),
        (np.random.default_rng(0).random((8, 8, 8)), ["field.alpha=4"], "field.alpha: 2"),
    ],
)
def test_bad_requests(inoisy, values, settings, cause):
    assert cause in inoisy("infer", cube(values), "--set", "seed=0", *settings, code=2).message
    assert files() == ["cube.npy"]
