"""The Python interface: each call gives its command's numbers, and writes no file."""

import copy
import gc
import tracemalloc

import numpy as np
import pytest
from helpers import box, distance, files, polar, read, rings, save, small

import inoisy_py as ip
from inoisy_py.fourier import Spectrum, fourier_field
from inoisy_py.interferometry import read_csv

CAMERA = {"pixels": 16, "half_width": 8, "inclination": 50, "keep_orders": True}
SKY = {"mass": 4e8, "distance": 8e5, "times": 6, "thermal_noise": True, "position_angle": 20}
QUICK_FIT = {"harmonics": 2, "pixels": 16, "modes": 80, "fit": {"flow_angle": {"points": 4}}}
CONFIGS = {
    "standard": small(),
    "single": small(output={"dtype": "float32"}),
    "pixels": polar(small(16, 24, 24), alpha=3) | {"brightness": {"standardize": "local"}},
    "rings": rings(16, 24, 32),
}


@pytest.mark.parametrize("kind", CONFIGS)
def test_each_call_gives_its_commands_numbers_and_writes_no_file(inoisy, kind):
    movie = ip.simulate(CONFIGS[kind], seed=3)
    images = ip.trace(movie, black_hole={"spin": 0.9}, camera=CAMERA)
    seen = {"small": ip.observe(movie, observation=SKY)}
    seen["small_images"] = ip.observe(images, observation=SKY)
    assert files() == []
    inoisy("run", save(CONFIGS[kind]), "--seed", 3)
    inoisy("trace", "small.h5", "--set", "black_hole.spin=0.9", f"camera={CAMERA}")
    for name, ours in (("small", movie), ("small_images", images)):
        with ip.load(f"{name}.h5") as theirs:
            assert ours.brightness.dtype == theirs.brightness.dtype
            assert distance(ours.brightness, theirs.brightness[()]) < 1e-6
            assert distance(ours.light_curve, theirs.light_curve) < 1e-9
            assert ours.params == theirs.params
            assert ours.stats == pytest.approx(theirs.stats, abs=1e-9)
        inoisy("observe", f"{name}.h5", "-o", f"{name}.csv", "--set", f"observation={SKY}")
        assert distance(seen[name].visibility, read_csv(f"{name}.csv").visibility) < 1e-6


@pytest.mark.parametrize("suffix", ["h5", "uvfits"])
def test_a_fit_has_the_commands_summary_and_file(inoisy, suffix):
    config = small(12, 16, 16, observation={"times": 12, "array": "levis21", "field_of_view": 100})
    movie = ip.simulate(config, grid={"t": {"range": [0, 60]}})
    data = movie if suffix == "h5" else ip.observe(movie)
    fit = ip.infer(data, inference=QUICK_FIT)
    assert files() == []
    data.save(f"data.{suffix}")
    printed = inoisy("infer", f"data.{suffix}", "--json", "--set", f"inference={QUICK_FIT}").json
    assert printed.keys() - fit.summary.keys() == {"path", "seconds"}
    assert printed["status"] == fit.summary["status"] != "unconstrained"
    assert printed["flow_angle"] == pytest.approx(fit.summary["flow_angle"], abs=0.01)
    fit.save("fit.h5")
    again = ip.load("fit.h5")
    assert again.summary == fit.summary
    assert distance(again.loss, read("data_fit.h5", "fit/loss")) < 1e-5
    assert ip.simulate("fit.h5").shape == movie.shape
    assert all(thing.plot().axes for thing in (fit, again, data))


@pytest.mark.parametrize("kind", CONFIGS)
def test_a_saved_movie_is_the_file_that_run_writes(inoisy, kind):
    ip.simulate(CONFIGS[kind]).save("saved.h5")
    ip.simulate(CONFIGS[kind], to="streamed.h5").close()
    inoisy("run", save(CONFIGS[kind]))
    theirs = inoisy("info", "small.h5", "--json").json
    for name in ("saved.h5", "streamed.h5"):
        ours = inoisy("info", name, "--json").json
        assert all(ours[key] == theirs[key] for key in ("datasets", "params", "format_version"))
        assert distance(read(name), read("small.h5")) < 1e-6
        assert "already there" in inoisy("run", "small.yaml", "-o", name, "--skip-existing").err
    with pytest.raises(ip.InputError, match="exists"):
        ip.simulate(CONFIGS[kind]).save("saved.h5")
    with ip.load("saved.h5") as movie, pytest.raises(ip.InputError, match="is an input"):
        movie.save("saved.h5", force=True)


def test_a_call_changes_nothing_that_it_is_given():
    config = small()
    movie = ip.simulate(config)
    before = copy.deepcopy([config, movie.config, CAMERA]), movie.brightness.copy(), movie.x
    ip.trace(movie, camera=CAMERA)
    ip.observe(movie, observation=SKY)
    movie.plot("frame", grid={"x": {"range": [0, 1]}}, observation=SKY)
    assert before[0] == [config, movie.config, CAMERA]
    np.testing.assert_array_equal(movie.brightness, before[1])
    np.testing.assert_array_equal(movie.x, before[2])


def test_many_movies_share_one_set_up_and_one_ray_map_and_leave_nothing_behind(monkeypatch):
    from inoisy_py.raytrace import ray_maps

    maps, map_screen = [], ray_maps.map_screen
    monkeypatch.setattr(ray_maps, "map_screen", lambda *a: maps.append(1) or map_screen(*a))
    held, set_ups = [], 0
    with ip.Simulator(small(16, 16, 16)) as simulator:
        first = simulator.draw(0)
        tracemalloc.start()
        for seed in range(1, 22):
            movie = simulator.draw(seed)
            set_ups += "setup" in movie.meta["timings"]
            images = ip.trace(movie, camera=CAMERA | {"inclination": 33.3})
            ip.observe(images, observation={"times": 4})
            if seed in (6, 21):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert (set_ups, len(maps)) == (0, 1)
    assert held[1] - held[0] < 3 * movie.field.nbytes
    for drawn, seed in ((first, 0), (movie, 21)):
        assert distance(drawn.field, ip.generate(small(16, 16, 16), seed=seed)) < 1e-12
        assert drawn.config["seed"] == drawn.params["seed"] == seed


def drifting(x, y, speed=1.0):
    return {"correlation_time": 5, "correlation_length": 2, "vx": speed}


def test_a_function_is_a_model():
    uniform = {"kind": "uniform", "correlation_time": 5, "correlation_length": 2}
    expected = ip.generate(small(model=uniform | {"velocity": [0.5, 0]}))
    ways = [
        ip.simulate(small(model=lambda x, y: drifting(x, y, 0.5))),
        ip.simulate(small(), model=lambda x, y: drifting(x, y, 0.5)),
        ip.simulate(
            small(model={"kind": "python", "function": drifting, "parameters": {"speed": 0.5}})
        ),
    ]
    for movie in ways:
        assert distance(movie.field, expected) < 1e-12
    fit = ip.infer(movie, inference={"fit": {"speed": {"range": [-1, 1]}}})
    assert fit.summary["speed"] == pytest.approx(0.5, abs=4 * fit.summary["uncertainty"]["speed"])
    movie.save("own.h5")
    assert ip.trace("own.h5", camera=CAMERA).shape[1:] == (16, 16)
    with pytest.raises(ip.InputError, match=r"drifting \(from Python\) is in no file"):
        ip.simulate("own.h5")
    assert (
        distance(ip.simulate("own.h5", model=lambda x, y: drifting(x, y, 0.5)).field, expected)
        < 1e-12
    )
    with pytest.raises(ip.InputError, match="ZeroDivisionError"):
        ip.simulate(small(model=lambda x, y: 1 / 0))


@pytest.mark.parametrize(
    ("given", "same"),
    [
        (lambda k: k**-3.0, Spectrum.power_law(-3)),
        (lambda kx, ky: (kx**2 + 4 * ky**2) ** -1.5 * 2, Spectrum.power_law(-3).stretch(1, 2)),
        (Spectrum.matern(1, 2).stretch(1, 3).rotate(30),) * 2,
    ],
)
def test_a_function_is_a_spectrum(given, same):
    config = {"grid": box((12, 10), (6, 5)), "model": {"kind": "spectrum", "spectrum": given}}
    assert distance(ip.simulate(config).field[0], fourier_field(same, (12, 10), (6, 5))) < 1e-12


def test_an_array_goes_where_the_movie_that_it_came_from_goes():
    movie = ip.simulate(small(32, 20, 16))
    by_range = ip.Movie.from_array(movie.brightness, t=(0, 20), x=(-10, 10), y=(-10, 10))
    by_nodes = ip.Movie.from_array(movie.brightness, t=movie.t, x=movie.x, y=movie.y)
    by_name = ip.Movie.from_array(movie.to_xarray().brightness.transpose("y", "t", "x"), t=(0, 20))
    for own in (by_range, by_nodes, by_name):
        assert distance(own.light_curve, movie.light_curve) < 1e-12
        assert distance(*(ip.trace(m, camera=CAMERA).brightness for m in (own, movie))) < 1e-12
        assert distance(*(ip.observe(m).visibility for m in (own, movie))) < 1e-12
    piece = ip.Movie.from_array(movie.brightness[:12], t=(0, 7.5))
    assert piece.config["grid"]["t"]["boundary"] == "open"
    assert ip.Movie.from_array(movie.field).field.shape == movie.shape


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ip.Movie.from_array(np.ones(4)), r"axes \(t, x, y\)"),
        (lambda: ip.Movie.from_array(np.ones((4, 4, 4), complex)), "real array"),
        (lambda: ip.Movie.from_array(np.ones((4, 4, 4)), x=(3, 1)), "rising order"),
        (lambda: ip.Movie.from_array(np.ones((4, 4, 4)), x=[0, 1, 3, 4]), "not evenly spaced"),
        (lambda: ip.Movie.from_array(np.ones((4, 4, 4)), y=[0, 1, 2]), "the 4 nodes"),
        (lambda: ip.Movie.from_array(np.full((4, 4, 4), np.nan)), "NaN"),
        (lambda: ip.trace(np.ones((4, 4, 4))), "Movie.from_array"),
        (lambda: ip.simulate(small(), camra={}), "did you mean camera"),
        (lambda: ip.simulate(small(), seed=-1), "seed: must be at least 0"),
        (lambda: ip.simulate(small()).plot(bean=3), "did you mean beam"),
        (lambda: ip.simulate(small()).plot("strp"), "did you mean strip"),
        (lambda: ip.simulate(small()).plot(beam=20), "no size on the sky"),
        (lambda: ip.simulate(small()).save("a.uvfits"), "cannot be written as .uvfits"),
        (lambda: ip.observe(ip.simulate(small())).save("a.h5"), "must end in"),
    ],
)
def test_bad_calls(call, cause):
    with pytest.raises(ip.InputError, match=cause):
        call()
    assert files() == []


def test_labelled_arrays():
    movie = ip.simulate(rings(observation={"mass": 4e6, "distance": 8150, "flux": 3}))
    labelled = movie.to_xarray()
    assert labelled.field.dims == ("t", "r", "phi")
    np.testing.assert_array_equal(labelled.brightness.sel(r=movie.r[2]), movie.brightness[:, 2])
    np.testing.assert_allclose(labelled.hours, movie.t * 19.702 / 3600, rtol=1e-4)
    np.testing.assert_allclose(labelled.r_uas, movie.r * 4.8444, rtol=1e-4)
    assert float(labelled.flux.mean()) == pytest.approx(3)
