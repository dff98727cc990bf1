import tracemalloc
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from helpers import INOISY, ROOT, box, files, launch, nodes, reference, save, save_movie, small
from matplotlib.colors import LogNorm
from PIL import Image, ImageSequence

import inoisy_py
from inoisy_py import load
from inoisy_py.storage.text_files import csv_text

RANGES = [(0, 4), (-10, 20), (0, 20)]
GREEN = "--cmap", "summer_r", "--scale", "linear", "--range", 0, 1


def spot_movie(frames=4):
    """A spot at x = 15, y = 4, in the lower right, that fades."""
    t, x, y = nodes((frames, 30, 10), RANGES)
    return save_movie(1.0 * (np.abs(x - 15) < 2) * (np.abs(y - 4) < 1) / (1 + t), RANGES)


def spot_in(picture):
    """Its place as fractions of the frame from the left and the bottom, and its least red."""
    red, _, blue = np.moveaxis(np.asarray(picture.convert("RGB"), float), 2, 0)
    rows, columns = np.nonzero((np.abs(blue - 102) < 12) & (red > 235))
    counts = np.bincount(columns)
    wide = np.flatnonzero(counts > counts.max() / 2)
    top, bottom, left, right = (
        *np.percentile(rows[columns == wide[3]], [0, 100]).astype(int),
        wide[0],
        wide[-1],
    )
    inside = red[top + 3 : bottom - 3, left + 3 : right - 3]
    j, i = (index.mean() + 3 for index in np.nonzero(inside < inside.min() + 25))
    return i / (right - left), 1 - j / (bottom - top), inside.min()


def test_x_runs_to_the_right_and_y_up_in_pictures(inoisy):
    inoisy("plot", spot_movie(), "--panel", "frame", "-o", "a.png", *GREEN)
    assert spot_in(Image.open("a.png"))[:2] == pytest.approx((25.5 / 30, 5 / 20), abs=0.02)
    with load("movie.h5") as movie:
        axes = movie.plot("frame").axes[0]
    assert (axes.get_xlim(), axes.get_ylim()) == ((-10.5, 19.5), (-1, 19))


@pytest.mark.parametrize("suffix", ["gif", "mp4"])
def test_movies_have_that_orientation_and_one_colour_scale(inoisy, suffix):
    inoisy("movie", spot_movie(), "-o", f"a.{suffix}", *GREEN[:4])
    if suffix == "gif":
        pictures = [frame.convert("RGB") for frame in ImageSequence.Iterator(Image.open("a.gif"))]
    else:
        header, *raw = imageio_ffmpeg.read_frames("a.mp4")
        pictures = [Image.frombytes("RGB", header["size"], data) for data in raw]
    spots = np.array([spot_in(picture) for picture in pictures])
    np.testing.assert_allclose(spots[:, :2], [(25.5 / 30, 5 / 20)] * 4, atol=0.02)
    np.testing.assert_allclose(1 - spots[:, 2] / 255, [1, 1 / 2, 1 / 3, 1 / 4], atol=0.07)


@pytest.mark.parametrize(
    "words",
    [
        ("movie", "-o", "a.gif", "--height", 100, "--frames", "::10"),
        ("plot", "--panel", "mean", "--dpi", 30),
        ("spectrum", "--kind", "spatial"),
    ],
)
def test_memory_does_not_grow_with_the_frames(inoisy, words):
    peaks = []
    for frames in (40, 40, 400):
        movie = save_movie(np.random.default_rng(0).random((frames, 64, 64)), RANGES)
        tracemalloc.start()
        inoisy(words[0], movie, "--force", *words[1:])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.15 * 360 * 64 * 64 * 8


def colour_count(path):
    return len(np.unique(np.asarray(Image.open(path).convert("RGB")).reshape(-1, 3), axis=0))


@pytest.mark.parametrize(
    "panel",
    [
        "overview",
        "field",
        "mean",
        "strip",
        "cut",
        "profile",
        "visibility",
        "light-curve",
        "spectrum",
    ],
)
def test_every_panel_of_a_c_file_or_ours(inoisy, panel):
    inoisy("run", save(small(16)), "-o", r"$\bad{$.h5")
    path = inoisy("plot", r"$\bad{$.h5", "--panel", panel, "--dpi", 40, "--time", 5).out.strip()
    assert colour_count(path) > 100


def test_the_c_codes_file(inoisy):
    assert (
        colour_count(inoisy("plot", reference("c_inoisy/c_result.h5"), "--dpi", 40).out.strip())
        > 500
    )


@pytest.mark.parametrize("points", [(9,), (8, 7), (2, 5, 6), (4, 5, 6, 3)])
def test_fields_of_any_shape(inoisy, points):
    inoisy(
        "run",
        save({"grid": box(points, points), "model": {"kind": "spectrum", "spectrum": "white"}}),
    )
    assert colour_count(inoisy("plot", "small.h5", "--dpi", 40).out.strip()) > 100


def test_a_model_is_drawn_before_it_is_solved(inoisy):
    inoisy("plot", ROOT / "configs/disk.yaml", "--dpi", 40)
    assert files() == ["disk_model.png"]
    assert colour_count("disk_model.png") > 500


def test_a_run_warns_when_the_grid_is_too_coarse(inoisy):
    model = {"kind": "uniform", "correlation_length": 4, "axis_ratio": 0.5, "correlation_time": 3}
    assert "warning" not in inoisy("run", save(small(model=model))).err
    again = "run", "small.yaml", "--force", "--set"
    assert "minor correlation length (down to 1.6)" in inoisy(*again, "model.axis_ratio=0.4").err
    assert "correlation time" in inoisy(*again, "model.correlation_time=2").err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("plot", "--frame", 4), "frames 0 to 3"),
        (("plot", "--cmap", "infernal"), "did you mean inferno"),
        (("plot", "--panel", "field"), "has no field"),
        (("plot", "-o", "a.txt"), "must end in"),
        (("plot", "--overlay", "isco"), "needs a black hole"),
        (("movie", "--frames", "9:"), "not a slice"),
        (("movie", "--scale", "log", "--range", -1, 1), "log scale"),
    ],
)
def test_bad_requests(inoisy, words, cause):
    assert cause in inoisy(words[0], spot_movie(), *words[1:], code=2).message
    assert list(Path().iterdir()) == [Path("movie.h5")]


def test_text_in_a_csv_is_not_a_formula():
    assert csv_text([["=1+1", -2.5, "a,b"]]) == '\'=1+1,-2.5,"a,b"\n'


def test_a_matplotlibrc_that_wants_latex():
    Path("matplotlibrc").write_text("text.usetex: True\n")
    launch([*INOISY, "plot", spot_movie(), "-o", "a.png"], env={"PATH": ""})
    assert Image.open("a.png").width > 100


def test_several_files_curves_share_one_picture(inoisy):
    x = np.linspace(-10, 10, 33)
    blob = np.exp(-np.add.outer(x**2, x**2) / 8)[None]
    movies = [inoisy_py.Movie.from_array(n * blob.repeat(6, 0), x=x, y=x) for n in (1, 3)]
    axes = movies[0].plot("profile", beside=movies[1:], label=["_a$", "b"]).axes[0]
    assert [line.get_ydata().max() for line in axes.lines] == pytest.approx([1, 3])
    assert [text.get_text().strip() for text in axes.get_legend().texts] == [r"_a\$", "b"]
    for n, movie in enumerate(movies):
        movie.save(f"{n}.h5")
    for panel in ("overview", "visibility", "spectrum"):
        assert "_and_others.png" in inoisy("plot", "0.h5", "1.h5", "--panel", panel).out
    assert "only curves" in inoisy("plot", "0.h5", "1.h5", "--panel", "mean", code=2).message
    assert (
        "one label" in inoisy("plot", "0.h5", "1.h5", "-o", "a.png", "--label", "a", code=2).message
    )
    timed = inoisy_py.Movie.from_array(blob.repeat(6, 0), observation={"mass": 4e6})
    with pytest.raises(inoisy_py.InputError, match="different units"):
        movies[0].plot("light-curve", beside=[timed])


@pytest.mark.parametrize(("frames", "has_slope"), [(64, False), (256, True)])
def test_a_slope_is_drawn_only_from_enough_points(inoisy, frames, has_slope):
    movie = inoisy_py.Movie.from_array(np.random.default_rng(0).uniform(1, 2, (frames, 2, 2)))
    assert len(movie.plot("spectrum").axes[0].lines) == 1 + has_slope
    movie.save("noise.h5")
    assert ("rests on only 13 frequencies" in inoisy("spectrum", "noise.h5").err) != has_slope


@pytest.mark.parametrize(
    ("radius", "floor", "is_log"), [(4, 0, False), (1.5, 0.2, False), (1.5, 0, True), (0, 0, True)]
)
def test_a_rings_shadow_is_dark_on_the_default_scale(radius, floor, is_log):
    r = np.hypot(*np.ix_(*[np.linspace(-10, 10, 101)] * 2))
    ring = np.where(r < radius, floor + (1 - floor) * (r / (radius or 1)) ** 8, np.exp(radius - r))
    norm = inoisy_py.Movie.from_array(ring).plot("frame").axes[0].images[0].norm
    assert isinstance(norm, LogNorm) == is_log
    assert not radius or norm(max(ring[50, 50], 1e-9)) < 0.25
