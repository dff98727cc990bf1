"""Distance, position angle, dates and the view from below."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, distance, nodes, save, small
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

import inoisy_py as ip
from inoisy_py.analysis import light_curve_table
from inoisy_py.raytrace import critical_curve, trace_rays

MICRO = np.radians(1e-6 / 3600)
SGRA = {"mass": 4.0e6, "distance": 8150}
BOX = {"t": (0, 8), "x": (-10, 10), "y": (-10, 10)}


def test_a_schwarzschild_ring_is_50_microarcseconds_across_for_sgr_a():
    _, x, y = nodes((1, 100, 100), BOX.values())
    disk = ip.Movie.from_array(np.exp(-(x**2 + y**2) / 12) + 0 * _, **BOX)
    camera = {
        "inclination": 0,
        "pixels": 128,
        "half_width": 8,
        "weights": [0, 0, 1],
        "supersampling": 8,
    }
    ring = ip.trace(disk, camera=camera, observation=SGRA)
    data = ip.observe(ring, observation={"flux": 1, "times": 8})
    expected = j0(np.pi * 50.3 * MICRO * np.hypot(data.u, data.v))
    np.testing.assert_allclose(data.visibility, expected, atol=0.012)
    (curve,) = ring.plot("frame", overlay="critical-curve").axes[0].lines
    assert np.ptp(curve.get_xydata(), axis=0) == pytest.approx([50.3, 50.3], abs=0.05)


@settings(max_examples=8)
@given(st.floats(-360, 360))
def test_the_position_angle_turns_y_towards_the_east(angle):
    frame = np.zeros((21, 21))
    frame[10 + 3, 10 + 8] = 1
    sky = {"field_of_view": 21, "position_angle": angle, "pixel": "point", "flux": 1, "times": 4}
    data = ip.observe(ip.Movie.from_array(frame), observation=sky)
    # On a map with east to the left, +x is 90° clockwise from +y.
    bearing = np.radians(angle) - np.arctan2(3, 8)
    east, north = np.hypot(3, 8) * MICRO * np.array([np.sin(bearing), np.cos(bearing)])
    np.testing.assert_allclose(
        data.visibility, np.exp(2j * np.pi * (data.u * east + data.v * north)), atol=1e-9
    )


@pytest.mark.parametrize("inclination", [0, 17, 80])
def test_the_views_from_above_and_below_mirror_each_other(inclination):
    movie, hole = ip.simulate(small(16, 24, 24)), {"spin": 0.7, "charge": 0.3}
    above, below = (
        ip.trace(movie, black_hole=hole, camera={"inclination": i, "pixels": 25}).brightness
        for i in (inclination, 180 - inclination)
    )
    assert distance(below[:, :, ::-1], above) < 1e-6
    assert distance(below, above) > 0.1
    rays = [
        trace_rays([-4, 5], b, inclination=i, **hole)
        for i, b in ((inclination, 3), (180 - inclination, -3))
    ]
    np.testing.assert_allclose(*rays, rtol=1e-9)
    assert (
        distance(*(critical_curve(inclination=i, **hole) for i in (inclination, 180 - inclination)))
        < 1e-9
    )


def test_edge_on_is_the_limit_of_nearly_so():
    movie = ip.simulate(small(8, 24, 24))
    nearly, exactly = (
        ip.trace(movie, camera={"inclination": i, "pixels": 24, "light": "fast"})
        for i in (89.9, 90)
    )
    assert distance(exactly.brightness, nearly.brightness) < 0.1


def test_m87_is_bright_to_the_south_turns_clockwise_and_follows_its_light_curve():
    smaller = {"t": {"points": 256}, "r": {"points": 40}, "phi": {"points": 48}}
    movie = ip.simulate(ROOT / "configs/m87.yaml", grid=smaller)
    images = ip.trace(movie, camera={"pixels": 48, "times": {"points": 200}})
    images.save("m87.hdf5")
    with ip.load("m87.hdf5") as sky:
        frames = sky.brightness[()]
    west, north = np.ix_(*[np.arange(frames.shape[1]) - (frames.shape[1] - 1) / 2] * 2)
    place = west + 1j * north
    on_the_ring = (np.abs(place) > 6) & (np.abs(place) < 12)
    brightest = np.sum(frames.mean(axis=0) * place * on_the_ring)
    assert np.degrees(np.angle(brightest * 1j)) == pytest.approx(0, abs=35)
    pattern = np.sum((frames - frames.mean(axis=0)) * on_the_ring * place**2, axis=(1, 2))
    turn = np.angle(np.vdot(pattern[:-1], pattern[1:]))
    assert turn < -0.05
    nights = [57848, 57854, 57900, 57940]
    data = ip.observe(images, observation={"nights": nights, "thermal_noise": False})
    short, curve = data.rows(np.hypot(data.u, data.v) < 3e6), light_curve_table(images)
    assert set(short.mjd + short.time // 24) == set(nights)
    expected = np.interp(short.mjd + short.time / 24, curve.mjd, curve.flux)
    np.testing.assert_allclose(np.abs(short.visibility), expected, rtol=1e-4)
    assert np.ptp(expected) > 0.02


def brightening():
    """Over 800 M its flux rises evenly from 1 to 9."""
    frames = np.ones((9, 4, 4)) * np.arange(1, 10)[:, None, None]
    return ip.Movie.from_array(frames, t=(0, 900), observation={"flux": 5, "field_of_view": 0.1})


def test_nights_share_one_clock_in_memory_and_in_files(inoisy):
    sky = {"mass": 6.5e9, "nights": [57940, 57850], "times": 5}
    data = ip.observe(brightening(), observation=sky)
    flux = 1 + (data.time - 4) / (100 * 6.5e9 * 4.92549e-6 / 3600)
    np.testing.assert_allclose(np.abs(data.visibility), flux, rtol=2e-3)
    later = ip.observe(
        brightening(), observation=sky | {"nights": None, "mjd": 57940, "epoch": 57850 + 4 / 24}
    )
    second = data.rows(data.time > 24)
    np.testing.assert_allclose(second.visibility, later.visibility, rtol=1e-8)
    np.testing.assert_allclose(second.u, later.u, rtol=1e-8, atol=1)
    for name in ("a.uvfits", "a.csv"):
        data.save(name)
        assert ip.load(name).mjd == 57850
        np.testing.assert_allclose(ip.load(name).time, data.time, rtol=0, atol=2e-6)
    with pytest.raises(ip.InputError, match=r"from MJD 57860\.0000"):
        ip.observe(brightening(), observation=sky | {"epoch": 57860})


def test_what_is_doubtful_about_the_clock_is_said(inoisy):
    inoisy("run", save(small(observation={"times": 4, "field_of_view": 60})))

    def said(*keys):
        return inoisy(
            "observe", "small.h5", "--force", "--set", *(f"observation.{k}" for k in keys)
        ).err

    assert "warning: the movie starts anew at MJD 57940.1667" in said("mass=6.5e9", "mjd=57940")
    assert "anew" not in said("mass=6.5e9", "mjd=57940", "epoch=57940")
    assert "loops 78.8 times" in said("mass=4e6")
    assert "loops" not in said("flux=1")


def test_one_way_to_give_a_scale_replaces_the_other(inoisy):
    inoisy("run", save(small(observation={"field_of_view": 160, "mjd": 57851, "times": 4})))
    words = "observe", "small.h5", "--force", "--json", "--set", "observation.mass=4e6"
    stored = inoisy(*words, "observation.distance=8150", "observation.nights=[57850]").json
    assert not {"field_of_view", "mjd"} & stored["config"]["observation"].keys()
    by_width = ip.observe(
        "small.h5", observation={"mass": 4e6, "field_of_view": 96.888, "mjd": 57850}
    )
    assert distance(ip.load("small.uvfits").visibility, by_width.visibility) < 1e-4
    both = "observation.distance=8150", "observation.field_of_view=100"
    for order in (both, both[::-1]):
        assert "follows from the mass and distance" in inoisy(*words, *order, code=2).message
    with pytest.raises(ip.InputError, match="follows from"):
        ip.observe("small.h5", observation=SGRA | {"field_of_view": 100})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"distance": 8150}, "needs observation.mass"),
        ({"mass": 6.5e9, "distance": 16.8}, "in parsecs"),
        ({"epoch": 57850}, "needs observation.mass or .duration"),
        ({"nights": [57850], "mjd": 57850}, "keep one"),
        ({"nights": [57850, 57850]}, "each once"),
        ({"nights": [57850, 57851], "hours": [0, 30]}, "until the next"),
    ],
)
def test_bad_scales(keys, cause):
    with pytest.raises(ip.InputError, match=cause):
        ip.simulate(small(observation=keys))


def test_a_light_curve_as_a_table(inoisy):
    t = np.arange(360)
    flux = 1 + 0.2 * np.sin(2 * np.pi * t / 30) + 0.3 * (t >= 180) - 0.15
    sky = {"duration": 12, "flux": 2.5, "epoch": 57850.25}
    ip.Movie.from_array(flux[:, None, None] * np.ones((3, 3)), observation=sky).save("a.h5")
    facts = inoisy("light-curve", "a.h5", "--json").json
    assert facts["modulation_index"] == pytest.approx(np.hypot(0.2 / 2**0.5, 0.15))
    assert facts["modulation_index_3h"] == pytest.approx(0.2 / 2**0.5 * (1 / 0.85 + 1 / 1.15) / 2)
    assert "modulation index: 0.206" in inoisy("light-curve", "a.h5", "-o", "a.csv").out
    assert inoisy("light-curve", "a.h5").out == Path("a.csv").read_text()
    header, *rows = csv.reader(Path("a.csv").read_text().splitlines())
    assert header == ["time_h", "mjd", "flux_jy"]
    np.testing.assert_allclose(
        np.array(rows, float).T, [t / 30, 57850.25 + t / 720, 2.5 * flux], rtol=1e-12
    )


def test_a_picture_is_in_microarcseconds_and_janskys_with_north_up_and_a_beam():
    frames = np.zeros((3, 101, 101))
    frames[:, 50, 70] = 1
    sky = {"field_of_view": 202, "flux": 3, "position_angle": 60, "duration": 6}
    movie = ip.Movie.from_array(frames, observation=sky)
    axes = movie.plot("frame", frame=1, beam=20).axes[0]
    (image,) = axes.images
    values, (left, right, *_) = image.get_array(), image.get_extent()
    offsets = np.linspace(left + 1, right - 1, len(values))
    assert (axes.get_xlabel(), axes.get_title()) == ("east (µas)", "t = 2 h")
    assert values.sum() * 4 == pytest.approx(3, rel=1e-3)
    assert values.max() == pytest.approx(3 / (1.1331 * 20**2), rel=0.02)
    centre = [np.average(offsets, weights=values.sum(axis=a)) for a in (0, 1)]
    assert centre == pytest.approx([-40 * 0.75**0.5, 20], abs=0.2)
    assert axes.xaxis.get_major_formatter()(-50, 0) == "50"
    assert movie.plot("frame", units="grid").axes[0].get_xlabel() == "x"
    assert movie.plot("frame", range=(0, 1)).axes[0].images[0].get_array().sum() == pytest.approx(1)
    (line,) = movie.plot("light-curve").axes[0].lines
    np.testing.assert_allclose(line.get_xydata(), [[0, 3], [2, 3], [4, 3]])


@pytest.mark.parametrize("kind", ["box", "rings"])
def test_trace_says_how_much_of_the_flux_the_screen_leaves_out(inoisy, kind):
    space = {"r": {"points": 64, "range": [1.5, 30]}, "phi": {"points": 16}}
    if kind == "box":
        space = {name: {"points": 100, "range": [-25, 25]} for name in "xy"}
    config = {"grid": space, "model": "relativistic_disk", "brightness": {"amplitude": 0}}
    inoisy("run", save(config | {"camera": {"inclination": 60, "pixels": 40, "orders": 2}}))
    said = inoisy("trace", "small.h5").err
    wide = "--set", "camera.half_width=40", "camera.pixels=160"
    assert "leaves out" not in inoisy("trace", "small.h5", "-o", "wide.h5", *wide).err
    with ip.load("small_images.h5") as seen, ip.load("wide.h5") as whole:
        share = 100 * (1 - seen.light_curve[0] / whole.light_curve[0])
    assert float(said.split("leaves out about ")[1].split("%")[0]) == pytest.approx(share, abs=1)


def test_a_time_that_ends_in_zeros_gets_a_warning_that_names_open(inoisy):
    words = "run", save(small()), "--dry-run", "--set"
    assert "use open" in inoisy(*words, "grid.t.boundary=dirichlet").err
    assert "use open" not in inoisy(*words, "grid.t.boundary=open").err
