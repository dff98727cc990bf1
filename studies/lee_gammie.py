"""Figures 1 to 6 of Lee & Gammie (2021)."""

import json
from pathlib import Path

import numpy as np
from drawing import CONFIGS, DPI, inoisy, plot, row
from matplotlib.figure import Figure

import inoisy_py
from inoisy_py import analysis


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
    plot("disk.h5 --panel strip --frames 0:128 --scale log", out)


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


def disk_model(out):
    plot("{configs}/disk.yaml", out)


FIGURES = figure_1, figure_2, figure_3, disk_model, figure_4, figure_5, figure_6
