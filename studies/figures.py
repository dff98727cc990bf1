"""The pictures of the manual and the gallery.

They use only the public commands and library, so each function is also an example.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

import guo
import lee_gammie
import levis
import numpy as np
from drawing import CONFIGS, DPI, frames_in_a_row, inoisy, plot
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

import inoisy_py


def cover(out):
    """A loop of a thin disk beside a torus with its jet."""
    loop, times = {"points": 64, "range": [0, 64]}, {"points": 32}
    disk = inoisy_py.simulate(
        CONFIGS / "sgra.yaml",
        grid={"t": loop | {"boundary": "periodic"}, "r": {"points": 256}, "phi": {"points": 256}},
        brightness={"amplitude": 0.6, "envelope": {"width": 7}},
        camera={"times": None, "inclination": 65, "half_width": 17},
    )
    torus = inoisy_py.simulate(
        CONFIGS / "torus_and_jet.yaml", grid={"t": loop}, camera={"half_width": 27}
    )
    panels = []
    for source in (disk, torus):
        light = inoisy_py.trace(source, camera={"pixels": 280, "times": times}).brightness
        panels.append(np.clip(light / np.percentile(light, 99.9), 0, 1) ** 0.6)
    levels = np.rint(63 * np.concatenate(panels, axis=1)).astype(np.uint8)
    frames = [Image.fromarray(frame.T[::-1]).convert("P") for frame in levels]
    for frame in frames:
        frame.putpalette(colormaps["inferno"](np.linspace(0, 1, 64), bytes=True)[:, :3].tobytes())
    frames[0].save(
        out.with_suffix(".gif"), save_all=True, append_images=frames[1:], duration=80, loop=0
    )


def schemes(out):
    """The same config in each scheme, on one colour scale."""
    figure = Figure((13, 4.3), layout="constrained")
    places, grid = figure.subplots(1, 3, sharey=True), {"t": {"points": 64, "range": [0, 40]}}
    grid |= {axis: {"points": 192} for axis in "xy"}
    for axes, scheme in zip(places, ("standard", "adapted", "polar"), strict=True):
        movie = inoisy_py.simulate(CONFIGS / "disk.yaml", grid=grid, field={"scheme": scheme})
        scale = {"cmap": "inferno", "norm": LogNorm(5e-3, 2), "extent": (-10, 10, -10, 10)}
        image = axes.imshow(np.maximum(movie.brightness[0], 5e-3).T, origin="lower", **scale)
        axes.set(title=f"field.scheme: {scheme}", xlabel="x", xlim=(-7, 7), ylim=(-7, 7))
        axes.locator_params(nbins=5)
    places[0].set_ylabel("y")
    figure.colorbar(image, label="brightness", shrink=0.8)
    figure.savefig(out, dpi=DPI)


def bar(out):
    inoisy("run {configs}/bar.yaml")
    plot("bar.h5 --panel strip --scale linear", out)


def torus_slices(out):
    inoisy("run {configs}/torus_and_jet.yaml --skip-existing")
    plot("torus_and_jet.h5 --panel frame --scale log", out)


def volume_views(out, name):
    inoisy(f"run {{configs}}/{name}.yaml --skip-existing")
    views = {
        i: {"inclination": i, "half_width": 30, "times": {"points": 1}} for i in (0, 30, 60, 90)
    }
    views = {i: view for i, view in views.items() if i or name == "torus"}
    images = {i: inoisy_py.trace(f"{name}.h5", camera=view) for i, view in views.items()}
    frames_in_a_row(out, {f"i = {i}°": one.brightness[0] for i, one in images.items()}, 30)


def torus(out):
    volume_views(out, "torus")


def torus_and_jet(out):
    volume_views(out, "torus_and_jet")


def sgra(out):
    inoisy("run {configs}/sgra.yaml --skip-existing")
    inoisy("trace sgra.h5 --force")
    plot("sgra_images.h5 --overlay critical-curve", out)


def sgra_data(out):
    """And the other pictures of the tutorial."""
    sgra(out.with_stem("sgra"))
    middle = "--set grid.x.range=[-12,12] grid.y.range=[-12,12]"
    plot(
        f"sgra.h5 --panel strip --frames 0:16 --scale linear --units grid {middle}",
        out.with_stem("sgra_disk"),
    )
    inoisy("observe sgra_images.h5")
    plot("sgra_images.uvfits", out)
    inoisy("infer sgra_images.uvfits")
    plot("sgra_images_fit.h5", out.with_stem("sgra_fit"))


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
        *(cover, schemes, bar, torus_slices, torus, torus_and_jet, sgra_data, m87_strip),
        *(m87_polarized, hot_spot, photon_ring, fit),
        *lee_gammie.FIGURES,
        *guo.FIGURES,
        *levis.FIGURES,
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
