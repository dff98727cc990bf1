"""The parts of the likelihoods on rings, each against something that was made another way."""

import numpy as np
import pytest
from helpers import reference, small

import inoisy_py
from inoisy_py.config.loading import load_config
from inoisy_py.data.movie import grid_of
from inoisy_py.grid import Axis
from inoisy_py.inference.goodness import goodness_of
from inoisy_py.inference.objective import Groupings
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.rings.annuli import Annuli
from inoisy_py.inference.rings.bins import Bins
from inoisy_py.inference.rings.model import RingModel, Scheme
from inoisy_py.inference.sky.ring_images import lensed_images

KEYS = "flow_angle", "opening_angle", "length_per_radius", "axis_ratio"


def test_cross_spectra_are_those_of_the_equation():
    rows = np.genfromtxt(reference("polar/ring_moments.csv"), delimiter=",", skip_header=5)
    rows = rows[(rows[:, 4] == 3) & (rows[:, 5] > 0) & (rows[:, 5] <= 4)]
    harmonics = np.arange(1, 500)
    omega = 2 * np.pi / 100 * np.concatenate([-harmonics, harmonics])
    radii, views = 3 * np.exp(0.005 * np.arange(-500, 501)), np.zeros((1, 1, 1001, 2), complex)
    views[0, 0, [500, 510], [0, 1]] = 1
    assert len(rows) >= 4
    for row in rows:
        config = load_config(small(model={"kind": "disk"} | dict(zip(KEYS, row, strict=False))))
        model = RingModel(config, config.grid.build(), radii)
        spectra = model.cross_spectra(views, omega, row[5:6], Scheme()) * 2 * np.pi / 100
        power = spectra[:, 0, 0].sum().real
        assert power == pytest.approx(row[6], rel=0.01)
        assert spectra[:, 1, 0].sum() / power == pytest.approx(complex(*row[7:9]), abs=0.02)
        later = spectra[:, 0, 0] @ np.exp(1.5625j * omega) / power
        assert later == pytest.approx(complex(*row[9:11]), abs=0.02)


@pytest.mark.parametrize("angles", [(0, 70), (205, 55), (290, 130)])
def test_rings_lose_to_the_stencil_what_it_really_loses(angles):
    config = load_config(
        small(32, 48, 48, model={"kind": "disk"} | dict(zip(KEYS, angles, strict=False)))
    )
    grid = config.grid.build()
    annuli, operators, m = Annuli(grid, np.ones((48, 48), bool)), Operators(config, grid), 3
    harmonics = np.array([-3, -2, -1, 1, 2, 3])
    exact = 0
    for harmonic in harmonics:
        response = operators.factors(harmonic).solve(annuli.on_pixels(m).conj())
        exact += np.sum(np.abs(operators.noise[:, None] * response) ** 2, axis=0) / 32
    radii, step = annuli.model_radii(2), 2 * np.pi / grid.t.length
    model, views = RingModel(config, grid, radii), annuli.on_rings(radii, m, 0)[None, None] + 0j

    def ratios(scheme):
        spectra = model.cross_spectra(views, step * harmonics, np.array([m]), scheme)
        return (step * np.einsum("kjj->j", spectra).real / exact)[1:6]

    assert ratios(Scheme()).min() > 1.5
    assert ratios(Scheme(grid.x.step, grid.t.step)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("kind", ["open", "long", "uneven"])
def test_bins_have_the_variance_that_a_known_process_gives_them(kind):
    """The spectrum 1/(1 + ω²)² has the covariance (π/2)(1 + |t|) exp(−|t|)."""
    t = Axis(400, 0, 400, "periodic") if kind == "long" else Axis(41, 0, 41, "open")
    times, blend = t.nodes, np.eye(t.points)
    if kind == "uneven":
        times = np.array([0, *np.sort(np.random.default_rng(0).uniform(0, 40, 28)), 40])
        blend = np.column_stack([np.interp(t.nodes, times, unit) for unit in np.eye(30)])
    bins = Bins(t, 2.5, None, times if kind == "uneven" else None, is_rough=False)
    lags, sums = np.abs(times[:, None] - times), bins(blend)
    exact = np.einsum(
        "kap,ab,kbp->k", sums, np.pi / 2 * (1 + lags) * np.exp(-lags), sums.conj(), optimize=True
    )
    found = bins.weights(0) @ (1 + bins.nodes**2) ** -2
    np.testing.assert_allclose(found, exact.real / sums.shape[2], rtol=0.03)


@pytest.mark.parametrize("inclination", [25, 70, 140])
def test_rings_through_the_lens_add_up_to_the_traced_image(inclination):
    grid = {"r": {"points": 100, "range": [1.2, 20]}, "phi": {"points": 8}}
    brightness = {"envelope": {"kind": "gaussian", "width": 3}, "amplitude": 0}
    disk = inoisy_py.simulate({"grid": grid, "model": "disk", "brightness": brightness})
    camera = {"inclination": inclination, "pixels": 48, "half_width": 14}
    image = inoisy_py.trace(disk, camera=camera, black_hole={"spin": 0.7})
    view, screen = lensed_images(load_config(image.config), 15, 32, 80), grid_of(image)
    ours = view.pictures(screen) @ np.exp(-0.5 * (view.radii / 3) ** 2)
    theirs = image.brightness[0].ravel() * screen.cell_area
    x, y = (axis.ravel() for axis in np.broadcast_arrays(*screen.frame_points()))
    k = np.random.default_rng(0).uniform(-0.8, 0.8, (2, 30))
    waves = np.exp(1j * (np.outer(k[0], x) + np.outer(k[1], y)))
    assert np.abs(waves @ (ours - theirs)).max() < 0.01 * theirs.sum()


def test_misfit_is_the_scatter_of_the_groups_power_beyond_chance():
    rng, cells = np.random.default_rng(0), np.repeat(np.arange(200), 100)
    squares, groupings = rng.exponential(size=len(cells)), Groupings(cells=[cells])
    right = goodness_of(squares, groupings)
    assert right.misfit < 0.06
    assert right.chance > 0.001
    factors = np.exp(0.3 * np.resize([1, -1], 200))[cells]
    wrong = goodness_of(squares * factors / factors.mean(), groupings)
    assert wrong.misfit == pytest.approx(0.3, abs=0.025)
    assert wrong.chance < 1e-100
