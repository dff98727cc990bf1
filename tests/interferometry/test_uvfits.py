from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from helpers import reference, save, small

from inoisy_py import InputError
from inoisy_py.interferometry import read_csv, read_uvfits, write_uvfits

REAL = [
    "SR1_M87_2017_100_lo_hops_netcal_StokesI",
    "ER6_SGRA_2017_097_hi_hops_netcal-LMTcal-besttime_StokesI",
]


def assert_same(ours, theirs, rtol):
    assert (ours.source, ours.mjd) == (theirs.source, theirs.mjd)
    np.testing.assert_array_equal(
        [ours.station1, ours.station2], [theirs.station1, theirs.station2]
    )
    np.testing.assert_allclose(ours.u + 1j * ours.v, theirs.u + 1j * theirs.v, rtol)
    for name in ("time", "visibility", "sigma", "frequency", "ra", "dec"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol, err_msg=name)


@pytest.mark.parametrize("name", REAL)
def test_real_files_match_their_tables_and_survive_a_round_trip(name):
    data = read_uvfits(reference(f"vlbi/{name}.uvfits"))
    assert_same(data, read_csv(reference(f"vlbi/{name}.csv")), 1e-4)
    write_uvfits(data, "copy.uvfits")
    copy = read_uvfits("copy.uvfits")
    assert_same(copy, data, 2e-7)
    assert (copy.stations, copy.bandwidth) == (data.stations, data.bandwidth)
    np.testing.assert_array_equal(copy.integration, data.integration)


def test_a_real_files_coverage_and_errors_are_used(inoisy):
    path = reference(f"vlbi/{REAL[0]}.uvfits")
    inoisy("run", save(small()))
    inoisy("observe", "small.h5", "--set", f"observation.coverage={path}")
    ours, real = read_uvfits("small.uvfits"), read_uvfits(path)
    np.testing.assert_allclose(
        [ours.u, ours.time, ours.sigma], [real.u, real.time, real.sigma], 2e-7
    )
    assert ours.source == "M87"


@pytest.fixture
def ours(inoisy):
    inoisy("run", save(small(observation={"times": 6})))
    inoisy("observe", "small.h5")
    return read_uvfits("small.uvfits")


def test_both_of_our_formats_agree(inoisy, ours):
    inoisy("observe", "small.h5", "-o", "small.csv")
    assert_same(ours, read_csv("small.csv"), 2e-7)


def rewritten(change):
    """Our file with its (row, dec, ra, IF, channel, hand, part) array changed."""
    with fits.open("small.uvfits") as file:
        old = file[0].data
        values = [old.par(n) for n in range(len(old.parnames))]
        groups = fits.GroupData(
            change(np.array(old.data)), parnames=old.parnames, pardata=values, bitpix=-32
        )
        fits.HDUList([fits.GroupsHDU(groups, file[0].header), *file[1:]]).writeto("changed.uvfits")
    return read_uvfits("changed.uvfits")


def test_flagged_rows_and_missing_hands(ours):
    def flag(cube):
        cube[0, ..., 2] = -1
        cube[1, ..., 1, :] = np.nan
        cube[2, ..., 0, :] = 99, 99, 0
        return cube

    data = rewritten(flag)
    np.testing.assert_allclose(data.visibility, ours.visibility[1:], 1e-6)
    np.testing.assert_allclose(data.sigma[:3] / ours.sigma[1:4], [2**0.5, 2**0.5, 1], 1e-6)


def test_channels_are_averaged_with_their_weights(ours):
    data = rewritten(lambda cube: np.concatenate([cube, cube * [5, 5, 3]], axis=4)[..., :1, :])
    np.testing.assert_allclose(data.visibility, 4 * ours.visibility, 1e-6)
    np.testing.assert_allclose(data.sigma, ours.sigma / 2**0.5, 1e-6)
    np.testing.assert_allclose(data.u, ours.u * (1 + 0.75 * ours.bandwidth / ours.frequency), 1e-6)


def test_a_file_with_nothing_usable_or_cut_short_is_refused(ours):
    with pytest.raises(InputError, match="no unflagged"):
        rewritten(lambda cube: 0 * cube)
    whole = Path("small.uvfits").read_bytes()
    for length in (0, 100, 2880, 7000, len(whole) // 2 + 8, len(whole) - 1000):
        Path("cut.uvfits").write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short"):
            read_uvfits("cut.uvfits")
