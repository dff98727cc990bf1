"""Every command on polar files, on rings and on pixels."""

import shutil

import h5py
import numpy as np
import pytest
from helpers import (
    distance,
    files,
    launch_many,
    meta,
    needs_mpi,
    polar,
    read,
    rings,
    save,
    small,
)
from scipy.ndimage import map_coordinates
from scipy.special import j0

import inoisy_py
from inoisy_py.interferometry import read_csv

KINDS = {"rings": rings(16, 24, 32, span=(1, 12)), "pixels": polar(small(16, 24, 24))}
BOX = "grid.x={points: 90, range: [-6, 6]}", "grid.y={points: 75, range: [-5, 5]}"


def test_a_file_on_rings_describes_itself_and_cannot_pass_for_a_box(inoisy):
    inoisy(
        "run", save(rings(6, 40, 12, span=(2, 8), brightness={"envelope": "flat", "amplitude": 0}))
    )
    with inoisy_py.load("small.h5") as movie:
        assert movie.field.shape == movie.shape == (6, 40, 12)
        np.testing.assert_allclose(movie.r, 2 * 4 ** (np.arange(40) / 40))
        np.testing.assert_allclose(movie.phi, np.arange(12) * np.pi / 6)
        np.testing.assert_allclose(movie.field.dims[1][0], movie.r)
        np.testing.assert_allclose(movie.light_curve, np.pi * 60 / 4 ** (1 / 40))
        assert movie.stats["var_raw"] == pytest.approx(movie.field[()].var(ddof=1))
        assert "x1start" not in movie.params
        with pytest.raises(inoisy_py.InputError, match="inoisy convert"):
            movie.x  # noqa: B018
    assert "r: 40 points on [2, 8), log spacing" in inoisy("info", "small.h5").out
    assert meta("small.h5")["format_version"] == 2


def test_a_polar_file_on_pixels_has_all_that_a_standard_one_has(inoisy):
    def contents(path):
        found = {}
        with h5py.File(path) as file:
            file.visititems(lambda name, item: found.update({name: getattr(item, "shape", None)}))
        return found

    inoisy("run", save(small()), "-o", "standard.h5")
    inoisy("run", "small.yaml", "--set", "field.scheme=polar")
    assert contents("standard.h5").items() <= contents("small.h5").items()
    assert meta("small.h5")["format_version"] == 1


@pytest.mark.parametrize("kind", KINDS)
def test_every_command_takes_it(inoisy, kind):
    inoisy("run", save(KINDS[kind] | {"observation": {"times": 8, "field_of_view": 100}}))
    inoisy("run", "small.h5", "-o", "again.h5")
    np.testing.assert_array_equal(read("again.h5"), read("small.h5"))
    assert "already there" in inoisy("run", "small.yaml", "--skip-existing").err
    for panel in ("overview", "cut", "profile", "visibility"):
        inoisy("plot", "small.h5", "--panel", panel, "--dpi", 20)
    inoisy("plot", "small.yaml", "--dpi", 20)
    inoisy("movie", "small.h5", "-o", "a.gif", "--frames", "0:2", "--height", 100)
    for what in ("light-curve", "spatial", "covariance", "visibility"):
        assert inoisy("spectrum", "small.h5", "--kind", what, "--json").json[0]["columns"]
    inoisy("trace", "small.h5", "-c", "small.yaml", "--set", "camera={pixels: 12, orders: 1}")
    inoisy("plot", "small_images.h5", "--panel", "frame", "--dpi", 20, "--set", "camera.orders=1")
    inoisy("observe", "small_images.h5")
    inoisy("observe", "small.h5", "--export", "movie.hdf5")
    assert (
        "standard stencil" in inoisy("modes", "small.h5", "--count", 2, "--project", "small.h5").err
    )
    inoisy("plot", "small_modes.h5", "--dpi", 20)
    quick = "inference={pixels: 8, modes: 20, harmonics: 2, fit: {flow_angle: {points: 3}}}"
    for data in ("small.h5", "small.uvfits", "small_images.uvfits"):
        result = inoisy("infer", data, "--force", "-o", "fit.h5", "--json", "--set", quick).json
        assert result["lens"] == ("images" in data)
    inoisy("run", "fit.h5")
    assert np.isfinite(read("fit_run.h5", "data/data_env")).all()


def test_dry_run_reports_the_variance_and_is_still_a_config(inoisy):
    save(KINDS["rings"])
    rows = inoisy("run", "small.yaml", "--dry-run", "--json").json["variance"]
    assert [rows[0]["radius"], len(rows)] == [1, 7]
    assert all(0.5 < row["share"] < 1.02 for row in rows)
    text = inoisy("run", "small.yaml", "--dry-run").out
    assert f"r = 1        {rows[0]['share']:4.0%}" in text
    with open("again.yaml", "w") as file:  # noqa: PTH123
        file.write(text)
    inoisy("run", "again.yaml")
    rough = "--set", "field.equation=advection-diffusion"
    assert "infinite" in inoisy("run", "small.yaml", "--dry-run", *rough).out


def test_a_grid_too_coarse_for_the_disk_gets_a_warning(inoisy):
    config = rings(8, 30, 32, span=(1, 1000))
    config["grid"]["t"]["range"] = [0, 1e4]
    assert "ring's pattern (down to 3.6) is below the step" in inoisy("run", save(config)).err
    assert "warning" not in inoisy("run", save(KINDS["rings"]), "--force").err
    assert (
        "lengthen grid.t.range"
        in inoisy("run", "small.yaml", "--dry-run", "--set", "grid.t.range=[0,2]").err
    )


def paint(path, contrast):
    """Put a known pattern, contrast(t, r, φ), under the file's own envelope."""
    with h5py.File(path, "r+") as file:
        t, a, b = np.ix_(*(scale[0][()] for scale in file["data/data_env"].dims))
        r, phi = (a, b) if "grid/r" in file else (np.hypot(a, b), np.arctan2(b, a))
        values = contrast(t, np.maximum(r, 0.5), phi) + 0 * t
        file["data/data_raw"][...] = values
        file["data/data_env"][...] = values * file["flow/envelope"][()]


def spiral(t, r, phi):
    """Turns with the default disk, by up to half a wave per unit of time outside r = 2."""
    return 1 + 0.5 * np.cos(6 * (phi - t * r**-1.5 + 2.5307 * np.log(r)))


def test_convert_resamples_a_known_pattern(inoisy):
    envelope = {"envelope": {"kind": "gaussian", "width": 3}}
    inoisy("run", save(rings(3, 80, 32, span=(1, 7), brightness=envelope)))
    paint("small.h5", lambda t, r, phi: spiral(t / 100, r, phi))
    inoisy("convert", "small.h5", "--set", *BOX)
    with inoisy_py.load("small_xy.h5") as movie:
        t, x, y = np.ix_(movie.t, movie.x, movie.y)
        r = np.maximum(np.hypot(x, y), 0.1)
        expected, on, off = (
            spiral(t / 100, r, np.arctan2(y, x)),
            (r[0] > 1) & (r[0] < 6.8),
            (r[0] < 0.98) | (r[0] > 7),
        )
        np.testing.assert_allclose(movie.field[()][:, on], expected[:, on], atol=1e-3)
        bright = expected * np.exp(-(r**2) / 18)
        np.testing.assert_allclose(movie.brightness[()][:, on], bright[:, on], atol=1e-3)
        assert not movie.brightness[()][:, off].any()
        assert movie.light_curve == pytest.approx(movie.brightness[()].sum((1, 2)) * (2 / 15) ** 2)
        assert (movie.params["x2start"], movie.params["nj"]) == (-5, 90)
    assert "x and y already" in inoisy("convert", "small_xy.h5", code=2).message
    assert (
        "exists, but"
        in inoisy("run", "small.yaml", "-o", "small_xy.h5", "--skip-existing", code=2).message
    )


def test_convert_says_when_its_grid_misses_the_light(inoisy):
    inoisy("run", save(rings(2, 60, 16, span=(0.5, 2000))))
    assert "of their flux" in inoisy("convert", "small.h5").err
    assert inoisy("observe", "small.h5", "--export", "e.hdf5").err.count("of their flux") == 1
    narrow = "--force", "--set", "grid.x.range=[-2,2]", "grid.y.range=[-2,2]"
    assert "of the rings' flux" in inoisy("convert", "small.h5", *narrow).err
    wide = "grid.x.range=[-20,20]", "grid.y.range=[-20,20]"
    assert "warning" not in inoisy("convert", "small.h5", "--force", "--set", *wide).err
    away = "--set", "grid.x.range=[5000,6000]"
    assert "no node" in inoisy("convert", "small.h5", "-o", "none.h5", *away, code=2).message
    assert "none.h5" not in files()


def disk_between_frames(kind, frames, boundary="periodic", **sections):
    axis = {"points": 160, "range": [-8, 8]}
    space = {"r": {"points": 80, "range": [1, 9]}, "phi": {"points": 96}}
    grid = {"t": {"points": frames, "range": [0, 48], "boundary": boundary}}
    grid |= space if kind == "rings" else {"x": axis, "y": axis}
    return polar({"grid": grid, "model": "disk"} | sections)


@pytest.mark.parametrize("kind", KINDS)
def test_trace_and_observe_follow_a_turning_pattern_under_an_envelope_that_stays(inoisy, kind):
    x, y = np.ogrid[-9:9:90j, -9:9:90j]
    np.save("blob.npy", np.exp(-((x - 4) ** 2 + y**2)) * (np.hypot(x, y) > 2))
    image = {"kind": "image", "file": "blob.npy", "x_range": [-9, 9], "y_range": [-9, 9]}
    camera = {"pixels": 40, "half_width": 7, "orders": 1, "light": "fast"}
    sections = {"brightness": {"envelope": image}, "camera": camera, "observation": {"times": 7}}
    for frames in (12, 85):
        config = disk_between_frames(kind, frames, "open", **sections)
        # Both end at t = 44, and the finer one has a frame at each of the seven times.
        config["grid"]["t"]["range"] = [0, 44 * frames / (frames - 1)]
        inoisy("run", save(config), "-o", f"{frames}.h5")
        paint(f"{frames}.h5", spiral)
        inoisy("trace", f"{frames}.h5", "--set", "camera.times={points: 7, range: [0, 44]}")
        inoisy("observe", f"{frames}.h5", "-o", f"{frames}.csv")
    coarse, fine = (read(f"{n}_images.h5", "data/data_env") for n in (12, 85))
    assert distance(fine[1], fine[0]) > 0.3
    assert distance(coarse, fine) < 0.01
    coarse, fine = (read_csv(f"{n}.csv").visibility for n in (12, 85))
    assert distance(coarse / coarse[0], fine / fine[0]) < 0.005


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_every_2_m_is_3_times_better_followed_than_blended(inoisy, kind):
    """Face-on, midway between frames, where the image shows r = 3."""
    camera = {"inclination": 0, "pixels": 100, "half_width": 5, "orders": 1, "light": "fast"}
    phi = np.arange(128) * np.pi / 64

    def harmonics(path, start):
        inoisy(
            "trace",
            path,
            "--force",
            "-o",
            "i.h5",
            "--set",
            f"camera.times={{points: 24, range: [{start}, {start + 48}]}}",
        )
        circle = 39 * np.array([np.cos(phi), np.sin(phi)]) + 49.5
        return np.fft.rfft([map_coordinates(i, circle) for i in read("i.h5", "data/data_env")])[
            :, :17
        ]

    sections = {"camera": camera, "brightness": {"standardize": "none"}}
    for frames in (24, 192):
        inoisy("run", save(disk_between_frames(kind, frames, **sections)), "-o", f"{frames}.h5")
    truth, followed, at_frames = (
        harmonics("192.h5", 1),
        harmonics("24.h5", 1),
        harmonics("24.h5", 0),
    )
    blended = (at_frames + np.roll(at_frames, -1, axis=0)) / 2
    assert distance(blended, truth) > 3 * distance(followed, truth)


@pytest.mark.parametrize("kind", KINDS)
def test_a_steady_disk_is_traced_as_on_the_standard_grid(inoisy, kind):
    sections = {"brightness": {"amplitude": 0}, "camera": {"pixels": 24, "half_width": 6}}
    config = disk_between_frames(kind, 2, **sections)
    inoisy("run", save(config), "-o", "polar.h5")
    config = disk_between_frames("pixels", 2, **sections) | {"field": {}}
    inoisy("run", save(config), "-o", "standard.h5")
    for name in ("polar", "standard"):
        inoisy("trace", f"{name}.h5", "--set", "camera.weights=[1,0,0]")
    images = [read(f"{name}_images.h5", "data/data_env") for name in ("polar", "standard")]
    assert distance(*images) < 0.005


def test_rings_over_decades_are_observed_without_pixels(inoisy):
    brightness = {"envelope": {"kind": "ring", "width": 1}, "amplitude": 0}
    sky = {"times": 3, "field_of_view": 8000}
    inoisy(
        "run", save(rings(2, 250, 64, span=(0.05, 1000), brightness=brightness, observation=sky))
    )
    assert "warning" not in inoisy("observe", "small.h5", "-o", "a.csv").err
    data, r = read_csv("a.csv"), np.linspace(0, 40, 4000)
    cycles = np.hypot(data.u, data.v) * np.radians(4e-6 / 3600)
    expected = j0(2 * np.pi * np.outer(cycles, r)) @ (r**4 * np.exp(-r)) / np.sum(r**4 * np.exp(-r))
    np.testing.assert_allclose(data.visibility, 2 * expected, atol=1e-4)
    wide = "--set", "observation.field_of_view=80000"
    assert "resolves single cells" in inoisy("observe", "small.h5", *wide).err


def test_rings_and_their_conversion_give_the_same_visibilities(inoisy):
    brightness = {"envelope": {"kind": "gaussian"}}
    inoisy(
        "run",
        save(rings(8, 150, 64, span=(0.05, 10), brightness=brightness, observation={"times": 5})),
    )
    inoisy(
        "convert",
        "small.h5",
        "--set",
        *(f"grid.{a}={{points: 800, range: [-9.9875, 10.0125]}}" for a in "xy"),
    )
    for name in ("small", "small_xy"):
        inoisy("observe", f"{name}.h5", "-o", f"{name}.csv", "--set", "observation.pixel=point")
    ours, theirs = (read_csv(f"{name}.csv").visibility for name in ("small", "small_xy"))
    assert np.abs(ours.imag).max() > 0.02
    assert np.abs(ours - theirs).max() < 0.003


@needs_mpi
def test_ranks_trace_the_same_images(inoisy):
    camera = {"pixels": 16, "half_width": 6, "orders": 1, "inclination": 40}
    names = []
    for kind in KINDS:
        for boundary in ("periodic", "open"):
            names.append(f"{kind}_{boundary}")
            inoisy(
                "run",
                save(disk_between_frames(kind, 30, boundary, camera=camera)),
                "-o",
                f"{names[-1]}.h5",
            )
            inoisy("trace", f"{names[-1]}.h5")
            shutil.move(f"{names[-1]}_images.h5", f"{names[-1]}_alone.h5")
    launch_many([["trace", f"{name}.h5"] for name in names], 3)
    for name in names:
        assert (
            distance(*(read(f"{name}_{end}.h5", "data/data_env") for end in ("images", "alone")))
            < 1e-10
        )


def test_a_converted_file_has_its_own_axes_and_clock(inoisy):
    config = rings(8, 16, 16, observation={"times": 5})
    config["grid"]["t"] |= {"boundary": "open", "padding": 100}
    inoisy("run", save(config))
    inoisy("convert", "small.h5", "--set", *BOX)
    inoisy("convert", "small.h5", "-o", "slow.h5", "--set", *BOX, "grid.t.range=[0,200]")
    for name in ("small_xy", "slow"):
        inoisy("observe", f"{name}.h5", "-o", f"{name}.csv")
    assert distance(read_csv("slow.csv").visibility, read_csv("small_xy.csv").visibility) < 1e-6
    inoisy("modes", "small_xy.h5", "--count", 1, "--project", "small_xy.h5")
    grid = inoisy("info", "small_xy_modes.h5", "--json").json["config"]["grid"]
    assert (grid["x"]["range"], grid["t"]["padding"]) == ([-6, 6], 100)
