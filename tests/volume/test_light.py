"""Light through volumes, against published images, the thin disk, and formulas."""

import h5py
import numpy as np
import pytest
from helpers import distance, reference, volume

import inoisy_py
from inoisy_py.data.movie import changed
from inoisy_py.raytrace import BlackHole, critical_curve, trace_rays, trace_volume

# Gold et al. 2020 (ApJ 897, 148): a, A, s, h and ℓ0; their flux in Jy; and that seen from infinity.
GOLD = [
    (0.9, 0, -3, 0, 0, 1.6465, 1.66045),
    (0, 0, -2, 0, 1, 1.4360, 1.44798),
    (0.9, 0, 0, 10 / 3, 1, 0.4418, 0.445046),
    (0.9, 1e5, 0, 10 / 3, 1, 0.2710, 0.272493),
    (0.9, 1e6, 0, 100 / 3, 1, 0.0255, 0.025662),
]


def screen(pixels, half_width):
    return np.ix_(*[half_width * ((2 * np.arange(pixels) + 1) / pixels - 1)] * 2)


def gold(model, pixels):
    spin, opacity, index, h, ell = GOLD[model][:5]

    def density(r, theta):
        return np.exp(-((r / 10) ** 2 + (h * np.cos(theta)) ** 2) / 2)

    return 1.8e-6 * trace_volume(
        *screen(pixels, 15),
        spin=spin,
        inclination=60,
        emissivity=density,
        absorptivity=lambda r, theta: 1.8e-6 * opacity * density(r, theta),
        angular_momentum=lambda r, theta: (
            ell * (r * np.sin(theta)) ** 1.5 / (1 + r * np.sin(theta))
        ),
        spectral_index=index,
        outer_radius=80,
    )


@pytest.mark.parametrize("model", range(5))
def test_the_fluxes_of_gold_et_al(model):
    flux = 1e23 * (30 / 128 * 2.5e-11) ** 2 * gold(model, 128).sum()
    assert flux == pytest.approx(GOLD[model][5], rel=0.02)
    assert flux == pytest.approx(GOLD[model][6], rel=0.001)


@pytest.mark.parametrize("name", ["gold_32.npy", "gold_ipole_32.npy"])
def test_their_images(name):
    for model, wanted in enumerate(np.load(reference(f"volume/{name}"))):
        assert np.abs(gold(model, 32) - wanted).sum() < 2e-3 * wanted.sum()


@pytest.mark.parametrize(("spin", "charge", "inclination"), [(0.9, 0, 60), (0.5, 0.7, 150)])
def test_an_ever_thinner_torus_tends_to_the_thin_disk(spin, charge, inclination):
    hole, (alpha, beta) = BlackHole(spin, charge), screen(24, 14)
    view = {"spin": spin, "charge": charge, "inclination": inclination}

    def ring(r):
        return np.exp(-(((r - 10) / 1.2) ** 2))

    def keplerian(r, theta):
        energy, momentum = hole.orbit(np.maximum(r, hole.isco))
        return momentum / energy * np.sin(theta) ** 2

    rays = trace_rays(alpha, beta, **view, orders=4)
    eta = (alpha**2 - spin**2) * np.cos(np.radians(inclination)) ** 2 + beta**2
    path = rays.radius / (rays.redshift * np.sqrt(np.abs(eta)))
    thin = np.nansum(rays.redshift**4 * ring(rays.radius) * path, axis=0)
    errors = []
    for height in (0.3, 0.03, 0.0003):

        def sheet(r, theta, height=height):
            return (
                ring(r) * np.exp(-((r * np.cos(theta) / height) ** 2)) / (np.sqrt(np.pi) * height)
            )

        image = trace_volume(
            alpha,
            beta,
            **view,
            emissivity=sheet,
            angular_momentum=keplerian,
            spectral_index=1,
            outer_radius=20,
        )
        errors.append(distance(image, thin))
    assert errors[1] < errors[0] / 20
    assert errors[2] < 1e-3


def test_an_opaque_source_shows_its_source_function():
    """Gas at rest far out has g = √(1 − 2/r), and I = g^0.5 J/K."""
    source = {"emissivity": lambda r, theta: 3e3, "absorptivity": lambda r, theta: 1e3}
    gas = {"angular_momentum": lambda r, theta: 0, "spectral_index": 2}
    image = trace_volume([0, 10], 0, spin=0, inclination=90, outer_radius=50, **source, **gas)
    np.testing.assert_allclose(image, 3 * (1 - 2 / 50) ** 0.25, rtol=1e-3)


def test_gas_that_would_outrun_light_is_reported(caplog):
    source = {"emissivity": lambda r, theta: np.exp(-r / 5), "angular_momentum": lambda r, theta: 4}
    trace_volume(
        *screen(8, 10), spin=0, inclination=30, **source, spectral_index=0, outer_radius=20
    )
    assert "no gas can have that angular_momentum" in caplog.text


@pytest.mark.parametrize(("inclination", "absorption"), [(0, 0), (90, 0.1), (130, 0.02)])
def test_a_smooth_torus_on_a_grid_gives_the_image_of_its_formulas(inclination, absorption):
    config = volume(None, 120, 90, 4, (1.3, 40), model={"kind": "torus", "infall": 0})
    emission = {"spectral_index": 0.5, "absorption": absorption}
    camera = {"inclination": inclination, "pixels": 15, "half_width": 25, "supersampling": 0}
    movie = inoisy_py.simulate(
        config, brightness={"amplitude": 0}, black_hole={"spin": 0.5, "charge": 0.6}
    )
    found = inoisy_py.trace(movie, emission=emission, camera=camera).brightness[0]

    def envelope(r, theta):
        return np.exp(-(((r * np.sin(theta) - 12) / 8) ** 2 + (r * np.cos(theta) / 5) ** 2) / 2)

    def ell(r, theta):
        rho = r * np.sin(theta)
        return (
            (rho**1.5 - 1 + 0.25 / rho**0.5) / (rho + 1 + 0.5 / rho**0.5) * -np.expm1(-4 * rho**2)
        )

    wanted = trace_volume(
        *screen(15, 25), spin=0.5, charge=0.6, inclination=inclination, emissivity=envelope,
        absorptivity=lambda r, theta: absorption * envelope(r, theta), angular_momentum=ell,
        spectral_index=0.5, outer_radius=40,
    )  # fmt: skip
    assert np.abs(found - wanted).max() < 0.005 * wanted.max()


def test_a_jet_is_boosted_as_in_special_relativity():
    """Far from the hole, on the axis, each half adds ∫ δ² J dl to a ray."""
    ball = {
        "envelope": lambda r, theta: np.exp(-(((r - 3000) / 300) ** 2)) * (1 + np.cos(theta)) ** 4,
        "amplitude": 0,
    }
    movie = inoisy_py.simulate(volume(None, 60, 60, 2, (1500, 4500), model="jet"), brightness=ball)
    for inclination, towards in ((0, 1), (180, -1)):
        camera = {"inclination": inclination, "pixels": 2, "half_width": 800}
        found = inoisy_py.trace(movie, camera=camera).brightness[0, 0, 0]
        z = np.linspace(1500, 4500, 2000)
        r = np.hypot(z, 400 * np.sqrt(2))
        boost = np.sqrt(0.75) / (1 - 0.5 * z / r * towards)
        assert found == pytest.approx(
            np.sum(boost**2 * ball["envelope"](r, np.arccos(z / r))) * (z[1] - z[0]), rel=0.015
        )


def save_box(values, name="data_env", period=80.0, half_width=10.0, **params):
    """In the layout of inoisy+."""
    with h5py.File("box.h5", "w") as file:
        file[f"data/{name}"] = values
        for n, (start, end) in enumerate([(0, period), *[(-half_width, half_width)] * 3]):
            file[f"params/x{n}start"], file[f"params/x{n}end"] = float(start), float(end)
        for key, value in params.items():
            file[f"params/{key}"] = value
    return "box.h5"


@pytest.mark.parametrize("layout", ["shells", "box"])
def test_a_flash_arrives_at_the_delay_of_its_ray(layout):
    view = {"spin": 0.9, "inclination": 50}
    rays = trace_rays(4.5, 4.5, **view, orders=1)
    centre = rays.radius[0] * np.exp(1j * rays.azimuth[0])

    def flash(t, place, z):
        return np.exp(-(np.abs(place - centre) ** 2 + z * z) / 0.8 - ((t - 40) / 3) ** 2).astype(
            "f4"
        )

    if layout == "box":
        x = (np.arange(40) - 19.5) / 2
        t, x, y, z = np.ix_(np.arange(80) + 0.5, x, x, x)
        source = save_box(flash(t, x + 1j * y, z), component=0)
    else:
        config = volume(80, 24, 12, 64, (4, 10), model="torus", brightness={"envelope": "flat"})
        config["grid"]["t"]["range"], config["grid"]["theta"]["range"] = [0, 80], [65, 115]
        movie = inoisy_py.simulate(config, solver={"rtol": 0.1}, black_hole={"spin": 0.9})
        t, r, theta, phi = np.ix_(movie.t, movie.r, movie.theta, movie.phi)
        values = flash(t, r * np.sin(theta) * np.exp(1j * phi), r * np.cos(theta))
        source = changed(movie, arrays={"data_env": values})
    for light, delay in (("slow", rays.time[0]), ("fast", 0)):
        camera = {
            "inclination": 50,
            "pixels": 2,
            "half_width": 9,
            "light": light,
            "supersampling": 0,
        }
        images = inoisy_py.trace(source, black_hole={"spin": 0.9}, camera=camera)
        curve = images.brightness[:, 1, 1]
        assert curve @ images.t / curve.sum() == pytest.approx(40 - delay, abs=0.1)
        assert images.brightness[:, 0].max() < 1e-3 * curve.max()
    assert abs(rays.time[0]) > 1


def test_a_field_of_inoisy_plus_gets_its_envelope_and_gas(inoisy):
    x = np.arange(48) - 23.5
    t, x, y, z = np.ix_([0, 1], x, x, x)
    raw = np.sin(x / 7 + t) * np.cos(y / 9) + 0 * z
    envelope = np.exp(-(((np.hypot(x, y) - 10) / 8) ** 2 + (z / 5) ** 2) / 2)
    params = {"period": 2, "half_width": 24, "component": 0, "torus_r0": 10.0, "spin": 0.5}
    camera = {"pixels": 12, "half_width": 20, "inclination": 60}
    found = inoisy_py.trace(
        save_box(raw, "data_raw", **params), camera=camera, brightness={"amplitude": 0.5}
    )
    assert found.config["black_hole"]["spin"] == 0.5
    assert "from inoisy+" in inoisy("info", "box.h5").out
    inoisy("plot", "box.h5")
    lit = envelope * np.exp(0.5 * (raw - raw.mean()) / raw.std() - 0.125)
    wanted = inoisy_py.trace(save_box(lit, **params), camera=camera)
    assert distance(found.brightness, wanted.brightness) < 0.01


@pytest.fixture(scope="module")
def torus():
    config = volume(12, 24, 12, 24, brightness={"amplitude": 1})
    return inoisy_py.simulate(config | {"camera": {"pixels": 10, "half_width": 25}})


@pytest.mark.parametrize("points", [24, 8, 7, 3])
def test_frames_do_not_depend_on_which_others_are_made(torus, points):
    def traced(start, end, points):
        times = {"points": points, "range": [start, end]}
        return inoisy_py.trace(torus, camera={"times": times}, emission={"absorption": 0.1})

    together = traced(1, 49, points)
    for k in (1, points - 1):
        alone = traced(together.t[k], together.t[k] + 1, 1)
        assert distance(together.brightness[k], alone.brightness[0]) < 1e-5


def test_an_open_movie_is_traced_where_its_light_is_all_there_and_in_reels(monkeypatch):
    config = volume(100, 12, 8, 8, (1.3, 12), camera={"pixels": 8, "half_width": 14})
    config["grid"]["t"] |= {"boundary": "open", "padding": 80}
    config["brightness"] = {"standardize": "none"}
    opened = inoisy_py.trace(inoisy_py.simulate(config))
    config["grid"]["t"] = {"points": 120, "range": [0, 480]}
    times = {"points": len(opened.t), "range": [opened.t[0], opened.t[-1] + 4]}
    monkeypatch.setattr("inoisy_py.raytrace.volume.film._VOLUME_BYTES", 0)
    looped = inoisy_py.trace(inoisy_py.simulate(config), camera={"times": times})
    assert 70 < len(opened.t) < 95
    assert distance(opened.brightness, looped.brightness) < 1e-3
    assert looped.brightness.std(axis=0).mean() > 0.01 * looped.brightness.mean()


def test_between_frames_the_pattern_is_followed():
    """It turns by 1.2 radians of phase in a frame, which a blend would blur."""

    def turning(r, theta):
        return {"correlation_time": 1, "correlation_length": 2, "vphi": 0.05 * r * np.sin(theta)}

    movie = inoisy_py.simulate(volume(2, 8, 8, 96, (5, 9), model=turning))
    camera = {"inclination": 0, "pixels": 12, "light": "fast"}

    def image(times, when):
        values = 1 + np.cos(6 * (movie.phi - 0.05 * np.reshape(times, (2, 1, 1, 1))))
        source = changed(movie, arrays={"data_env": np.broadcast_to(values, movie.shape)})
        return inoisy_py.trace(
            source, camera=camera | {"times": {"points": 1, "range": [when, 9]}}
        ).brightness

    assert distance(image([0, 4], when=2), image([2, 2], when=0)) < 0.02


@pytest.mark.parametrize(
    "sections",
    [
        {"emission": "synchrotron"},
        {"hot_spots": {"a": {"radius": 6}}},
        {"camera": {"orders": 1}},
        {"gas": {"radial_mix": 0.5}},
    ],
)
def test_the_thin_disks_keys_are_refused(torus, sections):
    with pytest.raises(inoisy_py.InputError, match="is for thin disks"):
        inoisy_py.trace(torus, **sections)


def test_a_screen_that_crops_the_source_gets_its_share_in_a_warning(torus, caplog):
    whole, part = (inoisy_py.trace(torus, camera={"pixels": 30, "half_width": w}) for w in (28, 12))
    (line,) = [record for record in caplog.records if "screen leaves out" in record.message]
    assert line.args[0] == pytest.approx(
        100 * (1 - part.light_curve.mean() / whole.light_curve.mean()), abs=4
    )


def hayward(r):
    return r**3 / (r**3 + 0.6**3)


def test_a_mass_function_serves_thin_and_thick_sources(inoisy, tmp_path):
    own, built_in = {"spin": 0.7, "mass_function": hayward}, {"spin": 0.7, "charge": 0.6}
    for name in ("horizon", "isco", "photon_orbits"):
        assert getattr(BlackHole(**own), name) == pytest.approx(
            getattr(BlackHole(**built_in), name), rel=1e-6
        )
    rays = [trace_rays(*screen(9, 8), inclination=70, **hole) for hole in (own, built_in)]
    np.testing.assert_allclose(*rays, atol=1e-5)
    (tmp_path / "hole.py").write_text("def mass(r, g):\n    return r**3 / (r**3 + g**3)\n")
    in_a_file = {"spin": 0.7, "mass_function": {"file": "hole.py", "parameters": {"g": 0.6}}}
    disk = {
        "grid": {"t": {"points": 4}, "x": {"points": 16}, "y": {"points": 16}},
        "model": "relativistic_disk",
    }
    for config in (volume(), disk):
        images = [
            inoisy_py.trace(inoisy_py.simulate(config, black_hole=hole), camera={"pixels": 8})
            for hole in (own, in_a_file, built_in)
        ]
        assert max(distance(one.brightness, images[2].brightness) for one in images[:2]) < 1e-4
    images[0].plot("frame", overlay=["critical-curve"])


def test_a_charged_holes_shadow_has_its_known_radius():
    """Reissner–Nordström's m = 1 − Q²/2r, whose photons circle at (3 + √(9 − 8Q²))/2."""
    r = (3 + np.sqrt(9 - 8 * 0.64)) / 2
    curve = critical_curve(spin=0, inclination=20, mass_function=lambda r: 1 - 0.32 / r, points=5)
    np.testing.assert_allclose(np.hypot(*curve), r * r / np.sqrt(r * r - 2 * r + 0.64), rtol=1e-6)


@pytest.mark.parametrize(
    ("mass", "message"),
    [
        (lambda r: 2 + 0 * r, "units of that mass"),
        (lambda r: np.sqrt(1 - 3 / r), "not finite"),
        (lambda r: "m", "real mass"),
    ],
)
def test_a_bad_mass_function_is_refused(mass, message):
    with pytest.raises(inoisy_py.InputError, match=message):
        BlackHole(0.5, mass_function=mass)
