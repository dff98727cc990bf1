"""Fits to data that the fitted likelihood did not make are right, or say that they are not."""

import math

import numpy as np
import pytest
from helpers import INOISY, launch, needs_mpi, small

import inoisy_py
from inoisy_py.config.document import from_keywords
from inoisy_py.inference.inputs import config_of

PERIODS = {"flow_angle": 360, "opening_angle": 180, "inclination": 720, "position_angle": 360}
COARSE = {"flow_angle": {"points": 8}, "opening_angle": {"points": 4}}


def random_angles(seed):
    return {n: np.random.default_rng([seed, PERIODS[n]]).uniform(0, PERIODS[n]) for n in COARSE}


def disk(shape, angles, length=100, **sections):
    config = small(*shape, model={"kind": "disk"} | angles, **sections)
    config["grid"]["t"]["range"] = [0, length]
    return config


def assert_found(result, truth, within):
    assert (result["status"], result["constrained"]) == ("constrained", True)
    for name, value in truth.items():
        error = abs(math.remainder(result[name] - value, PERIODS[name]))
        assert error < min(within, 4 * result["uncertainty"][name]), name


def test_a_valley_between_the_nodes_of_a_coarse_scan_is_found():
    truth = {"flow_angle": 322, "opening_angle": 18}
    movie = inoisy_py.simulate(disk((64, 64, 64), truth), seed=1)
    settings = {
        "harmonics": 2,
        "fit": {"flow_angle": {"points": 12}, "opening_angle": {"points": 6}},
    }
    result = inoisy_py.infer(movie, inference=settings).summary
    assert_found(result, truth, 2)
    assert (result["likelihood"], result["rotation"]) == ("stencil", "counter-clockwise")


@pytest.mark.parametrize(
    ("seed", "kind"), list(enumerate(["binned", "as drawn", "open", "standard"]))
)
def test_bare_arrays_at_random_angles(seed, kind):
    truth, scheme = random_angles(seed), "standard" if kind == "standard" else "polar"
    shape = (128, 96, 96) if kind == "binned" else (64, 48, 48)
    config = disk(shape, truth, field={"scheme": scheme})
    config["grid"]["t"]["boundary"] = "open" if kind == "open" else "periodic"
    values = inoisy_py.generate(config, seed=seed)
    if kind == "binned":
        values = values.reshape(32, 4, 48, 2, 48, 2).mean(axis=(1, 3, 5))
    np.save("cube.npy", values)
    result = inoisy_py.infer("cube.npy", inference={"fit": COARSE}).summary
    assert_found(result, truth, 5)
    assert result["likelihood"] == "rings"
    assert result["amplitude"] == pytest.approx(1, abs=0.2)
    assert result["goodness"]["misfit"] < 0.3


def test_a_long_movie_keeps_the_harmonics_that_its_model_needs():
    truth = random_angles(7)
    movie = inoisy_py.simulate(disk((600, 32, 32), truth, 1200, field={"scheme": "polar"}))
    assert_found(inoisy_py.infer(movie, inference={"fit": COARSE}).summary, truth, 2)


def test_scales_that_only_their_ratio_fixes_get_no_error_bar():
    """The disk's correlation lengths and times are far beyond the frame."""
    movie = inoisy_py.simulate(disk((32, 40, 40), random_angles(6), field={"scheme": "polar"}))
    fit = {"correlation_orbits": [0.25, 4], "length_per_radius": [1.25, 20]}
    fit = {name: {"range": ends, "points": 3} for name, ends in fit.items()}
    result = inoisy_py.infer(movie, inference={"fit": fit | {"flow_angle": {"points": 8}}}).summary
    assert result["length_per_radius"] / result["correlation_orbits"] == pytest.approx(5, rel=0.15)
    assert [result["uncertainty"][name] for name in fit] == [None, None]


def test_the_stored_angles_are_not_looked_at_but_are_drawn():
    movie = inoisy_py.simulate(
        disk((24, 32, 32), truth := random_angles(8), field={"scheme": "polar"})
    )
    told, blind = (
        inoisy_py.infer(movie, model=angles, inference={"fit": COARSE})
        for angles in (truth, dict.fromkeys(truth, 0))
    )
    assert told.summary == blind.summary
    surface = blind.plot().axes[0]
    (star,) = (line for line in surface.lines if line.get_label() == "truth")
    assert star.get_xydata()[0] == pytest.approx(list(truth.values()))
    assert surface.get_xlabel() == "flow_angle (degrees)"


@pytest.mark.parametrize("kind", ["another equation", "shuffled frames"])
def test_data_of_another_kind_are_a_poor_fit(inoisy, kind):
    equation = "advection-diffusion" if kind == "another equation" else "matern"
    values = inoisy_py.generate(disk((32, 32, 32), random_angles(9), field={"equation": equation}))
    np.save(
        "cube.npy", np.random.default_rng(0).permutation(values) if equation == "matern" else values
    )
    result = inoisy("infer", "cube.npy", "--json", "--set", f"inference.fit={COARSE}").json
    assert (result["status"], result["constrained"], result["rotation"]) == (
        "poor-fit",
        False,
        None,
    )
    assert "status: poor-fit" in inoisy("info", "cube_fit.h5").out


def test_a_field_with_a_spike_is_not_taken_for_a_brightness():
    values = inoisy_py.generate(disk((16, 24, 24), {}))
    values[:, 12, 12] += 100
    np.save("cube.npy", values)
    with inoisy_py.load("cube.npy") as movie:
        np.testing.assert_array_equal(movie.field[()], values)


TRUTH = {"flow_angle": 25.0, "opening_angle": 60.0, "inclination": 135.0}
NARROW = {"flow_angle": {"points": 4}, "inclination": {"range": [30, 150], "points": 4}}


@pytest.fixture(scope="module")
def images():
    """Counter-clockwise, and seen from below."""
    rings = {"r": {"points": 48, "range": [1.3, 20]}, "phi": {"points": 48}}
    config = {"grid": {"t": {"points": 96, "range": [0, 150]}} | rings, "seed": 4}
    brightness = {
        "envelope": {"kind": "gaussian", "width": 4},
        "amplitude": 0.25,
        "standardize": "local",
    }
    model = {"kind": "disk", "flow_angle": 25, "opening_angle": 60}
    camera = {"inclination": TRUTH["inclination"], "pixels": 40, "half_width": 13, "orders": 2}
    field = inoisy_py.simulate(config, model=model, brightness=brightness)
    return inoisy_py.trace(field, black_hole={"spin": 0.8}, camera=camera)


def observed(images, **sky):
    sky = {"array": "levis21", "times": 24, "field_of_view": 130, "thermal_noise": True} | sky
    return inoisy_py.observe(images, observation=sky)


def test_traced_images_give_the_flow_and_the_inclination(images):
    result = inoisy_py.infer(images, inference={"fit": NARROW, "modes": 600}).summary
    assert_found(result, {name: TRUTH[name] for name in NARROW}, 8)
    assert (result["lens"], result["rotation"]) == (True, "clockwise")


def test_visibilities_with_gains_and_the_blur(images):
    data = observed(images, gains={"amplitude": 0.1, "phase": 10}, scattering="blur")
    settings = {"inference": {"fit": NARROW, "modes": 400}, "observation": {"gains": None}}
    fit = inoisy_py.infer(data, **settings)
    assert_found(fit.summary, {name: TRUTH[name] for name in NARROW}, 15)
    assert fit.summary["noise"]["gain_amplitude"] == pytest.approx(0.1, rel=0.25)
    assert fit.summary["rotation"] == "clockwise"
    fit.save("fit.h5")
    with inoisy_py.simulate("fit.h5") as like:
        assert like.config["camera"]["inclination"] == fit.summary["inclination"]


def test_visibilities_with_no_phases_are_self_calibrated(images):
    data = observed(images, gains={"phase": 180}, position_angle=200)
    fit = {"flow_angle": {"points": 4}, "position_angle": {"points": 6}}
    result = inoisy_py.infer(data, inference={"fit": fit, "modes": 400}).summary
    assert_found(result, {"flow_angle": TRUTH["flow_angle"], "position_angle": 200}, 15)
    assert "self-calibrated" in result["notes"][-1]


def test_a_wrong_view_is_named(images):
    wrong = {"camera": {"inclination": 20}, "observation": {"position_angle": 120}}
    settings = {"fit": {"flow_angle": {"points": 4}}, "modes": 300}
    result = inoisy_py.infer(observed(images), inference=settings, **wrong).summary
    assert not result["constrained"]
    assert any("mean image" in note for note in result["notes"])


def test_a_mass_puts_a_tables_times_in_its_units_and_does_not_loop_them(images):
    observed(images).save("night.csv")
    data = inoisy_py.load("night.csv")
    t = config_of(data, [from_keywords({"observation": {"mass": 4e6}})]).grid.build().t
    assert not t.periodic
    assert t.nodes[-1] * 19.70 == pytest.approx(3600 * np.ptp(data.time), rel=1e-3)


@needs_mpi
def test_ranks_share_a_fit_through_the_lens(inoisy, images):
    observed(images, times=8).save("night.uvfits")
    words = (
        "--json",
        "--set",
        "inference={modes: 100, fit: {inclination: {range: [120, 150], points: 2}}}",
    )
    alone = inoisy("infer", "night.uvfits", *words).json
    shared = launch([*INOISY, "infer", "night.uvfits", "-o", "b.h5", *words], 2).json
    assert shared["inclination"] == pytest.approx(alone["inclination"], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"inference": {"fit": ["inclination"], "likelihood": "stencil"}}, "through the lens"),
        ({"inference": {"fit": {"inclination": {"range": [0, 200]}}}}, "camera.inclination"),
        (
            {"inference": {"likelihood": "rings"}, "model": {"kind": "uniform", "axis_ratio": 0.5}},
            "axisymmetric",
        ),
    ],
)
def test_bad_requests(settings, cause):
    with pytest.raises(inoisy_py.InputError, match=cause):
        inoisy_py.infer(inoisy_py.simulate(small()), **settings)
