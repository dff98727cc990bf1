"""Every format of movie, written by other means than ours where there are any."""

import gzip
import subprocess
from pathlib import Path

import h5py
import imageio_ffmpeg
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from helpers import distance, files, read, rings, save, small
from PIL import Image, ImageSequence
from scipy.ndimage import gaussian_filter

import inoisy_py as ip

MICRO = np.radians(1e-6 / 3600)


def comet():
    """A spot that circles counter-clockwise, and a bar that stays in the upper right."""
    t, x, y = np.ix_(np.arange(12) * np.pi / 6, np.arange(32) - 15.5, np.arange(24) - 11.5)
    spot = np.exp(-((x - 7 * np.cos(t)) ** 2 + (y - 7 * np.sin(t)) ** 2) / 6)
    return np.maximum(spot, 0.5 * np.exp(-((x - 11) ** 2) / 12 - (y - 9) ** 2 / 2))


COMET = comet()
# As a screen has it: the first row is the top one.
SCREEN = np.swapaxes(COMET, 1, 2)[:, ::-1]
BYTES = np.rint(255 * SCREEN).astype(np.uint8)


def sky_header(**more):
    cards = {
        "CTYPE1": "RA---SIN",
        "CTYPE2": "DEC--SIN",
        "CDELT1": -2e-6 / 3600,
        "CDELT2": 2e-6 / 3600,
    }
    return fits.Header(cards | {"CRVAL1": 187.7, "CRVAL2": 12.4, "BUNIT": "JY/PIXEL"} | more)


def their_hdf5(frames=SCREEN, times=None):
    with h5py.File("theirs", "w") as file:
        header = file.create_dataset("header", (0,), "S10").attrs
        facts = {"mjd": 57850, "psize": 2 * MICRO, "ra": 12.5, "dec": 12.4, "rf": 230e9}
        header.update({name: np.bytes_(str(value)) for name, value in facts.items()})
        file["I"], file["times"] = frames, 3 + np.arange(12) / 4 if times is None else times


def their_fits():
    time = {"CTYPE3": "TIME", "CUNIT3": "min", "CDELT3": 15.0, "DATE-OBS": "2017-04-07T03:00:00"}
    fits.writeto("theirs", SCREEN[:, ::-1], sky_header(**time))


def their_npy():
    with Path("theirs").open("wb") as file:
        np.save(file, np.asfortranarray(COMET))


def their_pictures(suffix):
    Path("theirs").mkdir()
    Path("theirs/._0.png").write_text("a note of the Finder's")
    for k, frame in enumerate(BYTES):
        Image.fromarray(frame).save(f"theirs/frame{k}.{suffix}", quality=98)


def their_pages(kind):
    first, *rest = map(Image.fromarray, BYTES)
    first.save("theirs", kind, save_all=True, append_images=rest)


def their_mp4():
    options = "-v error -f rawvideo -pix_fmt gray -s 32x24 -i - -pix_fmt yuv420p -crf 1 -f mp4"
    words = [imageio_ffmpeg.get_ffmpeg_exe(), *options.split(), "theirs"]
    subprocess.run(words, input=BYTES.tobytes(), check=True)


WRITERS = {
    "eht-imaging": their_hdf5,
    "fits": their_fits,
    "npy": their_npy,
    "mp4": their_mp4,
    **{suffix: lambda s=suffix: their_pictures(s) for suffix in ("png", "JPG", "tif")},
    **{kind: lambda k=kind: their_pages(k) for kind in ("GIF", "TIFF")},
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_known_by_its_content_and_comes_in_the_right_way_up(inoisy, kind):
    WRITERS[kind]()
    with ip.load("theirs") as movie:
        np.testing.assert_allclose(movie.brightness, COMET, atol=0.02)
    envelope = {"kind": "image", "file": "theirs"}
    mean = ip.simulate(small(2, 32, 24, brightness={"envelope": envelope, "amplitude": 0}))
    np.testing.assert_allclose(mean.brightness[0], COMET.mean(axis=0), atol=0.01)
    assert "12 x 32 x 24" in inoisy("info", "theirs").out
    inoisy("convert", "theirs")
    np.testing.assert_allclose(read("theirs.h5", "data/data_env"), COMET, atol=0.02)
    assert distance(*(ip.observe(n).visibility for n in ("theirs", "theirs.h5"))) < 1e-6


@pytest.mark.parametrize("kind", ["eht-imaging", "npy", "png"])
def test_every_command_takes_someone_elses_movie(inoisy, kind):
    WRITERS[kind]()
    inoisy("plot", "theirs", "--dpi", 20)
    inoisy("movie", "theirs", "-o", "a.gif", "--frames", ":2", "--height", 100)
    for what in ("spatial", "covariance", "visibility"):
        assert inoisy("spectrum", "theirs", "--kind", what, "--json").json[0]["columns"]
    assert len(inoisy("light-curve", "theirs").out.splitlines()) == 13
    view = "--set", "camera={pixels: 8, light: fast, orders: 1, half_width: 6}"
    assert "does not say what its axes span" in inoisy("trace", "theirs", *view).err
    ranges = "grid.t.range=[0,9]", "grid.x.range=[-16,16]", "grid.y.range=[-12,12]"
    assert "does not say" not in inoisy("trace", "theirs", "--force", *view, *ranges).err
    inoisy("observe", "theirs")
    quick = "inference={pixels: 8, harmonics: 2, fit: {flow_angle: {points: 3}}}"
    inoisy("infer", "theirs", "--set", quick)
    inoisy("modes", save(small(12, 32, 24)), "--count", 1, "--project", "theirs")
    assert "no config" in inoisy("run", "theirs", code=2).message


@pytest.mark.parametrize("suffix", ["h5", "hdf5", "fits", "npy", "gif", "mp4"])
def test_each_format_goes_out_the_right_way_up(inoisy, suffix):
    ip.Movie.from_array(COMET, x=(0, 32), y=(0, 24)).save("comet.h5")
    inoisy("convert", "comet.h5", "-o", name := f"out.{suffix}")
    readers = {
        "h5": lambda: np.swapaxes(read(name, "data/data_env"), 1, 2)[:, ::-1],
        "hdf5": lambda: read(name, "I"),
        "fits": lambda: fits.getdata(name)[:, ::-1],
        "npy": lambda: np.swapaxes(np.load(name), 1, 2)[:, ::-1],
        "gif": lambda: (
            np.array([f.convert("L") for f in ImageSequence.Iterator(Image.open(name))]) / 255
        ),
        "mp4": lambda: (
            np.array([list(f) for f in list(imageio_ffmpeg.read_frames(name))[1:]]).reshape(
                12, 24, 32, 3
            )[..., 1]
            / 255
        ),
    }
    white = COMET.max() if suffix in ("gif", "mp4") else 1
    np.testing.assert_allclose(readers[suffix]() * white, SCREEN, atol=0.03)
    with ip.load(name) as again:
        np.testing.assert_allclose(again.brightness[()] * white, COMET, atol=0.03)
        assert again.config["grid"]["t"]["boundary"] == "periodic"


@pytest.mark.parametrize("name", ["out.fits", "out.hdf5"])
@pytest.mark.parametrize("angle", [0, 90, 108])
def test_an_export_is_observed_as_the_movie_was(inoisy, name, angle):
    sky = {"mass": 4e9, "distance": 2e7, "position_angle": angle, "flux": 0.7, "source": "m87"}
    sky |= {"epoch": 57849.9, "mjd": 57850, "hours": [1, 7], "times": 9}
    padded = gaussian_filter(np.pad(COMET, [(0, 0), (4, 4), (4, 4)]), (0, 1.2, 1.2))
    ip.Movie.from_array(padded, t=(0, 3), x=(0, 20), y=(0, 16), observation=sky).save("a.h5")
    inoisy("observe", "a.h5", "--export", name)
    assert Path(name).read_bytes()[:4] == (b"SIMP" if "fits" in name else b"\x89HDF")
    ours, again = ip.load("a.uvfits"), ip.observe(name, observation={"coverage": "a.uvfits"})
    np.testing.assert_allclose(again.visibility, ours.visibility, atol=2e-4 if angle % 90 else 2e-6)
    assert ip.observe(name).source == "M87"


def test_a_written_header_puts_each_pixel_where_we_observe_it():
    sky = {"field_of_view": 64, "source": "m87", "duration": 3, "epoch": 57850.5, "flux": 2}
    ip.Movie.from_array(COMET, x=(0, 32), y=(0, 24), observation=sky).save("a.fits")
    with fits.open("a.fits") as (unit,):
        unit.verify("exception")
        wcs, total = WCS(unit.header, fix=False), unit.data.sum()
    (middle, corner), times = wcs.celestial.pixel_to_world([15.5, 31], [11.5, 23]), wcs.temporal
    east, north = (offset.to_value("uas") for offset in middle.spherical_offsets_to(corner))
    assert (east, north) == pytest.approx((-31, 23), abs=0.01)
    assert times.pixel_to_world(4).mjd == pytest.approx(57850.5 + 1 / 24, abs=1e-8)
    assert total == pytest.approx(2 * 12)


@pytest.mark.parametrize("form", ["CD", "PC", "CROTA", "swapped", "mirrored", "mas"])
def test_a_fits_header_decides_where_the_light_is(form):
    cos, sin, step = np.cos(np.radians(130)), np.sin(np.radians(130)), 2e-6 / 3600
    cards = {
        "CD": {"CD1_1": -step * cos, "CD1_2": step * sin, "CD2_1": step * sin, "CD2_2": step * cos},
        "PC": {"PC1_1": cos, "PC1_2": sin, "PC2_1": -sin, "PC2_2": cos},
        "CROTA": {"CROTA2": 25.0},
        "swapped": {"CTYPE1": "DEC--SIN", "CTYPE2": "RA---SIN", "CRVAL1": 12.4, "CRVAL2": 187.7},
        "mirrored": {"CDELT1": step, "CDELT2": 1.5 * step},
        "mas": {"CUNIT1": "mas", "CUNIT2": "mas", "CDELT1": -0.002, "CDELT2": -0.002},
    }[form]
    header, image = sky_header(CRPIX1=5.0, CRPIX2=4.0, **cards), np.zeros((7, 9))
    image[5, 7] = 3
    fits.writeto("a.fits", image, header)
    middle, spot = WCS(header).pixel_to_world([4, 7], [3, 5])
    east, north = (offset.rad for offset in middle.spherical_offsets_to(spot))
    data = ip.observe("a.fits", observation={"pixel": "point", "times": 6})
    np.testing.assert_allclose(
        data.visibility, 3 * np.exp(2j * np.pi * (data.u * east + data.v * north)), atol=2e-3
    )
    assert (data.ra, data.dec) == pytest.approx((187.7 / 15, 12.4))


@pytest.mark.parametrize(
    ("cards", "janskys"),
    [
        ({"BUNIT": "mJy/pixel"}, 1e-3),
        ({"BUNIT": "Jy/beam", "BMAJ": 20e-6 / 3600, "BMIN": 10e-6 / 3600}, 4 / (1.13309 * 200)),
        ({"BUNIT": "Jy/arcsec**2"}, 4e-12),
        ({"BUNIT": "K"}, 2 * 1.380649e3 * (2 * MICRO / 1.30345e-3) ** 2),
    ],
)
def test_casas_four_axes_blanks_units_and_compression(caplog, cards, janskys):
    cube = np.array([[SCREEN[0, ::-1]], [-SCREEN[0]]])
    cube[0, 0, 0, 0] = np.nan
    axes = {"CTYPE3": "FREQ", "CRVAL3": 230e9, "CTYPE4": "STOKES", "CRVAL4": 1.0, "CRPIX4": 1.0}
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(cube, sky_header(**axes, **cards))]).writeto("a")
    Path("a.gz").write_bytes(gzip.compress(Path("a").read_bytes()))
    for name in ("a", "a.gz"):
        with ip.load(name) as movie:
            np.testing.assert_allclose(movie.brightness[0], COMET[0], atol=1e-9)
            sky = movie.config["observation"]
        assert sky["flux"] == pytest.approx(janskys * COMET[0].sum(), rel=1e-4)
        assert (sky["frequency"], sky["field_of_view"]) == pytest.approx((230e9, 64))


def test_eht_imagings_text_image():
    header = "SRC: My source \nRA: 12 h 30 m 0.0 s\nDEC: -0 deg 30 m 0.0 s\nMJD: 57850.5 \n"
    header += "RF: 230.0000 GHz \nFOVX: 32 pix 0.000062 as \nFOVY: 24 pix 0.000047 as \n"
    y, x = 1.95e-6 * (np.mgrid[23:-1:-1, 31:-1:-1] - 16)
    np.savetxt(
        "a.txt", np.array([x, y, SCREEN[2]]).reshape(3, -1).T, "%10.10f", header=header + "x y I"
    )
    with ip.load("a.txt") as image:
        np.testing.assert_allclose(image.brightness[0], COMET[2], atol=1e-9)
        sky = image.config["observation"]
    assert sky["source"] == {"name": "My source", "ra": 12.5, "dec": -0.5}
    assert (sky["field_of_view"], sky["flux"]) == pytest.approx((62.4, COMET[2].sum()))


def test_a_headers_size_and_times_stand_and_a_mass_turns_them_into_ranges():
    their_hdf5()
    plain = ip.observe("theirs")
    assert (plain.mjd, plain.time.min(), plain.frequency) == (57850, 3, 230e9)
    told = ip.observe("theirs", observation={"mass": 4e6, "distance": 8150})
    assert distance(told.visibility, plain.visibility) < 1e-9
    grid = told.config["grid"]
    assert grid["t"]["range"] == pytest.approx([0, 3 * 3600 / 19.702], rel=1e-4)
    assert grid["y"]["range"] == pytest.approx([-24 / 4.8444, 24 / 4.8444], rel=1e-4)
    with pytest.raises(ip.InputError, match="is not periodic"):
        ip.observe("theirs", observation={"mjd": 57851})


def test_an_envelope_from_the_sky_has_its_own_size_there():
    fits.writeto("a.fits", SCREEN[0, ::-1], sky_header())
    brightness = {"envelope": {"kind": "image", "file": "a.fits"}, "amplitude": 0}
    movie = ip.simulate(
        small(None, 40, 40, brightness=brightness, observation={"field_of_view": 80})
    )
    np.testing.assert_allclose(movie.brightness[0], np.pad(COMET[0], [(4, 4), (8, 8)]), atol=1e-9)


def test_uneven_times_are_used(inoisy):
    times = np.array([0, 1, 2, 3, 4, 5, 8, 11, 14, 17, 20, 24]) / 8
    their_hdf5(np.ones((12, 4, 4)) * (1 + times[:, None, None] ** 2), times + 3)
    assert "blended linearly into 25 even ones" in inoisy("observe", "theirs", "-o", "a.csv").err
    data = ip.load("a.csv")
    short = data.rows(np.hypot(data.u, data.v) < 3e6)
    expected = 16 * np.interp(short.time - 3, times, 1 + times**2)
    np.testing.assert_allclose(np.abs(short.visibility), expected, rtol=1e-6)


def test_a_fit_takes_no_blended_frame_for_a_real_one():
    movie = ip.simulate(small(48, 24, 24), grid={"t": {"range": [0, 75]}})
    kept = np.r_[0:24, 24:48:4]
    settings = {"harmonics": 4, "fit": {"opening_angle": {"points": 4}}, "likelihood": "stencil"}
    movies = [ip.Movie.from_array(movie.field[k], t=movie.t[k]) for k in (kept, kept[:25])]
    uneven, piece = (ip.infer(some, inference=settings).summary for some in movies)
    assert uneven["opening_angle"] == pytest.approx(piece["opening_angle"], abs=1e-3)
    assert uneven["opening_angle"] == pytest.approx(70, abs=4)
    assert "longest even run, of 25 frames" in uneven["notes"][0]
    # On rings the blending is part of the model.
    whole = ip.infer(movies[0], inference={"fit": settings["fit"]}).summary
    assert whole["opening_angle"] == pytest.approx(70, abs=4)
    assert not whole["notes"]


def test_angles_from_eight_bits_with_black_areas():
    config = small(24, 32, 32, brightness={"envelope": {"kind": "shadow", "radius": 4}})
    movie = ip.simulate(config, grid={"t": {"range": [0, 100]}}, model={"flow_angle": 200})
    np.save("a.npy", (255 * movie.brightness / movie.brightness.max()).astype("uint8"))
    fit = ip.infer("a.npy", inference={"harmonics": 3, "fit": {"flow_angle": {"points": 6}}})
    assert fit.summary["flow_angle"] == pytest.approx(200, abs=5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.4\n", "a PDF document"),
        (b"", "is empty"),
        (bytes(range(256)), "binary file of an unknown kind"),
        (b"grid: {x: {}}\n", "`inoisy run` it first"),
        (b"\x89PNG\r\n\x1a\n broken", "cannot read the picture"),
        (b"\x93NUMPY broken", "numpy.save"),
        (b"\0\0\0\x20ftypisom broken", "damaged"),
        (gzip.compress(b"\x93NUMPY"), "unpack it first"),
        (fits.PrimaryHDU(np.ones((90, 90))).header.tostring().encode(), "cut short"),
    ],
    ids=range(9),
)
def test_any_other_file_gets_a_message_that_names_it(inoisy, content, cause):
    Path("a.dat").write_bytes(content)
    assert cause in inoisy("observe", "a.dat", code=2).message
    assert files() == ["a.dat"]


def test_files_that_are_nearly_movies(inoisy):
    with h5py.File("dump.h5", "w") as file:
        file["prims"] = np.ones((2, 2, 2))
    assert "another layout (it holds prims)" in inoisy("plot", "dump.h5", code=2).message
    fits.writeto("lines.fits", np.ones((3, 4, 4)), sky_header(CTYPE3="FREQ"))
    assert "FREQ (3)" in inoisy("plot", "lines.fits", code=2).message
    their_pictures("png")
    Image.new("L", (5, 5)).save("theirs/frame3.png")
    assert "frame3.png has another size" in inoisy("plot", "theirs", code=2).message
    Image.new("RGB", (9, 9), "red").save("red.png")
    outcome = inoisy("plot", "red.png", "--dpi", 20)
    assert (outcome.out.strip(), "is in colour" in outcome.err) == ("red_plot.png", True)


def test_convert_takes_rings_one_quantity_and_visibilities(inoisy):
    inoisy("run", save(rings()))
    inoisy("convert", "small.h5")
    inoisy("convert", "small.h5", "--format", "npy", "--of", "field")
    assert distance(np.load("small_xy.npy"), read("small_xy.h5")) < 1e-12
    inoisy("observe", "small.h5")
    inoisy("convert", "small.uvfits")
    assert distance(*(ip.load(f"small.{end}").visibility for end in ("csv", "uvfits"))) < 1e-12
    assert "despite its name" in inoisy("run", "small.yaml", "-o", "a.fits").err
