import csv
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import files, nodes, reference, save, save_movie, small

from inoisy_py import InputError
from inoisy_py.interferometry import closure_amplitudes, closure_phases, read_csv, read_uvfits
from inoisy_py.interferometry.arrays import load_array

MICRO = np.radians(1e-6 / 3600)
RANGES = [(0, 8), (-80, 80), (-60, 60)]


def observed(inoisy, movie, *settings):
    inoisy(
        "observe",
        movie,
        "-o",
        "out.csv",
        "--force",
        "--set",
        *(f"observation.{s}" for s in settings),
    )
    return read_csv("out.csv")


def reference_rows():
    lines = reference("vlbi/eht2017_sgra_uv.csv").read_text().splitlines()
    return np.genfromtxt(
        [x for x in lines if x[0] != "#"], delimiter=",", names=True, dtype=None, encoding="ascii"
    )


def gaussian_movie():
    """24 by 12 µas at 30° east of north, 15 µas east and 8 µas south of the centre."""
    offset = (np.arange(64) - 31.5) * 2.5
    east, north = -offset[:, None] - 15, offset + 8
    along, across = east / 2 + north * 0.75**0.5, east * 0.75**0.5 - north / 2
    image = np.exp(-4 * np.log(2) * ((along / 24) ** 2 + (across / 12) ** 2))
    return save_movie(np.array([image] * 2), [(0, 1), (0, 5), (0, 5)])


def test_coverage_and_noise_are_those_of_eht_imaging(inoisy):
    rows, data = reference_rows(), observed(inoisy, gaussian_movie(), "times=16")
    ours = list(zip(data.time, data.station1, data.station2, strict=True))
    assert ours == list(zip(rows["ut_hours"], rows["station1"], rows["station2"], strict=True))
    theirs = rows["u_lambda"] + 1j * rows["v_lambda"]
    np.testing.assert_allclose(data.u + 1j * data.v, theirs, rtol=1e-4)
    np.testing.assert_allclose(data.sigma, rows["sigma_jy"], rtol=1e-6)


@pytest.mark.parametrize(("pixel", "suffix"), [("triangle", "_pix"), ("point", "")])
def test_visibilities_at_the_references_own_baselines(inoisy, pixel, suffix):
    rows = reference_rows()
    lines = [",".join(map(str, [*row.tolist()[1:6], 0, 0, 1])) for row in rows]
    Path("uv.csv").write_text("#SRC:SGRA,DATE(MJD):57850,FREQ:226.19GHz\n" + "\n".join(lines))
    data = observed(inoisy, gaussian_movie(), "coverage=uv.csv", "flux=1", f"pixel={pixel}")
    np.testing.assert_allclose(
        data.visibility, rows[f"re{suffix}"] + 1j * rows[f"im{suffix}"], rtol=0, atol=1e-6
    )


def moving_point():
    """One bright pixel per frame, on a grid that is not square."""
    movie = np.zeros((8, 32, 24))
    movie[range(8), 3 * np.arange(8), 20 - np.arange(8)] = 1
    return save_movie(movie, RANGES)


def point_visibility(data, k):
    east, north = -(3 * k - 15.5) * 5 * MICRO, (20 - k - 11.5) * 5 * MICRO
    return 2 * np.exp(2j * np.pi * (data.u * east + data.v * north))


@pytest.mark.parametrize(
    ("settings", "hours_per_frame"), [((), 11.5 / 8), (("mass=4.1e8",), 4.1e8 * 4.92549e-6 / 3600)]
)
def test_x_is_west_y_is_north_and_time_is_interpolated(inoisy, settings, hours_per_frame):
    data = observed(inoisy, moving_point(), "pixel=point", "times=50", "source=M87", *settings)
    k, share = np.divmod((data.time - 4) / hours_per_frame, 1)
    expected = (1 - share) * point_visibility(data, k % 8) + share * point_visibility(
        data, (k + 1) % 8
    )
    np.testing.assert_allclose(data.visibility, expected, atol=1e-4)


def test_baselines_of_a_source_at_the_pole(inoisy):
    Path("two.txt").write_text("A 2000000 0 6050000 100\nB -1000000 0 6290000 400 900 0.1 7\n")
    data = observed(
        inoisy,
        moving_point(),
        "array=two.txt",
        "source={ra: 3, dec: 90}",
        "hours=[0, 23.9345]",
        "times=4",
        "frequency=299792458e2",
    )
    uv = data.u + 1j * data.v
    np.testing.assert_allclose(uv, uv[0] / abs(uv[0]) * 3e8 * 1j ** np.arange(4), rtol=1e-4)
    np.testing.assert_allclose(data.sigma, np.sqrt(13e4 / (2 * 1856e6 * 60)) / 1.76)


def test_thermal_noise_is_seeded_and_has_the_stated_size(inoisy):
    noisy = "array=levis21", "thermal_noise=true"
    clean, first, again, other = (
        observed(inoisy, moving_point(), *s) for s in [noisy[:1], noisy, noisy, (*noisy, "seed=1")]
    )
    np.testing.assert_array_equal(first.visibility, again.visibility)
    a, b = ((data.visibility - clean.visibility) / clean.sigma for data in (first, other))
    np.testing.assert_allclose(
        np.cov([a.real, a.imag, b.real]), np.eye(3), atol=4 * np.sqrt(2 / len(a))
    )


def test_closures_ignore_station_gains_and_vanish_for_a_point(inoisy):
    t, x, y = nodes((8, 32, 24), RANGES)
    data = observed(
        inoisy,
        save_movie(np.exp(-(x**2 + y**2) / 90) + np.exp(-((x - 30 - t) ** 2 + y**2) / 40), RANGES),
        "times=8",
    )
    gains = dict(
        zip(
            data.stations,
            np.exp(np.random.default_rng(0).standard_normal((8, 2)) @ [0.3, 2j]),
            strict=True,
        )
    )
    before = [closure(data) for closure in (closure_phases, closure_amplitudes)]
    errors = [
        gains[a] * np.conj(gains[b]) for a, b in zip(data.station1, data.station2, strict=True)
    ]
    spoiled = replace(data, visibility=data.visibility * errors).rows(slice(None, None, -1))
    for closure, expected in zip((closure_phases, closure_amplitudes), before, strict=True):
        np.testing.assert_allclose(closure(spoiled).value, expected.value, atol=1e-9)
        assert expected.value.std() > 0.1
    a, b, c = before[0].stations[0]
    first = {
        (i, j): v
        for t, i, j, v in zip(data.time, data.station1, data.station2, data.visibility, strict=True)
        if t == before[0].time[0]
    }
    first |= {(j, i): np.conj(v) for (i, j), v in first.items()}
    assert before[0].value[0] == pytest.approx(
        np.angle(first[a, b] * first[b, c] / first[a, c], deg=True)
    )
    inoisy(
        "observe",
        moving_point(),
        "--closures",
        "c.csv",
        "--set",
        "observation={times: 8, pixel: point}",
    )
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    np.testing.assert_allclose(
        [float(r["value"]) for r in rows], [r["kind"] == "amplitude" for r in rows], atol=1e-8
    )


def test_export_has_north_at_the_top_and_east_at_the_left(inoisy):
    inoisy("observe", moving_point(), "--export", "e.hdf5")
    with h5py.File("e.hdf5") as file:
        assert np.argwhere(file["I"][1]).tolist() == [[23 - 19, 3]]
        assert file["I"][1].sum() == pytest.approx(2)
        np.testing.assert_allclose(file["times"], 4 + np.arange(8) * 11.5 / 8, rtol=0, atol=3e-6)
        seen = read_uvfits("movie.uvfits").time
        assert file["times"][0] < seen.min()
        assert file["times"][-1] > seen[seen < 14.1].max()
        assert float(file["header"].attrs["psize"]) == pytest.approx(5 * MICRO)


def test_a_traced_movie_can_be_observed_described_and_drawn(inoisy):
    inoisy("run", save(small(camera={"pixels": 32}, observation={"flux": 3, "times": 9})))
    inoisy("trace", "small.h5")
    inoisy("observe", "small_images.h5")
    data = read_uvfits("small_images.uvfits")
    assert np.abs(data.visibility[np.hypot(data.u, data.v) < 1e7]).mean() == pytest.approx(
        3, rel=0.2
    )
    assert (
        inoisy("info", "small_images.uvfits", "--json").json["config"]["observation"]["flux"] == 3
    )
    assert data.config["grid"]["x"]["points"] == 32
    assert data.config["inference"]["envelope"] == "recover"
    for flag in ("--export", "--closures"):
        words = "-c", "small.yaml", flag, "small.yaml", "--force"
        assert "is an input" in inoisy("observe", "small_images.h5", *words, code=2).message
    assert (
        Path(inoisy("plot", "small_images.uvfits", "--dpi", 30).out.strip()).stat().st_size > 5000
    )


def test_the_built_in_array_is_the_published_one():
    assert load_array("levis21") == load_array(str(reference("vlbi/stations_21.txt")))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A 6371 0 0 9", "in metres"),
        ("B 6371000 0 0 9", "new name"),
        ("A 6371000 0 0 0", "above zero"),
        ("A 6371000 0 0", "column 5"),
    ],
)
def test_bad_array_files(row, cause):
    Path("a.txt").write_text(f"# name X Y Z SEFD\nB 0 6371000 0 100\n{row}\nC 0 0 6371000 100\n")
    with pytest.raises(InputError, match=f"a.txt:3: .*{cause}"):
        load_array("a.txt")


def test_a_source_that_never_rises_is_refused(inoisy):
    outcome = inoisy("observe", moving_point(), "--set", "observation.elevation=[88, 89]", code=2)
    assert "no two stations" in outcome.message
    assert files() == ["movie.h5"]
