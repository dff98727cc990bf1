"""Slices through a volume, and its XDMF file."""

from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from helpers import read, save, volume
from PIL import Image

import inoisy_py
from inoisy_py.data.movie import changed, grid_of
from inoisy_py.data.slices import sliced


@pytest.mark.parametrize("angles", [64, 63])
def test_slices_show_the_values_in_their_planes(angles):
    movie = inoisy_py.simulate(volume(None, 40, 30, angles, (1, 10)), solver={"rtol": 0.1})
    r, theta, phi = np.ix_(movie.r, movie.theta, movie.phi)
    values = r * (np.sin(theta) * (np.cos(phi) + 2 * np.sin(phi)) - 3 * np.cos(theta))
    movie = changed(movie, arrays={"data_raw": values[None]})
    for plane, slope in (("equatorial", 2), ("meridional", -3)):
        cut = sliced(movie, plane)
        x, other = grid_of(cut).frame_points()
        inside = (np.hypot(x, other) > 1.1) & (np.hypot(x, other) < 9.5)
        np.testing.assert_allclose(cut.field[0][inside], (x + slope * other)[inside], atol=0.08)


def test_pictures_and_movies_show_both_slices(inoisy):
    config = save(volume(observation={"mass": 4e6, "distance": 8150}))
    inoisy("run", config)
    inoisy("plot", config)
    inoisy(
        "plot",
        "small.h5",
        "--panel",
        "strip",
        "--slice",
        "meridional",
        "--set",
        "observation.flux=1",
    )
    with inoisy_py.load("small.h5") as movie:
        assert movie.to_xarray().field.dims == ("t", "r", "theta", "phi")
        titles = [axes.get_title() for axes in movie.plot(frame=1).axes]
        assert titles[:2] == ["equatorial, t = 4", "meridional, t = 4"]
        assert movie.plot("frame", slice="meridional").axes[0].get_ylabel() == "z"
    inoisy("movie", "small.h5", "-o", "both.gif", "--height", 200)
    assert (Image.open("both.gif").size, Image.open("both.gif").n_frames) == ((480, 200), 6)


@pytest.mark.parametrize(
    "words",
    [
        ["observe"],
        ["infer"],
        ["spectrum", "--kind", "spatial"],
        ["photon-ring"],
        ["convert", "-o", "a.fits"],
        ["modes"],
    ],
)
def test_commands_for_images_refuse_a_volume(inoisy, words):
    inoisy("run", save(volume(observation={"mass": 4e6, "distance": 8150})))
    message = inoisy(words[0], "small.h5", *words[1:], code=2).message
    assert "volume" in message or "z axis" in message


def test_its_images_are_an_ordinary_movie(inoisy):
    sky = {"mass": 6.5e9, "distance": 16.8e6, "source": "m87"}
    inoisy("run", save(volume(observation=sky, camera={"pixels": 12, "half_width": 28})))
    inoisy("trace", "small.h5")
    for words in (
        ["observe"],
        ["light-curve"],
        ["convert", "-o", "a.fits"],
        ["plot", "--overlay", "critical-curve"],
    ):
        inoisy(words[0], "small_images.h5", *words[1:])
    inoisy("run", "small_images.h5", "-o", "again.h5")
    np.testing.assert_allclose(read("again.h5"), read("small.h5"))


def test_xdmf_points_to_every_frame_on_a_closed_mesh(inoisy, tmp_path):
    inoisy("run", save(volume()), "-o", "100% <a>.h5")
    (tmp_path / "views").mkdir()
    inoisy("convert", "100% <a>.h5", "-o", "views/a & b.xdmf")
    frames = ElementTree.parse("views/a & b.xdmf").findall("Domain/Grid/Grid")

    def values(item):
        name, dataset = item.text.split(":")
        with h5py.File(f"views/{name}") as file:
            assert item.get("Dimensions") == " ".join(map(str, file[dataset].shape))
            return file[dataset][()]

    assert [float(frame.find("Time").get("Value")) for frame in frames] == [0, 4, 8, 12, 16, 20]
    field = [values(frame.find("Attribute[@Name='field']/DataItem")) for frame in frames]
    np.testing.assert_array_equal(field, read("100% <a>.h5"))
    corners = values(frames[0].find("Geometry/DataItem"))
    np.testing.assert_array_equal(corners[:, :, 0], corners[:, :, -1])
    np.testing.assert_allclose(corners[-1, 0, 0], [0, 0, 24], atol=1e-5)
    assert "exists" in inoisy("convert", "100% <a>.h5", "-o", "views/a & b.xdmf", code=2).message
