"""The EHT's tables as others write them, and arrays with a station in space."""

from pathlib import Path

import numpy as np
import pytest
from helpers import save, small
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from inoisy_py import InputError
from inoisy_py.config.observation import Orbit
from inoisy_py.interferometry import read_csv, read_uvfits
from inoisy_py.interferometry.orbits import orbit_positions

COLUMNS = {
    "time(UTC)": [1.5, 1.5, 2.5],
    "T1": ["A", "A", "B"],
    "T2": ["B", "C", "C"],
    "U(lambda)": [1e9, 2e9, 3e9],
    "V(lambda)": [4e9, 5e9, 6e9],
    "Iamp(Jy)": [1, 2, 3],
    "Iphase(d)": [0, 90, 180],
    "Isigma(Jy)": [0.1, 0.2, 0.3],
}
GM = 3.986004418e14


def write(name, columns, between):
    first = "# " + between.join(["SRC:BLOB", "DATE(MJD):58000", "FREQ:230.0GHz"])
    rows = [between.join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    Path(name).write_text("\n".join([first, "# " + between.join(columns), *rows]) + "\n")
    return name


@given(st.permutations([*COLUMNS, "Elev1(d)"]), st.sampled_from([",", " ", "\t"]))
def test_columns_are_found_by_their_names(order, between):
    columns = {name: COLUMNS.get(name, [7, 8, 9]) for name in order}
    data = read_csv(write("table.csv", columns, between))
    assert (list(data.station1), list(data.station2)) == (COLUMNS["T1"], COLUMNS["T2"])
    np.testing.assert_allclose(data.visibility, [1, 2j, -3], 0, 1e-12)
    wanted = [COLUMNS[name] for name in ("time(UTC)", "U(lambda)", "V(lambda)", "Isigma(Jy)")]
    np.testing.assert_array_equal([data.time, data.u, data.v, data.sigma], wanted)


def test_another_unit_is_refused():
    columns = {name.replace("(d)", "(rad)"): values for name, values in COLUMNS.items()}
    with pytest.raises(InputError, match="iphase is in rad"):
        read_csv(write("table.csv", columns, ","))


def test_a_text_table_of_an_unknown_source(inoisy):
    assert "unknown" in inoisy("info", write("table.txt", COLUMNS, " ")).out
    observation = {"coverage": "table.txt", "source": {"ra": 5, "dec": -20}}
    inoisy("run", save(small(observation=observation)))
    inoisy("observe", "small.h5")
    data = read_uvfits("small.uvfits")
    assert (len(data), data.ra, data.dec) == (3, pytest.approx(5), pytest.approx(-20))


def test_a_station_in_space_needs_an_orbit(inoisy):
    """Seen from above the pole, one on the axis and one on a circle are a radius apart."""
    Path("array.txt").write_text("POLE 0 0 6357000 100\nSAT 0 0 0 9000\n")
    observation = {"array": "./array.txt", "source": {"ra": 0, "dec": 90}, "elevation": [10, 91]}
    inoisy("run", save(small(observation=observation | {"frequency": 299792458, "times": 20})))
    assert "observation.orbits: {SAT:" in inoisy("observe", "small.h5", code=2).message
    inoisy("observe", "small.h5", "--set", "observation.orbits={SAT: {radius: 26560}}")
    data = read_uvfits("small.uvfits")
    baseline = data.u + 1j * data.v
    np.testing.assert_allclose(abs(baseline), np.full(20, 26560e3), 1e-6)
    rate = np.diff(np.unwrap(np.angle(baseline))) / np.diff(3600 * data.time)
    np.testing.assert_allclose(abs(rate), (GM / 26560e3**3) ** 0.5, 1e-4)


def test_an_orbit_obeys_newton():
    """It starts at its periapsis, which is here the ascending node, on the y axis."""
    a, e, tilt = 30000e3, 0.7, np.radians(55)
    speed = (GM / a * (1 + e) / (1 - e)) ** 0.5
    start = [0, a * (1 - e), 0, -speed * np.cos(tilt), 0, speed * np.sin(tilt)]
    seconds = np.linspace(0, 70000, 30)

    def fall(_, state):
        return [*state[3:], *(-GM * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    path = solve_ivp(fall, (0, seconds[-1]), start, "DOP853", seconds, rtol=1e-11, atol=1e-6).y[:3]
    orbit = Orbit(radius=a / 1e3, eccentricity=e, inclination=55, node=90)
    np.testing.assert_allclose(orbit_positions(orbit, seconds), path.T, 0, 10)
