import numpy as np
import pytest
from helpers import distance, rings, save
from scipy.integrate import trapezoid
from scipy.special import j0

import inoisy_py
from inoisy_py import InputError
from inoisy_py.analysis import autocorrelation
from inoisy_py.data.fringes import fringe_width
from inoisy_py.raytrace import critical_curve, trace_rays

MICRO = np.radians(1e-6 / 3600)
# M is 4 µas on the camera's 20 M.
SKY = {"field_of_view": 80, "flux": 1}


def steady(width=2.5, **sections):
    brightness = {"envelope": {"kind": "gaussian", "width": width}, "amplitude": 0}
    config = rings(None, 200, 8, (1.1, 20), brightness=brightness, observation=SKY)
    return inoisy_py.simulate(config | sections)


def test_face_on_it_is_the_hankel_transform_of_the_rays():
    disk = steady(black_hole={"spin": 0}, camera={"inclination": 0})
    ring = inoisy_py.photon_ring(disk, [30], max_baseline=200, outer_radius=18)
    b = np.union1d(np.linspace(0, 16, 8000), np.linspace(5.18, 5.25, 8000))
    rays = trace_rays(b, 0, spin=0, inclination=0)
    light = np.nan_to_num(rays.redshift**3 * np.exp(-0.5 * (rays.radius / 2.5) ** 2)) * b
    waves = j0(2 * np.pi * np.outer(ring.baselines * 4e9 * MICRO, b))
    wanted = np.array([trapezoid(order * waves, b) for order in light])
    for found, exact in zip(ring.visibility[:, 0, 0], wanted / wanted[:, 0].sum(), strict=True):
        assert np.abs(found - exact).max() < 3e-3 * exact[0]


def test_on_short_baselines_it_is_the_transform_of_the_images():
    """Of a turbulent disk with a spot, so that times, angles and signs all count."""
    brightness = {"envelope": {"kind": "gaussian", "width": 2}, "amplitude": 0.5}
    sections = {"brightness": brightness, "hot_spots": {"a": {"radius": 5, "width": 0.7}}}
    camera = {"inclination": 50, "pixels": 128, "times": {"points": 3}}
    disk = inoisy_py.simulate(rings(8, 32, 32, (1.2, 14), **sections, observation=SKY))
    ring = inoisy_py.photon_ring(disk, [20, 110], max_baseline=12, outer_radius=13, camera=camera)
    images = inoisy_py.trace(disk, camera=camera).brightness[()]
    screen = (np.arange(128) - 63.5) * 80 / 128 * MICRO * 1e9
    for n, angle in enumerate(np.radians(ring.angles)):
        along = screen[:, None] * np.cos(angle) + screen * np.sin(angle)
        waves = np.exp(-2j * np.pi * along[..., None] * ring.baselines)
        wanted = np.tensordot(images, waves) / images.sum(axis=(1, 2)).mean()
        assert distance(ring.visibility[:, n].sum(axis=0), wanted) < 0.01


@pytest.mark.parametrize("inclination", [17, 120])
def test_the_second_order_has_the_critical_curves_width(inclination):
    hole, angles = {"spin": 0.94}, np.radians([0, 45, 90])
    disk = steady(black_hole=hole, camera={"inclination": inclination})
    ring = inoisy_py.photon_ring(disk, np.degrees(angles), max_baseline=400)
    alpha, beta = critical_curve(**hole, inclination=inclination)
    wanted = [4 * np.ptp(alpha * np.cos(angle) + beta * np.sin(angle)) for angle in angles]
    np.testing.assert_allclose(ring.widths(order=2), wanted, rtol=0.01)
    np.testing.assert_allclose(ring.critical_widths, wanted, rtol=1e-4)


def test_fringes_give_a_thin_rings_diameter_and_noise_gives_none():
    cycles = np.linspace(2, 4, 300)
    assert fringe_width(cycles, abs(j0(np.pi * 9.7 * cycles)), 8, 15) == pytest.approx(9.7, 1e-3)
    assert np.isnan(fringe_width(cycles, 1 + np.random.default_rng(1).random(300), 8, 15))


@pytest.mark.parametrize(("inclination", "sense"), [(0, 1), (180, -1)])
def test_the_brightest_part_goes_round_with_a_spot(inclination, sense):
    quarter = np.pi / 2 * 6.5**1.5
    camera = {"inclination": inclination, "orders": 1, "times": {"points": 3}}
    camera["times"]["range"] = [0, 3 * quarter]
    sections = {"emission": {"kind": "plain", "disk": 0}, "hot_spots": {"a": {"radius": 6.5}}}
    disk = steady(black_hole={"spin": 0}, camera=camera, **sections)
    ring = inoisy_py.photon_ring(disk, max_baseline=5, observation={"position_angle": 30})
    np.testing.assert_allclose(np.diff(ring.brightest) % 360, [sense * 90 % 360] * 2, atol=0.5)
    image = inoisy_py.trace(disk, camera={"pixels": 40}).brightness[0]
    west, north = (np.sum(image * axis) for axis in np.ix_(*[np.arange(40) - 19.5] * 2))
    wanted = (30 + np.degrees(np.arctan2(-west, north))) % 360
    assert ring.brightest[0] == pytest.approx(wanted, abs=2)


def test_the_autocorrelation_of_a_wave():
    wave = 3 + np.cos(2 * np.pi * np.arange(400) / 20 + 1)
    wanted = np.cos(2 * np.pi * np.arange(201) / 20)
    np.testing.assert_allclose(autocorrelation(wave, periodic=True), wanted, atol=1e-12)
    np.testing.assert_allclose(autocorrelation(wave), wanted, atol=0.02)
    assert np.isnan(autocorrelation(np.ones(5))).all()


def test_the_command_its_files_and_its_picture(inoisy):
    brightness = {"envelope": {"kind": "gaussian", "width": 2}}
    inoisy("run", save(rings(span=(1.2, 12), brightness=brightness, observation=SKY)))
    words = "photon-ring", "small.h5", "--max-baseline", 60, "--angles", 0, 60
    widths = inoisy(*words, "--json").json["widths_uas"]
    ring = inoisy_py.load("small_photon_ring.h5")
    again = inoisy_py.photon_ring("small.h5", [0, 60], max_baseline=60)
    assert distance(ring.visibility, again.visibility) < 1e-6
    assert widths["order_2"] == pytest.approx(again.widths(2))
    assert ring.light_curve().mean() == pytest.approx(1, 1e-5)
    inoisy(*words, "-o", "means.csv")
    table = np.genfromtxt("means.csv", delimiter=",", skip_header=1)
    assert distance(table[:, 2].reshape(2, -1), ring.mean_amplitude()) < 1e-5
    assert "3 x 2 x 8 x" in inoisy("info", "small_photon_ring.h5").out
    inoisy("plot", "small_photon_ring.h5")
    assert "photon" in inoisy("trace", "small_photon_ring.h5", code=2).message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_baseline": 1e12}, "in Glambda"),
        ({"angles": []}, "one number or more"),
        ({"outer_radius": 1}, "at least"),
        ({"camera": {"inclination": 88}}, "85 to 95"),
        ({"black_hole": {"spin": 0.9, "charge": 1}}, "horizon"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(InputError, match=words):
        inoisy_py.photon_ring(steady(), **options)
