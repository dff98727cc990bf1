import numpy as np
import pytest
from helpers import distance, rings

import inoisy_py
from inoisy_py import InputError
from inoisy_py.config.emission import HotSpot
from inoisy_py.config.loading import load_config
from inoisy_py.models.gas import gas_of
from inoisy_py.raytrace import trace_rays
from inoisy_py.raytrace.hot_spots import path_of

ALONE = {"kind": "plain", "disk": 0}


@pytest.fixture(scope="module")
def disk():
    return inoisy_py.simulate(rings(span=(1.5, 15)))


@pytest.mark.parametrize(("light", "inclination"), [("slow", 60), ("fast", 60), ("slow", 140)])
def test_a_spot_is_where_kepler_puts_it_when_the_light_leaves(disk, light, inclination):
    spot = {"radius": 8, "azimuth": 40, "time": 5, "width": 1.5, "brightness": 3, "duration": 60}
    camera = {"inclination": inclination, "pixels": 24, "supersampling": 0, "light": light}
    camera["times"] = {"points": 3, "range": [-20, 100]}
    images = inoisy_py.trace(
        disk, black_hole={"spin": 0.5}, emission=ALONE, hot_spots={"a": spot}, camera=camera
    )
    screen = (np.arange(24) - 11.5) * 20 / 24
    rays = trace_rays(screen[:, None], screen, spin=0.5, inclination=inclination)
    for frame, time in zip(images.brightness, (-20, 20, 60), strict=True):
        since = time - 5 + rays.time * (light == "slow")
        centre = 8 * np.exp(1j * (np.radians(40) + since / (8**1.5 + 0.5)))
        away = np.abs(rays.radius * np.exp(1j * rays.azimuth) - centre)
        emitted = 3 * np.exp(-0.5 * (away / 1.5) ** 2 - 0.5 * (since / 60) ** 2)
        assert distance(frame, np.nansum(rays.redshift**3 * emitted, axis=0)) < 1e-4


def test_spots_add_to_the_turbulence(disk):
    spots, camera = {"a": {"radius": 7}, "b": {"radius": 9, "azimuth": 200}}, {"pixels": 12}
    both, alone, none = (
        inoisy_py.trace(disk, camera=camera, **sections).brightness[()]
        for sections in ({"hot_spots": spots}, {"hot_spots": spots, "emission": ALONE}, {})
    )
    assert distance(both - none, alone) < 1e-4


def test_inside_the_isco_a_spot_falls_as_the_gas_does():
    """Schwarzschild's plunge from the ISCO has u^r = −(6/r − 1)^(3/2)/3 and E = √(8/9)."""
    from scipy.integrate import quad

    def slowness(r):
        return (8 / 9) ** 0.5 / (1 - 2 / r) * 3 / (6 / r - 1) ** 1.5

    times = np.array([quad(slowness, r, 5)[0] for r in (5.5, 4, 2.5)])
    gas = gas_of(load_config(rings(black_hole={"spin": 0})))
    np.testing.assert_allclose(path_of(HotSpot(radius=5), gas, times)[0], [5.5, 4, 2.5], 1e-6)


def test_a_fallen_spot_goes_dark(disk):
    camera = {"pixels": 16, "times": {"points": 2, "range": [10, 410]}}
    spots = {"a": {"radius": 5}}
    images = inoisy_py.trace(
        disk, black_hole={"spin": 0}, emission=ALONE, hot_spots=spots, camera=camera
    )
    assert images.light_curve[1] < 1e-9 * images.light_curve[0]


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"hot_spots": {"radius": 6}}, "give each spot a name"),
        ({"hot_spots": {"a": {"radius": 0.5}}}, "hot_spots.a.radius"),
        ({"emission": ALONE}, "nothing shines"),
    ],
)
def test_bad_spots(disk, sections, words):
    with pytest.raises(InputError, match=words):
        inoisy_py.trace(disk, **sections)


def test_a_spot_over_a_disk_that_has_no_time_axis_can_be_observed(inoisy):
    inoisy("example", "hot_spot", "--copy")
    inoisy("run", "hot_spot.yaml")
    inoisy("trace", "hot_spot.h5", "--set", "camera.times.points=40", "camera.pixels=32")
    inoisy("observe", "hot_spot_images.h5")
    data = inoisy_py.load("hot_spot_images.uvfits")
    assert data.config["grid"]["t"]["points"] == 40
    assert np.abs(data.stokes_q).max() > 0.1
