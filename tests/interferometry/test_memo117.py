"""Each optional feature of AIPS Memo 117 is read right, or refused by name."""

import bz2
import gzip
import lzma
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from helpers import reference, save, small
from memo117 import HZ, PLACES, antennas, cube, flags, setups, sources, table, write

from inoisy_py import InputError
from inoisy_py.interferometry import read_uvfits

USUAL = {
    "u": [1e9, 2e9, 3e9],
    "v": [5e8, -1e9, 1e9],
    "time": [3, 6, 9],
    "visibility": [1, 2, 3],
    "sigma": [0.1] * 3,
    "station1": "AAB",
    "station2": "BCC",
    "mjd": 58000,
    "ra": 12,
    "dec": 10,
    "source": "POINT",
}


def assert_holds(data, **changes):
    for name, wanted in (USUAL | changes).items():
        found = getattr(data, name)
        if name.startswith("s") and name != "sigma":
            assert list(found) == list(wanted), name
        else:
            np.testing.assert_allclose(found, wanted, 1e-6, 1e-9, err_msg=name)


def scaled(factors):
    return {name: np.multiply(USUAL[name], factors) for name in "uv"}


def only(*rows):
    names = "u", "v", "time", "visibility", "sigma", "station1", "station2"
    return {name: [USUAL[name][row] for row in rows] for name in names}


def changed(values, place, value):
    values[place] = value
    return values


PAIRS = {"BASELINE": None, "ANTENNA1": [1, 1, 2], "ANTENNA2": [2, 3, 3]}
NO_PLACE = {"CRVAL6": 0, "CRVAL7": 0}
HALVED = {"sigma": [0.1 / 2**0.5] * 3}
# How the file is written, and what then differs from the usual.
READ = {
    "plain": ({}, {}),
    "double precision": ({"bits": -64}, {}),
    "scaled integers": ({"bits": 32, "header": {"BSCALE": 0.001}}, {}),
    "blank integers": (
        {"bits": 32, "header": {"BLANK": -9}, "values": changed(cube(), (1, ..., 0), -9)},
        only(0, 2),
    ),
    "ANTENNA1 and ANTENNA2": ({"parameters": PAIRS}, {}),
    "station numbers above 255": (
        {
            "parameters": {"BASELINE": 65536 + 2048 * np.array([1, 1, 2]) + [2, 300, 300]},
            "tables": [antennas(numbers=(1, 2, 300))],
        },
        {},
    ),
    "stations out of order": ({"tables": [antennas("CAB", (3, 1, 2))]}, {}),
    "two stations of one name": (
        {"tables": [antennas("ABB")]},
        {"station1": ["A", "A", "B-2"], "station2": ["B-2", "B-3", "B-3"]},
    ),
    "subarrays": (
        {
            "parameters": {"BASELINE": [258, 259.01, 515]},
            "tables": [antennas(), antennas("XYZ", version=2)],
        },
        {"station1": "AXB", "station2": "BZC"},
    ),
    "autocorrelations": ({"parameters": {"BASELINE": [258, 257, 515]}}, only(0, 2)),
    "FREQSEL": (
        {"parameters": {"FREQSEL": [1, 2, 1]}, "tables": [antennas(), setups([[0], [0.05 * HZ]])]},
        scaled([1, 1.05, 1]),
    ),
    "IFs": (
        {"values": cube(ifs=2), "tables": [antennas(), setups([[0, 0.02 * HZ]])]},
        scaled(1.01) | HALVED,
    ),
    "a lower sideband": (
        {"values": cube(channels=2), "tables": [antennas(), setups([[0]], SIDEBAND=[-1])]},
        scaled(1 - 0.5e8 / HZ) | HALVED,
    ),
    "a reference channel": ({"header": {"CRPIX4": 11}}, scaled(1 - 1e9 / HZ)),
    "a source table": (
        {
            "parameters": {"SOURCE": 2},
            "header": NO_PLACE | {"OBJECT": "MULTI"},
            "tables": [antennas(), sources(("OTHER", 30, -5), ("POINT", 180, 10))],
        },
        {},
    ),
    "OBSRA": ({"header": NO_PLACE | {"OBSRA": 180, "OBSDEC": 10}}, {}),
    "no position": ({"header": NO_PLACE}, {"ra": np.nan, "dec": np.nan}),
    "atomic time": (
        {"tables": [antennas(TIMSYS="IAT", IATUTC=36)]},
        {"time": [2.99, 5.99, 8.99]},
    ),
    "time since DATE-OBS": ({"parameters": {"DATE": None}}, {}),
    "linear feeds": ({"header": {"CRVAL3": -5}}, {}),
    "I and Q": ({"header": {"CRVAL3": 1, "CDELT3": 1}}, {"sigma": [50**-0.5] * 3}),
    "a weight for each row": ({"values": cube()[..., :2], "parameters": {"WEIGHT": 50}}, {}),
    "a flagged station": ({"tables": [antennas(), flags(ants=(3, 0))]}, only(0)),
    "a flagged baseline": ({"tables": [antennas(), flags(ants=(3, 1))]}, only(0, 2)),
    "a flagged time": ({"tables": [antennas(), flags(days=(0.1, 0.25))]}, only(2)),
    "a flagged channel": (
        {
            "values": changed(cube(channels=2), np.s_[:, :, 1, :, 0], 99),
            "tables": [antennas(), flags(channels=(2, 2))],
        },
        {},
    ),
    "a flagged hand": (
        {
            "values": changed(cube(), (..., 1, 0), 99),
            "tables": [antennas(), flags(hands=(0, 1, 0, 0))],
        },
        {"sigma": [50**-0.5] * 3},
    ),
}


@pytest.mark.parametrize("feature", READ)
def test_read(feature):
    how, changes = READ[feature]
    assert_holds(read_uvfits(write(**how)), **changes)


OTHER = {"X": ("1J", [1])}
REFUSED = {
    "NCP projection": {"parameters": {"UU---SIN": None, "UU---NCP": 0.001}},
    r"several sources \(A, B\)": {
        "parameters": {"SOURCE": [1, 2, 1]},
        "tables": [antennas(), sources(("A", 1, 1), ("B", 2, 2))],
    },
    "no row for FREQSEL 3": {
        "parameters": {"FREQSEL": 3},
        "tables": [antennas(), setups([[0], [1]])],
    },
    "no AIPS FQ table": {"values": cube(ifs=2)},
    "too far apart": {"values": cube(ifs=2), "tables": [antennas(), setups([[0, HZ / 2]])]},
    "no station 3": {"tables": [antennas(numbers=(1, 2, 4))]},
    "packed": {"values": cube()[..., :1]},
    "VISSCALE": {"header": {"VISSCALE": 2}},
    "no unflagged Stokes I": {"header": {"CRVAL3": -3}},
    "no BASELINE parameter": {"parameters": {"BASELINE": None}},
    "no NOSTA column": {"tables": [table("AIPS AN", {"ANNAME": ("8A", ["A"])})]},
    "FITAB": {"tables": [table("AIPS UV", OTHER)]},
    "FITS-IDI": {"tables": [table("UV_DATA", OTHER)]},
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_by_name(name):
    with pytest.raises(InputError, match=name) as refusal:
        read_uvfits(write(**REFUSED[name]))
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    ("how", "warning"),
    [
        ({"tables": [antennas(), table("AIPS CL", OTHER)]}, "calibration (AIPS CL)"),
        ({"values": cube()[..., :2]}, "no weights"),
        ({"header": {"EQUINOX": 1950}}, "B1950"),
        ({"tables": []}, "go by their numbers"),
    ],
)
def test_a_doubt_is_said(inoisy, how, warning):
    assert warning in inoisy("info", write(**how)).err


def test_offsets_from_an_arrays_centre_become_geocentric():
    """At longitude 90°, the local x is the Earth's y."""
    local = antennas(places=[[10, 0, 0], [0, 10, 0], [0, 0, 10]], ARRAYY=6e6)
    found = [place[:3] for place in read_uvfits(write(tables=[local])).stations.values()]
    np.testing.assert_allclose(found, [[0, 6e6 + 10, 0], [-10, 6e6, 0], [0, 6e6, 10]], 0, 1e-6)
    assert read_uvfits(write()).stations["A"][:3] == tuple(PLACES[0])


@pytest.mark.parametrize("stray", [b"\0xyz1234", b"\0\xff\xfe\x80\0ab"])
def test_a_name_ends_at_its_first_nul(stray):
    path = Path(write(tables=[antennas([f"{name}#######" for name in "ABC"])]))
    path.write_bytes(path.read_bytes().replace(b"#######", stray[:7]))
    assert_holds(read_uvfits(path))


def zipped(content):
    with zipfile.ZipFile("archive", "w") as archive:
        archive.writestr("inner.uvfits", content)
    return Path("archive").read_bytes()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed(inoisy, pack):
    packed = pack(Path(write()).read_bytes())
    Path("packed").write_bytes(packed)
    assert_holds(read_uvfits("packed"))
    assert "POINT" in inoisy("info", "packed").out
    Path("packed").write_bytes(packed[:-30])
    assert "cut short" in inoisy("info", "packed", code=2).message


def test_only_a_damaged_file_is_called_damaged():
    whole = Path(write()).read_bytes()
    for content in (whole + bytes(2880), whole + b"\n", whole[: -2880 + 3 * 36]):
        Path("odd.uvfits").write_bytes(content)
        assert_holds(read_uvfits("odd.uvfits"))
    fits.writeto("image.fits", np.ones((4, 4)))
    Path("page.uvfits").write_text("<html>Not found</html>")
    for name, what in {"image.fits": "FITS image", "page.uvfits": "not a FITS file"}.items():
        with pytest.raises(InputError, match=what):
            read_uvfits(name)


def test_a_file_that_casa_exported():
    (path,) = reference("vlbi").glob("casa_export_*")
    data = read_uvfits(path)
    assert {*data.station1, *data.station2} == {"AA", "AP", "AZ", "JC", "LM", "PV", "SM"}
    assert data.source == "M87"
    assert (data.ra, data.dec) == pytest.approx((12.5137, 12.3911), abs=1e-4)


def test_our_own_file_has_what_casa_difmap_and_pyuvdata_need(inoisy):
    inoisy("run", save(small(observation={"times": 3})))
    inoisy("observe", "small.h5")
    with fits.open("small.uvfits") as file:
        file.verify("exception")
        assert "ORBPARM" in file["AIPS AN"].columns.names
        assert file["AIPS AN"].header["FRAME"] == "ITRF"
        for unit in file[1:]:
            assert unit.name.startswith("AIPS") or not re.search("SY|AN|FQ|SU|UV", unit.name)
            assert all(form[0].isdigit() for form in unit.header["TFORM*"].values())
    assert read_uvfits("small.uvfits").config["observation"]["times"] == 3
