"""Gains, scattering, the Earth's shadow, and cross hands."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.io import fits
from helpers import distance, reference

import inoisy_py
from inoisy_py import Movie
from inoisy_py.interferometry import closure_amplitudes, closure_phases, scattering_kernel

MICRO = np.radians(1e-6 / 3600)
NODES = (np.arange(32) - 15.5) * 3


def blob(west=0.0, north=0.0, sigma=6.0):
    return np.exp(-0.5 * ((NODES[:, None] - west) ** 2 + (NODES - north) ** 2) / sigma**2)


def movie(**sky):
    """Two blobs, of which the western one is polarized at 20° from +y."""
    p = 0.5 * blob(12) * np.exp(2j * np.radians(20))
    sky = {"field_of_view": 96, "pixel": "point", "times": 8, "flux": 3} | sky
    total = blob(12) + 2 * blob(-9, 6)
    return Movie.from_array(total, stokes_q=p.real, stokes_u=p.imag, observation=sky)


def test_gains_leave_closures_and_polarization_fractions_unchanged():
    clean = inoisy_py.observe(movie(thermal_noise=True))
    data = inoisy_py.observe(movie(thermal_noise=True, gains={"amplitude": 0.3, "phase": 180}))
    assert distance(data.visibility, clean.visibility) > 1
    for closure in (closure_phases, closure_amplitudes):
        np.testing.assert_allclose(closure(data).value, closure(clean).value, 1e-8, 1e-8)
    np.testing.assert_allclose(data.stokes_u / data.visibility, clean.stokes_u / clean.visibility)
    np.testing.assert_allclose(
        abs(data.visibility) / data.sigma, abs(clean.visibility) / clean.sigma
    )


def test_gains_have_the_stated_spread_and_last_a_scan():
    sky = {"array": "levis21", "times": 288, "hours": [0, 24]}
    gains = {"amplitude": 0.1, "phase": 30, "scan": 10}
    clean, data = (inoisy_py.observe(movie(**sky, gains=g)) for g in (None, gains))
    logs = np.log(data.visibility / clean.visibility)
    assert logs.real.std() == pytest.approx(0.1 * 2**0.5, rel=0.05)
    assert np.degrees(logs.imag).std() == pytest.approx(30 * (2 / 3) ** 0.5, rel=0.05)
    assert 55 < np.degrees(abs(logs.imag)).max() < 60
    first = (data.station1 == data.station1[0]) & (data.station2 == data.station2[0])
    assert (abs(np.diff(logs[first][:5])) < 1e-9).tolist() == [True, False, True, False]
    other = inoisy_py.observe(movie(**sky, gains=gains, seed=7))
    assert abs(np.corrcoef(np.log(abs(other.sigma / clean.sigma)), logs.real)[0, 1]) < 0.15


def test_the_blur_is_eht_imagings():
    lines = reference("vlbi/scattering.csv").read_text().splitlines()
    rows = np.genfromtxt([x for x in lines if x[0] != "#"], delimiter=",", names=True)
    found = [scattering_kernel(row["u"], row["v"], row["frequency_hz"]) for row in rows]
    np.testing.assert_allclose(found, rows["kernel_approximate"], rtol=0, atol=1e-4)


def test_on_short_baselines_the_blur_is_the_published_gaussian():
    clean, data = (inoisy_py.observe(movie(scattering=kind)) for kind in ("none", "blur"))
    blur = scattering_kernel(data.u, data.v, data.frequency)
    np.testing.assert_allclose(data.stokes_q, blur * clean.stokes_q)
    for angle, fwhm in (81.9, 1380), (171.9, 703):
        east, north = 2e6 * np.sin(np.radians(angle)), 2e6 * np.cos(np.radians(angle))
        wanted = -((np.pi * fwhm * MICRO * 2e6) ** 2) / (4 * np.log(2))
        assert np.log(scattering_kernel(east, north, 29979245800)) == pytest.approx(wanted, 0.01)


def at(baselines, hours=8.0, **sky):
    """The movie, to be observed at these u + iv."""
    rows = inoisy_py.observe(movie()).rows(slice(len(baselines)))
    rows = replace(rows, u=baselines.real, v=baselines.imag, time=hours + 0 * rows.time)
    rows.save("rows.uvfits", force=True)
    return movie(coverage="rows.uvfits", **sky)


def test_a_screen_keeps_the_flux_and_adds_the_refractive_noise_of_first_order_theory():
    """Var V = Σ S(k)·(4π² k·(u − k))²·|V(u − k)|², for the spectrum S of the potential."""
    from inoisy_py.interferometry.scattering import deflection_spectrum

    baselines = np.array([1e3, 20e9, 20e9j, 14e9 + 14e9j])
    source = at(baselines, scattering="screen")
    values = np.array([inoisy_py.observe(source, seed=n).visibility for n in range(60)])
    np.testing.assert_allclose(values[:, 0], 3, rtol=0.08)
    east, north = np.ix_(*[np.arange(-60, 61) * 0.25e9] * 2)
    waves = np.exp(-24j * np.pi * MICRO * east) + 2 * np.exp(
        2j * np.pi * MICRO * (9 * east + 6 * north)
    )
    clear = abs(waves) * np.exp(-2 * (6 * np.pi * MICRO) ** 2 * (east**2 + north**2))
    blurred = clear * scattering_kernel(east, north, 226.19e9)
    for u, rms in zip(baselines[1:], values.std(axis=0)[1:], strict=True):
        k = u.real - east, u.imag - north
        coupling = 4 * np.pi**2 * (k[0] * east + k[1] * north) * blurred
        variance = np.sum(deflection_spectrum(*k, 226.19e9) * coupling**2) * 0.25e9**2
        assert rms == pytest.approx(variance**0.5, rel=0.25)


def test_a_screen_is_seeded_and_drifts_at_50_km_a_second():
    """A pattern that moves by an angle turns the long baselines' noise, here over minutes."""
    baselines = np.array([40e9, 40e9j])
    first, again, later = (
        inoisy_py.observe(at(baselines, hours, scattering="screen")).visibility
        for hours in (8, 8, 8.5)
    )
    assert np.array_equal(first, again)
    moved = 50e3 * 1800 / (2820 * 3.0857e16)
    turned = np.angle(later / first) / (2 * np.pi * 40e9 * moved)
    np.testing.assert_allclose(turned, [1, 0], atol=0.25)


def test_the_earth_hides_a_station_in_orbit():
    """Seen edge-on, an orbit is behind the Earth within asin(R/a) of its far point."""
    Path("array.txt").write_text("POLE 0 0 6357000 100\nSAT 0 0 0 9000\n")
    radius, hours = 12000, np.arange(2000) * 0.004
    sky = {"array": "./array.txt", "source": {"ra": 0, "dec": 90}, "elevation": [10, 91]}
    sky |= {"orbits": {"SAT": {"radius": radius, "inclination": 90}}}
    data = inoisy_py.observe(movie(**sky, hours=[0, 8], times=2000))
    phase = hours * 3600 * (398600.44 / radius**3) ** 0.5
    hidden = (np.sin(phase) < 0) & (radius * abs(np.cos(phase)) < 6371)
    assert hidden.sum() > 300
    assert np.sum(np.isin(np.arange(2000), np.rint(data.time / 0.004)) == hidden) <= 4


def test_q_and_u_are_on_the_sky_and_in_the_cross_hands():
    data = inoisy_py.observe(movie(position_angle=30))
    east, north = -12 * MICRO * np.cos(np.pi / 6), 12 * MICRO * np.sin(np.pi / 6)
    size = np.exp(-2 * (6 * np.pi * MICRO) ** 2 * (data.u**2 + data.v**2))
    shape = 0.5 * size * np.exp(2j * np.pi * (data.u * east + data.v * north))
    q, u = shape * np.cos(np.radians(100)), shape * np.sin(np.radians(100))
    np.testing.assert_allclose([data.stokes_q, data.stokes_u], [q, u], atol=1e-6)
    data.save("data.uvfits")
    with fits.open("data.uvfits") as file:
        hands = file[0].data.data.reshape(len(data), 4, 3) @ [1, 1j, 0]
        file[0].data.data[0, ..., 2, 2] = -1
        file.writeto("flagged.uvfits")
    np.testing.assert_allclose(hands[:, 2:].T, [q + 1j * u, q - 1j * u], atol=1e-6)
    back = inoisy_py.load("flagged.uvfits")
    assert np.isnan(back.stokes_q[0])
    np.testing.assert_allclose([back.stokes_q[1:], back.stokes_u[1:]], [q[1:], u[1:]], atol=1e-6)


def test_q_and_u_get_their_own_thermal_noise():
    sky = {"array": "levis21", "times": 32}
    clean, data = (inoisy_py.observe(movie(**sky, thermal_noise=on)) for on in (False, True))
    names = "visibility", "stokes_q", "stokes_u"
    noise = [(getattr(data, n) - getattr(clean, n)).real / data.sigma for n in names]
    np.testing.assert_allclose(np.cov(noise), np.eye(3), atol=0.12)


@pytest.mark.parametrize("name", ["movie.hdf5", "movie.fits"])
@pytest.mark.parametrize("angle", [0, 90])
def test_a_polarized_movie_is_observed_alike_from_every_format(name, angle):
    source = movie(position_angle=angle)
    source.save(name)
    direct = inoisy_py.observe(source)
    again = inoisy_py.observe(name, observation={"pixel": "point", "times": 8})
    for stokes in ("visibility", "stokes_q", "stokes_u"):
        assert distance(getattr(again, stokes), getattr(direct, stokes)) < 1e-5
    if name.endswith("hdf5"):
        with h5py.File(name) as file:
            evpa = np.degrees(np.arctan2(file["U"][0].sum(), file["Q"][0].sum())) / 2
        assert evpa % 180 == pytest.approx(20 + angle)
