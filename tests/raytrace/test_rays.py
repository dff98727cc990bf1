import math

import numpy as np
import pytest
from helpers import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from inoisy_py import InputError
from inoisy_py.models.spacetime import largest_charge
from inoisy_py.raytrace import BlackHole, critical_curve, inner_shadow, trace_rays


def table(name):
    lines = [line for line in reference(f"rays/{name}").read_text().splitlines() if line[0] != "#"]
    return np.genfromtxt(lines, delimiter=",", names=True)


def wrapped(angle):
    return np.angle(np.exp(1j * angle))


@pytest.mark.parametrize("name", ["kerr.csv", "hayward.csv"])
def test_every_reference_ray(name):
    rows = table(name)
    assert len(rows) > 100
    for row in rows:
        charge = row["g"] if "g" in rows.dtype.names else 0
        rays = trace_rays(
            row["alpha"],
            row["beta"],
            spin=row["a"],
            charge=charge,
            inclination=row["inclination_deg"],
        )
        radius, azimuth, time, redshift = (part[int(row["n"])] for part in rays)
        assert radius == pytest.approx(row["r_s"], rel=1e-6)
        assert (azimuth, redshift) == pytest.approx((row["phi_s"], row["redshift"]), abs=1e-6)
        assert time == pytest.approx(row["t_s_regularised"], abs=1e-5)


def test_reference_radii():
    for spin, charge, *expected in table("hayward_radii.csv").tolist():
        hole = BlackHole(spin, charge)
        np.testing.assert_allclose(
            [hole.horizon, hole.isco, *hole.photon_orbits], expected, atol=2e-9
        )


@given(st.floats(-0.999, 0.999))
def test_kerr_radii_are_bardeens(a):
    z1 = 1 + (1 - a * a) ** (1 / 3) * ((1 + a) ** (1 / 3) + (1 - a) ** (1 / 3))
    z2 = math.sqrt(3 * a * a + z1 * z1)
    isco = 3 + z2 - math.copysign(math.sqrt(max(3 - z1, 0) * (3 + z1 + 2 * z2)), a)
    photons = [2 + 2 * math.cos(2 / 3 * math.acos(s * a)) for s in (-1, 1)]
    hole = BlackHole(a)
    np.testing.assert_allclose(
        [hole.horizon, hole.isco, *hole.photon_orbits],
        [1 + math.sqrt(1 - a * a), isco, *photons],
        atol=1e-6,
    )


@pytest.mark.parametrize(
    ("spin", "alpha", "beta", "radius", "azimuth"),
    [
        (0.8, 7, 0, 5.84954, -0.05135),
        (0.8, 0, 6, None, 1.416),
        (0, 4, 5, 4.94920, 1.12210),
        (-0.8, 4, 5, 5.29387, 1.22419),
    ],
)
def test_axes_and_zero_and_negative_spin(spin, alpha, beta, radius, azimuth):
    """From an independent integration with the observer at 1e5, and so good to 1e-3."""
    rays = trace_rays(alpha, beta, spin=spin, inclination=53, orders=1)
    assert wrapped(rays.azimuth[0] - azimuth) == pytest.approx(0, abs=1e-3)
    assert radius is None or rays.radius[0] == pytest.approx(radius, abs=1e-3)


@pytest.mark.parametrize("inclination", [0, 1e-7, 17, 89])
@pytest.mark.parametrize("spin", [0, 0.8])
def test_no_seam_on_either_axis(inclination, spin):
    along, across = np.meshgrid([-7, -5.25, -4.9, 4.9, 5.25, 7], [-1e-10, 0, 1e-10], indexing="ij")
    for alpha, beta in [(along, across), (across, along)]:
        rays = trace_rays(alpha, beta, spin=spin, charge=0.5, inclination=inclination)
        assert np.isfinite(rays.radius[:2]).any(axis=(1, 2)).all()
        for part in (rays.radius * np.exp(1j * rays.azimuth), rays.time, rays.redshift):
            for side in (0, 2):
                np.testing.assert_allclose(part[..., side], part[..., 1], rtol=1e-5, atol=1e-6)


def test_face_on_schwarzschild_against_quadrature():
    b, rays = 7.0, trace_rays(7 * 0.6, 7 * 0.8, spin=0, inclination=0, orders=1)
    r = rays.radius[0]
    swept = quad(lambda u: (b**-2 - u * u * (1 - 2 * u)) ** -0.5, 0, 1 / r)[0]
    slow = quad(
        lambda u: (
            (1 / ((1 - 2 * u) * math.sqrt(1 - b * b * u * u * (1 - 2 * u))) - 1 - 2 * u) / u**2
        ),
        0,
        1 / r,
    )[0]
    assert swept == pytest.approx(math.pi / 2, abs=1e-8)
    assert rays.time[0] == pytest.approx(r + 2 * math.log(r) - slow, abs=1e-6)
    assert wrapped(rays.azimuth[0]) == pytest.approx(math.atan2(0.8, 0.6))
    far = trace_rays(20, 0, spin=0, inclination=0, orders=1)
    assert far.redshift[0] == pytest.approx(math.sqrt(1 - 3 / far.radius[0]))


def test_free_fall_redshift_in_schwarzschild():
    rays = trace_rays(
        4.0, 0, spin=0, inclination=0, orders=1, gas={"radial_mix": 0, "azimuthal_mix": 0}
    )
    f = 1 - 2 / rays.radius[0]
    outward = math.sqrt(1 - f * 16 / rays.radius[0] ** 2)
    assert rays.redshift[0] == pytest.approx(f / (1 + math.sqrt(1 - f) * outward))


def test_sub_keplerian_gas_is_less_boosted():
    ratios = []
    for share in (1, 0.5):
        rays = trace_rays(
            [-15, 15], 0, spin=0, inclination=60, orders=1, gas={"angular_momentum": share}
        )
        ratios.append(rays.redshift[0, 0] / rays.redshift[0, 1])
        r = rays.radius[0, 0]
        boost = 15 * math.sin(math.radians(60)) * share * r**-1.5
        assert ratios[-1] == pytest.approx((1 + boost) / (1 - boost))
    assert ratios[0] > ratios[1] > 1


def test_shadows():
    np.testing.assert_allclose(
        np.hypot(*critical_curve(spin=0, inclination=40)), math.sqrt(27), rtol=1e-8
    )
    # Edge-on, the shadow ends at the equatorial photon orbits, where |λ| = (r + 3)√r/2.
    alpha = critical_curve(spin=0.9, inclination=90, points=3)[0]
    prograde, retrograde = BlackHole(0.9).photon_orbits
    np.testing.assert_allclose(
        alpha[:2],
        [(retrograde**1.5 + 3 * retrograde**0.5) / 2, -(prograde**1.5 + 3 * prograde**0.5) / 2],
        rtol=1e-6,
    )
    hole = {"spin": 0.8, "charge": 0.5, "inclination": 53}
    edge = inner_shadow(**hole, points=9)
    np.testing.assert_allclose(
        trace_rays(*edge * 1.0001, **hole).radius[0], BlackHole(0.8, 0.5).horizon, rtol=1e-3
    )
    assert np.isnan(trace_rays(*edge * 0.999, **hole).radius).all()
    assert np.isfinite(trace_rays(*critical_curve(**hole, points=9), **hole, orders=4).radius).all()


def test_no_horizon_is_refused_until_an_inner_radius_is_given():
    np.testing.assert_allclose(
        [largest_charge(a) for a in (0, 0.5, 0.94)], [32 ** (1 / 3) / 3, 0.9076, 0.4076], atol=1e-4
    )
    hole = {"spin": 0.8, "charge": 0.8, "inclination": 53}
    with pytest.raises(InputError, match=r"largest charge is 0.6431.*inner_radius"):
        trace_rays(1, 1, **hole)
    rays = trace_rays(*np.ix_(*[np.linspace(-6, 6, 60)] * 2), **hole, orders=5, inner_radius=1.5)
    assert np.nanmin(rays.radius) >= 1.5
    assert np.isfinite(rays.radius[4]).any()
    assert (rays.redshift[np.isfinite(rays.radius)] > 0).all()
