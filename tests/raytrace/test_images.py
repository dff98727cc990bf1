import numpy as np
import pytest
from helpers import (
    distance,
    launch,
    meta,
    needs_mpi,
    nodes,
    patched,
    read,
    save,
    save_movie,
    small,
)

import inoisy_py
from inoisy_py.config.loading import load_config
from inoisy_py.models import build_model
from inoisy_py.raytrace import trace_rays

BOX = [(0, 120), (-30, 30), (-25, 35)]
HOLE = "black_hole.spin=0.8", "black_hole.charge=0.5"


def steady(frames=3):
    t, x, y = nodes((frames, 300, 280), BOX)
    return save_movie(np.exp(-(x**2 + y**2) / 30) + 0 * t, BOX)


def trace(inoisy, field, *settings, name="data/data_env"):
    inoisy("trace", field, "-o", "out.h5", "--force", "--set", "camera.pixels=48", *settings)
    return read("out.h5", name)


def test_pixels_are_the_formula_at_the_rays(inoisy):
    """A source that is linear in t, x and y is interpolated exactly, but for the wrap in time."""
    t, x, y = nodes((24, 20, 16), [(-600, 600), *BOX[1:]])
    field = save_movie(900 + t + 3 * x - 2 * y, [(-600, 600), *BOX[1:]])
    settings = (
        "camera.supersampling=0",
        "camera.times={points: 2, range: [5, 25]}",
        "camera.weights=[1, 2, 3]",
    )
    found = trace(
        inoisy, field, *HOLE, *settings, "camera.inclination=53", "camera.keep_orders=true"
    )
    screen = (np.arange(48) - 23.5) * 20 / 48
    rays = trace_rays(screen[:, None], screen, spin=0.8, charge=0.5, inclination=53)
    x, y = rays.radius * np.cos(rays.azimuth), rays.radius * np.sin(rays.azimuth)
    inside = (x >= -30) & (x < 27) & (y >= -25) & (y < 31.25)
    orders = np.where(inside, rays.redshift**3 * (915 + rays.time + 3 * x - 2 * y), 0) * [
        [[1]],
        [[2]],
        [[3]],
    ]
    np.testing.assert_allclose(found[1], orders.sum(axis=0), rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(read("out.h5", "data/order_1")[1], orders[1], rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(read("out.h5", "grid/x"), screen, atol=1e-12)


def test_steady_source_looks_the_same_in_fast_and_slow_light_and_brighter_where_it_approaches(
    inoisy,
):
    slow, fast = (
        trace(inoisy, steady(), *HOLE, "camera.inclination=60", f"camera.light={light}")
        for light in ("slow", "fast")
    )
    assert distance(slow, fast) < 1e-13
    assert slow[:, :24].sum() > 2 * slow[:, 24:].sum()


def test_face_on_schwarzschild_image_is_round(inoisy):
    image = trace(
        inoisy, steady(), "camera.inclination=0", "camera.pixels=49", "camera.supersampling=0"
    )[0]
    for mirrored in (image.T, image[::-1], image[:, ::-1]):
        assert distance(mirrored, image) < 2e-3


def test_an_orbiting_spots_echo_comes_at_the_rays_delay(inoisy):
    box = [(0, 2 * np.pi * 8**1.5), (-12, 12), (-12, 12)]
    t, x, y = nodes((256, 96, 96), box)
    phase = t * 8**-1.5
    field = save_movie(np.exp(-((x - 8 * np.cos(phase)) ** 2 + (y - 8 * np.sin(phase)) ** 2)), box)
    trace(
        inoisy,
        field,
        "camera.inclination=0",
        "camera.keep_orders=true",
        "camera.orders=2",
        "camera.pixels=81",
    )
    b = np.linspace(5.2, 10, 5000)
    rays, passes = trace_rays(b, 0, spin=0, inclination=0, orders=2), []
    for n in (0, 1):
        ray = np.nanargmin(np.abs(rays.radius[n] - 8))
        curve = read("out.h5", f"data/order_{n}")[:, 41:, 40].sum(axis=1)
        arrival = -np.angle(np.fft.fft(curve)[1])
        passes.append(arrival - (rays.azimuth[n, ray] - rays.time[n, ray] * 8**-1.5))
        assert rays.time[0, ray] - rays.time[1, ray] > 10 or n == 0
    np.testing.assert_allclose(np.angle(np.exp(1j * np.array(passes))), 0, atol=0.01)


@pytest.mark.parametrize("inclination", [17, 75, 88])
def test_flux_of_each_order_converges_even_where_rings_are_thinner_than_a_pixel(
    inoisy, inclination
):
    fluxes = []
    for pixels in (40, 57, 300):
        settings = (
            f"camera.pixels={pixels}",
            f"camera.inclination={inclination}",
            "camera.keep_orders=true",
        )
        trace(inoisy, steady(1), *HOLE, *settings)
        fluxes.append([read("out.h5", f"data/order_{n}").sum() / pixels**2 for n in range(3)])
    np.testing.assert_allclose(fluxes[:2], [fluxes[2]] * 2, rtol=0.015)


def test_difference_is_slow_minus_fast_and_other_commands_take_it(inoisy):
    inoisy("run", save(small(32, 24, 24)))
    slow, fast, both = (
        trace(inoisy, "small.h5", f"camera.light={light}")
        for light in ("slow", "fast", "difference")
    )
    assert distance(both, slow - fast) < 1e-12
    assert distance(slow, fast) > 0.05
    assert "images from inoisy_py" in inoisy("info", "out.h5").out
    inoisy(
        "plot",
        "out.h5",
        "--dpi",
        30,
        "--overlay",
        "critical-curve",
        "isco",
        "inner-shadow",
        "photon-orbits",
    )
    inoisy("movie", "out.h5", "-o", "out.gif", "--frames", ":2")
    assert "slope" in inoisy("spectrum", "out.h5").out
    assert "not a disk" in inoisy("trace", "out.h5", code=2).message


@needs_mpi
@pytest.mark.parametrize("frames", [2, 7])
def test_ranks_share_the_work(inoisy, frames):
    inoisy(
        "run",
        save(small(200, 20, 20, camera={"pixels": 30, "times": {"points": frames}}), "c.yaml"),
        "--set",
        "grid.t.range=[0,900]",
    )
    inoisy("trace", "c.h5")
    # MPI counts bytes in 32 bits, so the rays must not be gathered whole.
    setup = """
from inoisy_py.parallel.mpi import MpiTeam
import pickle
def allgather(self, value, gather=MpiTeam.allgather):
    assert len(pickle.dumps(value)) < 20_000
    return gather(self, value)
MpiTeam.allgather = allgather
"""
    launch([*patched(setup), "trace", "c.h5", "-o", "three.h5"], 3)
    assert meta("three.h5")["ranks"] == 3
    for name in ("data/data_env", "data/lc_env"):
        assert distance(read("three.h5", name), read("c_images.h5", name)) < 1e-12


def test_a_field_that_is_not_periodic_lights_only_some_times(inoisy):
    config = small(20, 16, 16, camera={"pixels": 20})
    config["grid"]["t"] |= {"boundary": "neumann", "range": [0, 200]}
    inoisy("run", save(config))
    inoisy("trace", "small.h5")
    with inoisy_py.load("small_images.h5") as movie:
        assert movie.t[0] > 20
        assert movie.t[-1] < 200
    refused = inoisy("trace", "small.h5", "--force", "--set", "camera.times.range=[0,50]", code=2)
    assert "lights only" in refused.message
    assert "not 0 to 40; narrow camera.times.range" in refused.message


def test_warnings_and_the_missing_horizon(inoisy):
    inoisy("run", save(small(4, 40, 40, camera={"pixels": 16, "half_width": 6})))
    # The screen lies within the box, so all that is wrong is that it crops the disk.
    said = inoisy("trace", "small.h5").err
    assert said.count("warning") == said.count("the screen leaves out") == 1
    again = "trace", "small.h5", "--force", "--set"
    assert "sees past the field's box" in inoisy(*again, "camera.half_width=20").err
    naked = "black_hole.spin=0.8", "black_hole.charge=0.8"
    assert "0.6431" in inoisy(*again, *naked, code=2).message
    inoisy(*again, *naked, "black_hole.inner_radius=1.5")
    assert read("small_images.h5", "data/data_env").max() > 0
    inoisy("run", "small.yaml", "--force", "--set", "model.flow_angle=180")
    assert "turns against the gas" in inoisy(*again[:-1]).err


@pytest.mark.parametrize("spin", [0.8, -0.8])
def test_relativistic_disk_moves_with_the_gas_and_is_smooth_inside(spin):
    config = load_config(small(model="relativistic_disk", black_hole={"spin": spin}))
    r = np.linspace(0, 12, 2401)
    tensor = build_model(config, config.grid.build()).tensor(0 * r, 0 * r, r)
    assert (-tensor.vx[-1], tensor.vy[-1]) == pytest.approx((12 / (12**1.5 + spin), 0))
    assert tensor.vy[400] < -0.01
    assert max(np.abs(np.diff(v)).max() for v in (tensor.vx, tensor.vy)) < 0.005


def test_the_stored_config_stays_true_to_the_field(inoisy):
    inoisy(
        "run",
        save(small(model="relativistic_disk", black_hole={"spin": 0.9}, camera={"pixels": 8})),
    )
    outcome = inoisy("trace", "small.h5", "--set", "black_hole.spin=0.1", "seed=9")
    assert "black hole and gas of its run" in outcome.err
    assert "a new seed has no effect" in outcome.err
    with inoisy_py.load("small_images.h5") as movie:
        assert (movie.config["seed"], movie.config["black_hole"]["spin"]) == (0, 0.1)
