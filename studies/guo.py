"""The figures of Guo et al., on the rotating Hayward black hole."""

import numpy as np
from drawing import CONFIGS, DPI, frames_in_a_row, inoisy, plot, row
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

import inoisy_py
from inoisy_py import analysis
from inoisy_py.fourier import Spectrum, binned_power_spectrum, fourier_field
from inoisy_py.raytrace import BlackHole, trace_rays

CHARGES = 0, 0.3, 0.5, 0.6


def guo_1(out):
    t, r, u = np.linspace(0, 100, 200), np.linspace(0, 12, 600), np.linspace(0, 0.6, 300)
    ring = np.exp(-0.5 * ((r - 5 - np.sin(2 * np.pi * t[:, None] / 40)) / 0.5) ** 2)
    amplitude = np.abs(analysis.hankel_visibility(ring, r, u))
    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    image = axes.pcolormesh(
        u, t, amplitude / amplitude[:, :1], norm=LogNorm(1e-3, 1), cmap="inferno"
    )
    axes.set(xlabel="u (cycles per M)", ylabel="t (M)")
    figure.colorbar(image, label="|V(u, t)| over the flux")
    figure.savefig(out, dpi=DPI)


def guo_2(out):
    spectrum, k = Spectrum.matern(nu=1.5, correlation_length=10), np.geomspace(0.003, 4, 200)
    measured = binned_power_spectrum(fourier_field(spectrum, (2048, 2048)), bins=24)
    figure = Figure((5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(k, spectrum(k, 0 * k), label=r"$\nu$ = 1.5, $\kappa$ = 0.1")
    axes.loglog(measured.k, measured.power, "k.", label="one 2048² field")
    axes.set(xlabel="k", ylabel="P(k)")
    axes.legend()
    figure.savefig(out, dpi=DPI)


def covariances(out, lags):
    """Measured on one drifting field, with λ = 1 along x and 2 along y."""

    def power(omega, kx, ky):
        return (1 + 16 * (omega + kx + 0.5 * ky) ** 2 + kx**2 + 4 * ky**2) ** -4.0

    field = fourier_field(Spectrum.anisotropic(power), (512, 160, 160), (256, 80, 80))
    field /= field.std()
    covariance = np.fft.irfftn(np.abs(np.fft.rfftn(field)) ** 2) / field.size
    figure, places = row(len(lags))
    figure.set_figwidth(3 * len(lags) + 1.2)
    offsets = np.arange(-20, 21)
    for axes, lag in zip(np.atleast_1d(places), lags, strict=True):
        values = covariance[2 * lag][np.ix_(offsets, offsets)].clip(0, 1)
        image = axes.contourf(offsets / 2, offsets / 2, values.T, np.linspace(0, 1, 11))
        axes.set(title=rf"$\Delta t$ = {lag}", xlabel=r"$\Delta x$", aspect="equal")
    figure.axes[0].set_ylabel(r"$\Delta y$")
    figure.colorbar(image, label="correlation", shrink=0.8)
    figure.savefig(out, dpi=DPI)


def guo_5(out):
    covariances(out, [0])


def guo_6(out):
    covariances(out, [0, 2, 4, 6])


def black_holes(out, cases):
    """One frame for each title: the config, and the sections to lay over it."""
    frames = {}
    for title, (config, sections) in cases.items():
        disk = inoisy_py.simulate(CONFIGS / f"{config}.yaml", **sections)
        frames[title] = inoisy_py.trace(disk, camera={"times": {"points": 1}}).brightness[0]
    frames_in_a_row(out, frames, 10)


def by_inclination(out, **sections):
    camera = sections.pop("camera", {})
    views = {i: sections | {"camera": camera | {"inclination": i}} for i in (17, 53, 75)}
    black_holes(out, {f"i = {i}°": ("hayward", view) for i, view in views.items()})


def inclinations(out):
    by_inclination(out)


def guo_10(out):
    by_inclination(out, black_hole={"charge": 0.8, "inner_radius": 1.5}, camera={"light": "fast"})


def charges(out):
    black_holes(out, {f"g = {g}": ("hayward", {"black_hole": {"charge": g}}) for g in CHARGES})


def rotations(out):
    cases = {
        rf"$\Omega = r^{{-{m}}}$": ("hayward_rotation", {"model": {"omega_exponent": m}})
        for m in (0.5, 1.5, 2)
    }
    black_holes(out, cases | {"retrograde, i = 53°": ("retrograde", {})})


def guo_9(out):
    steady = "grid.t=null brightness.amplitude=0 camera.times=null camera.pixels=401"
    for g in CHARGES:
        inoisy(f"run {{configs}}/hayward.yaml -o g{g}.h5 --set black_hole.charge={g} {steady}")
        inoisy(f"trace g{g}.h5")
    files, labels = (
        " ".join(f"g{g}_images.h5" for g in CHARGES),
        " ".join(f"g={g}" for g in CHARGES),
    )
    for angle in (0, 90):
        plot(f"{files} --panel profile --angle {angle} --label {labels}", f"{angle}.png")
    Image.fromarray(np.hstack([Image.open(f"{angle}.png") for angle in (0, 90)])).save(out)
    print_fluxes()


def print_fluxes():
    """Of the steady envelope, over Kerr's, and where the difference comes from."""

    def envelope(r):
        return np.exp(-0.5 * (np.arcsinh(2 * r - 0.8) - 1.5) ** 2) / np.hypot(r - 0.4, 0.5)

    kerr, screen, rows = BlackHole(0.8), np.ix_(*[np.linspace(-10, 10, 500)] * 2), []
    for g in CHARGES:
        hole, rays = BlackHole(0.8, g), trace_rays(*screen, spin=0.8, charge=g, inclination=17)
        light = np.nan_to_num(rays.redshift**3 * envelope(rays.radius))
        shrunk = np.nansum(rays.redshift**3 * envelope(rays.radius * kerr.horizon / hole.horizon))
        rows.append(
            [g, hole.horizon, hole.isco, light.sum(), light[rays.radius < kerr.isco].sum(), shrunk]
        )
    print("| g | Horizon | ISCO | Flux | Of it, inside Kerr's ISCO | With a shrunken envelope |")
    for g, horizon, isco, *fluxes in rows:
        shares = " | ".join(f"{flux / rows[0][3]:.3f}" for flux in fluxes)
        print(f"| {g} | {horizon:.2f} | {isco:.2f} | {shares} |")


def guo_17(out):
    """M87 a year apart, as a beam of 20 µas sees it."""
    year = 365.25 * 24 / 8.893
    times = {"points": 3, "range": [100, 100 + 3 * year]}
    disk = inoisy_py.simulate(
        CONFIGS / "m87.yaml", grid={"t": {"points": 2200, "range": [0, 2200]}}
    )
    images = inoisy_py.trace(disk, camera={"times": times})
    images.plot("strip", beam=20, count=3).savefig(out, dpi=DPI)


def images_overview(out):
    inoisy("run {configs}/hayward.yaml")
    inoisy("trace hayward.h5 --set camera.inclination=53")
    plot("hayward_images.h5 --overlay critical-curve inner-shadow isco", out)


FIGURES = guo_1, guo_2, guo_5, guo_6, guo_9, guo_10, guo_17
FIGURES += inclinations, charges, rotations, images_overview
