import csv
import math

import numpy as np
import pytest
from helpers import distance, launch_many, needs_mpi, read, reference, rings, save, small
from hypothesis import given
from hypothesis import strategies as st

import inoisy_py
from inoisy_py import InputError, Movie
from inoisy_py.analysis import polarization_table
from inoisy_py.raytrace import polarize_rays, trace_rays

FIELD = (0.48, 0.64, 0.6)


def half_turns(degrees):
    return (np.asarray(degrees) + 90) % 180 - 90


@pytest.mark.parametrize("name", ["keplerian.csv", "plunging_and_hayward.csv"])
def test_every_reference_ray(name):
    lines = reference(f"polarization/{name}").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if line[0] != "#"))
    assert len(rows) >= 40
    for text in rows:
        row = {key: float(value) for key, value in text.items() if key != "field"}
        rays = polarize_rays(
            row["alpha"],
            row["beta"],
            spin=row["spin"],
            charge=row["charge"],
            inclination=row["inclination_deg"],
            magnetic_field=[row["b_r"], row["b_phi"], row["b_z"]],
        )
        evpa, sin_pitch, path = (part[int(row["order"])] for part in rays)
        found = half_turns(evpa - row["evpa_deg"]), sin_pitch, path
        assert found == pytest.approx((0, row["sin_zeta"], row["path"]), abs=1e-6)


@given(st.floats(5, 80), st.booleans(), st.floats(0, 6.3), st.floats(0.3, 2.8), st.floats(0, 6.3))
def test_far_out_the_electric_vector_is_normal_to_the_projected_field(i, below, psi, theta, phi):
    """Flat space and gas at rest, from either side of the disk."""
    inclination = 180 - i if below else i
    c, s = math.cos(math.radians(inclination)), math.sin(math.radians(inclination))
    right, up, to_us = np.array([[1, 0, 0], [0, c, s], [0, -s, c]])
    outwards, around = np.array([[np.cos(psi), np.sin(psi), 0], [-np.sin(psi), np.cos(psi), 0]])
    parts = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    electric = np.cross(to_us, parts @ np.array([outwards, around, [0, 0, 1]]))
    place = 1e6 * outwards
    rays = polarize_rays(
        place @ right, place @ up, spin=0.5, inclination=inclination, magnetic_field=parts
    )
    found = rays.sin_pitch[0] * np.exp(2j * np.radians(rays.evpa[0]))
    wanted = (electric @ up - 1j * electric @ right) ** 2 / np.linalg.norm(electric)
    assert abs(found - wanted) < 0.01
    assert rays.path[0] == pytest.approx(1 / abs(c), rel=0.01)


def even_disk():
    return Movie.from_array(np.ones((8, 8)), x=(-40, 40), y=(-40, 40))


@pytest.mark.parametrize("inclination", [53, 127])
def test_pixels_are_the_formula_at_the_rays(inclination):
    hole, screen = {"spin": 0.8, "charge": 0.5}, (np.arange(24) - 11.5) * 20 / 24
    emission = {"kind": "synchrotron", "spectral_index": 0.5, "polarization_fraction": 0.6}
    camera = {"inclination": inclination, "pixels": 24, "supersampling": 0, "keep_orders": True}
    images = inoisy_py.trace(even_disk(), black_hole=hole, emission=emission, camera=camera)
    where = {"alpha": screen[:, None], "beta": screen, "inclination": inclination} | hole
    rays, light = trace_rays(**where), polarize_rays(**where, magnetic_field=FIELD)
    x, y = rays.radius * np.cos(rays.azimuth), rays.radius * np.sin(rays.azimuth)
    lit = (np.minimum(x, y) >= -40) & (np.maximum(x, y) < 30)
    i = np.where(lit, rays.redshift**3.5 * light.sin_pitch**1.5 * light.path, 0)
    p = np.where(lit, 0.6 * i * np.exp(2j * np.radians(light.evpa)), 0)
    images.save("images.h5")
    wanted = {"data_env": i.sum(0), "stokes_q": p.real.sum(0), "stokes_u": p.imag.sum(0)}
    for name, values in (wanted | {"order_1_q": p[1].real, "order_1_u": p[1].imag}).items():
        assert distance(read("images.h5", f"data/{name}")[0], values) < 1e-5


@pytest.mark.parametrize(("field", "phase"), [((0, 1, 0), 1), ((1, 0, 0), -1)])
def test_a_round_face_on_image_has_only_the_second_mode(field, phase):
    """A toroidal field gives radial ticks. Aberration twists those of a radial one a little."""
    camera = {"inclination": 0, "pixels": 32, "orders": 1, "half_width": 30}
    emission = {"kind": "synchrotron", "magnetic_field": field}
    curve = polarization_table(inoisy_py.trace(even_disk(), emission=emission, camera=camera))
    assert curve.net[0] < 0.01
    assert curve.resolved[0] == pytest.approx(0.7, abs=0.01)
    assert curve.beta_2[0] == pytest.approx(0.7 * phase, abs=0.15)


def test_the_numbers_of_known_patterns(inoisy):
    west, north = np.ix_(*[np.arange(41) - 20.0] * 2)
    ring, azimuth = np.exp(-((np.hypot(west, north) - 12) ** 2) / 4), np.arctan2(-west, north)
    evpa = np.array([azimuth + np.radians(25), 0 * azimuth + np.radians(10)])
    p = 0.4 * ring * np.exp(2j * evpa)
    sky = {"position_angle": 30, "field_of_view": 82}
    movie = Movie.from_array([ring] * 2, stokes_q=p.real, stokes_u=p.imag, observation=sky)
    curve = polarization_table(movie)
    np.testing.assert_allclose([curve.net, curve.resolved], [[0, 0.4], [0.4, 0.4]], atol=1e-4)
    np.testing.assert_allclose(curve.beta_2, [0.4 * np.exp(1j * np.radians(50)), 0], atol=1e-4)
    assert curve.evpa[1] == pytest.approx(40)
    blurred = polarization_table(movie, beam=40)
    assert blurred.resolved[0] < 0.25
    assert blurred.resolved[1] == pytest.approx(0.4, 1e-3)
    movie.save("mine.h5")
    assert inoisy("polarization", "mine.h5", "--json").json["net"] == pytest.approx(0.2, abs=1e-4)


def test_plain_light_is_the_default_and_has_no_polarization(inoisy):
    disk, camera = inoisy_py.simulate(small()), {"pixels": 12}
    plain = inoisy_py.trace(disk, emission="plain", camera=camera)
    assert np.array_equal(plain.brightness, inoisy_py.trace(disk, camera=camera).brightness)
    with pytest.raises(InputError, match="synchrotron"):
        plain.stokes_q  # noqa: B018
    plain.save("plain.h5")
    assert "synchrotron" in inoisy("polarization", "plain.h5", code=2).message


@pytest.mark.parametrize("field", [(0, 0, 0), (1, 0), (1, 0, math.nan)])
def test_a_field_needs_a_direction(field):
    with pytest.raises(InputError, match="magnetic_field"):
        polarize_rays(5, 5, spin=0, inclination=20, magnetic_field=field)


@needs_mpi
def test_the_same_on_any_number_of_ranks(inoisy):
    sky = {"gains": {"amplitude": 0.1, "phase": 90}, "scattering": "screen", "times": 3}
    sections = {"emission": "synchrotron", "hot_spots": {"flare": {"radius": 7, "width": 1}}}
    sky |= {"mass": 4e6, "distance": 8150, "hours": [8, 8.02], "thermal_noise": True}
    inoisy("run", save(rings(**sections, camera={"pixels": 16}, observation=sky)))

    def commands(name):
        yield "trace", "small.h5", "-o", f"{name}.h5"
        yield "observe", f"{name}.h5", "-o", f"{name}.uvfits"
        yield "photon-ring", "small.h5", "-o", f"{name}_ring.h5", "--max-baseline", 20

    for words in commands("one"):
        inoisy(*words)
    launch_many(commands("three"), 3)
    for name in ("data_env", "stokes_q", "stokes_u"):
        assert distance(read("three.h5", f"data/{name}"), read("one.h5", f"data/{name}")) < 1e-12
    for ending, name in (".uvfits", "stokes_u"), ("_ring.h5", "visibility"):
        one, three = (getattr(inoisy_py.load(n + ending), name) for n in ("one", "three"))
        assert distance(three, one) < 1e-6
