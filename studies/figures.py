"""The gallery: Figures 1 to 6 of Lee & Gammie (2021), and the black holes of Guo et al.

It uses only the public commands and library, so each function is also an example.
"""

import argparse
import contextlib
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import inoisy_py
from inoisy_py import analysis

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
DPI = 80


def inoisy(line, **paths):
    words = [word.format(configs=CONFIGS, **paths) for word in shlex.split(line)]
    print("inoisy", shlex.join(words), file=sys.stderr)
    subprocess.run([sys.executable, "-m", "inoisy_py", *words], check=True)


def plot(line, out):
    inoisy(f"plot {line} --dpi {DPI} --force -o {{out}}", out=out)


def row(count):
    figure = Figure((3.3 * count, 3.4), layout="constrained")
    return figure, figure.subplots(1, count, sharey=True)


def figure_1(out):
    figure, places = row(3)
    for axes, name in zip(places, ["isotropic", "anisotropic", "inhomogeneous"], strict=True):
        field = inoisy_py.generate(CONFIGS / f"{name}.yaml")[0]
        field, box = field - field.mean(), (-128, 128, -128, 128)
        image = axes.imshow(field.T, origin="lower", extent=box, cmap="RdBu_r", vmin=-3, vmax=3)
        axes.set(title=name, xlabel="x")
    places[0].set_ylabel("y")
    figure.colorbar(image, label="field less its mean", shrink=0.8)
    figure.savefig(out, dpi=DPI)


def figure_2(out):
    inoisy("run {configs}/advected.yaml")
    plot("advected.h5 --panel strip --of field --frames 0:64", out)


def figure_3(out):
    inoisy("run {configs}/disk.yaml --skip-existing")
    plot("disk.h5 --panel strip --frames 0:128", out)


def figure_4(out):
    figure, places = row(3)
    omega = np.geomspace(0.01, 1e4, 300)
    for axes, q2 in zip(places, [1, 1e-2, 1e-4], strict=True):
        gaussian = analysis.gaussian_envelope_spectrum(omega, q2**0.5, 1, 1)
        ring = analysis.ring_envelope_spectrum(omega, q2**0.5, 1, 1)
        axes.loglog(omega, gaussian / (8 * np.pi**2 * q2**2), label="gaussian envelope")
        axes.loglog(omega, ring / (2 * (48 * np.pi * q2) ** 2), label="ring envelope")
        axes.loglog(omega, 1 / (1 + omega**2), "k:", label=r"$(1+\omega^2)^{-1}$")
        axes.loglog(omega, 1 / (1 + omega**2) ** 2 / q2, "k--", label=r"$q^{-2}(1+\omega^2)^{-2}$")
        axes.set(title=f"$q^2$ = {q2:g}", xlabel=r"$\omega\lambda_0$", ylim=(1e-14, 1e2))
    places[0].set_ylabel(r"$P_L(\omega)$, scaled")
    places[0].legend(fontsize="small")
    figure.savefig(out, dpi=DPI)


def figure_5(out):
    inoisy("run {configs}/disk.yaml --skip-existing")
    plot("disk.h5", out)


def figure_6(out):
    figure = Figure((11, 3.7), layout="constrained")
    *panels, trend = figure.subplots(1, 3)
    panels[1].sharey(panels[0])
    for axes, scheme in zip(panels, ("standard", "polar"), strict=True):
        inoisy(
            f"sweep {{configs}}/disk.yaml -o {scheme} --seeds 0:5 "
            f"--vary model.length_per_radius=5,25,55,95,145,195 --set field.scheme={scheme} "
            "grid.t.points=512 grid.x.points=96 grid.y.points=96 output.datasets=[]"
        )
        inoisy(f"spectrum {scheme} --harmonics 25 128 -o {scheme}.json")
        reports = json.loads(Path(f"{scheme}.json").read_text())
        lengths = [report["parameters"]["model.length_per_radius"] for report in reports]
        for length, report in zip(lengths, reports, strict=True):
            axes.loglog(*report["columns"].values(), linewidth=0.8, label=f"{length:g}")
        axes.axvspan(*reports[0]["band"], color="0.92", zorder=0)
        axes.set(title=scheme, xlabel=r"$\omega$")
        slopes, errors = ([report[key] for report in reports] for key in ("slope", "slope_error"))
        trend.errorbar(lengths, slopes, errors, marker="o", capsize=3, label=scheme)
    panels[0].set_ylabel(r"P($\omega$)")
    panels[0].legend(title=r"$\lambda_1/r$", fontsize="small")
    trend.set(xlabel=r"$\lambda_1/r$", ylabel="slope in the grey band")
    trend.legend()
    figure.savefig(out, dpi=DPI)


def schemes(out):
    """The same config in both schemes, on one colour scale."""
    figure = Figure((11, 5.2), layout="constrained")
    places = figure.subplots(1, 2, sharey=True)
    for axes, scheme in zip(places, ("standard", "polar"), strict=True):
        inoisy(
            f"run {{configs}}/disk.yaml -o {scheme}.h5 "
            f"--set field.scheme={scheme} grid.t.points=256"
        )
        with inoisy_py.load(f"{scheme}.h5") as movie:
            frame = np.maximum(movie.brightness[0], 5e-3)
        scale = {"cmap": "inferno", "norm": LogNorm(5e-3, 2), "extent": (-10, 10, -10, 10)}
        image = axes.imshow(frame.T, origin="lower", **scale)
        axes.set(title=f"field.scheme: {scheme}", xlabel="x", xlim=(-7, 7), ylim=(-7, 7))
        axes.locator_params(nbins=5)
    places[0].set_ylabel("y")
    figure.colorbar(image, label="brightness", shrink=0.8)
    figure.savefig(out, dpi=DPI)


def disk_model(out):
    plot("{configs}/disk.yaml", out)


def disk_animation(out):
    inoisy("run {configs}/quickstart.yaml --set grid.t.points=40 grid.t.range=[0,30]")
    inoisy(
        "movie quickstart.h5 --height 260 --fps 12 --force -o {out}", out=out.with_suffix(".gif")
    )


def black_holes(out, cases):
    """One slow-light frame for each (title, config, settings), on one colour scale."""
    figure, places = row(len(cases))
    for axes, (title, config, settings) in zip(places, cases, strict=True):
        inoisy(f"run {{configs}}/{config}.yaml -o field.h5 --force --set seed=0 {settings}")
        inoisy("trace field.h5 --force --set camera.times.points=1")
        with inoisy_py.load("field_images.h5") as movie:
            frame = movie.brightness[0]
        scale = {"cmap": "inferno", "vmin": 0, "vmax": 1, "extent": (-10, 10, -10, 10)}
        image = axes.imshow(frame.T / np.percentile(frame, 99.8), origin="lower", **scale)
        axes.set(title=title, xlabel=r"$\alpha$ (M)")
    places[0].set_ylabel(r"$\beta$ (M)")
    figure.colorbar(image, label="intensity over the panel's peak", shrink=0.8)
    figure.savefig(out, dpi=DPI)


def inclinations(out):
    black_holes(out, [(f"i = {i}°", "hayward", f"camera.inclination={i}") for i in (17, 53, 75)])


def charges(out):
    black_holes(
        out, [(f"g = {g}", "hayward", f"black_hole.charge={g}") for g in (0, 0.3, 0.5, 0.6)]
    )


def rotations(out):
    cases = [
        (rf"$\Omega = r^{{-{m}}}$", "hayward_rotation", f"model.omega_exponent={m}")
        for m in (0.5, 1.5, 2)
    ]
    black_holes(out, [*cases, ("retrograde, i = 53°", "retrograde", "")])


def images_overview(out):
    inoisy("run {configs}/hayward.yaml")
    inoisy("trace hayward.h5 --set camera.inclination=53")
    plot("hayward_images.h5 --overlay critical-curve inner-shadow isco", out)


def sgra(out):
    inoisy("run {configs}/sgra.yaml")
    inoisy("trace sgra.h5")
    plot("sgra_images.h5 --overlay critical-curve", out)


def m87_strip(out):
    inoisy("run {configs}/m87.yaml")
    inoisy("trace m87.h5")
    plot("m87_images.h5 --panel strip --beam 20", out)


def m87_polarized(out):
    inoisy("run {configs}/m87.yaml --skip-existing")
    inoisy("trace m87.h5 --set emission=synchrotron -o polarized.h5")
    plot("polarized.h5 --beam 20", out)


def hot_spot(out):
    inoisy("run {configs}/hot_spot.yaml")
    inoisy("trace hot_spot.h5")
    plot("hot_spot_images.h5", out)


def photon_ring(out):
    inoisy("run {configs}/m87.yaml --skip-existing")
    inoisy("photon-ring m87.h5 --set camera.times.points=200 --angles 0 30 60 90 120 150")
    plot("m87_photon_ring.h5", out)


def fit(out):
    inoisy("run {configs}/lensed.yaml")
    inoisy("trace lensed.h5")
    inoisy("observe lensed_images.h5")
    inoisy("infer lensed_images.uvfits")
    plot("lensed_images_fit.h5", out)


FIGURES = {
    make.__name__: make
    for make in (
        *(figure_1, figure_2, figure_3, figure_4, figure_5, figure_6, disk_model, disk_animation),
        *(schemes, inclinations, charges, rotations, images_overview, sgra, m87_strip),
        *(m87_polarized, hot_spot, photon_ring, fit),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FIGURES))
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"), metavar="FOLDER")
    args = parser.parse_args()
    for name in set(args.names) - set(FIGURES):
        parser.error(f"there is no figure {name}")
    folder = args.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as work, contextlib.chdir(work):
        for name in args.names or FIGURES:
            FIGURES[name](folder / f"{name}.png")
