"""Figures 3, 4 and 6 of Levis et al. (2021): the flow from movies and from visibilities."""

from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
from drawing import CONFIGS, DPI, inoisy
from matplotlib.figure import Figure

import inoisy_py
from inoisy_py.inference import load_modes

FRAMES = 0, 4, 8, 12


def settings(flow, opening):
    return f"--set model.flow_angle={flow} model.opening_angle={opening}"


def sheet(rows, columns, side):
    figure = Figure((side * columns + 1, side * rows + 0.2), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def levis_3(out):
    field = inoisy_py.generate(CONFIGS / "levis.yaml")
    movies = {"the field, (0°, 70°)": field}
    for angles in ((10, 71), (-28, -17)):
        inoisy(f"modes {{configs}}/levis.yaml --count 60 -o modes.h5 --force {settings(*angles)}")
        modes = load_modes("modes.h5")
        kept = modes.combine(modes.project(field))
        movies[f"on {angles}: {np.sum(kept**2) / np.sum(field**2):.0%}"] = kept
    figure, places = sheet(len(movies), len(FRAMES), 2.1)
    top = np.percentile(np.abs(field), 99.5)
    for line, (name, movie) in zip(places, movies.items(), strict=True):
        for axes, k in zip(line, FRAMES, strict=True):
            image = axes.imshow(movie[k].T, origin="lower", cmap="RdBu_r", vmin=-top, vmax=top)
            axes.set(xticks=[], yticks=[], title=f"frame {k}" * (movie is field))
        line[0].set_ylabel(name)
    figure.colorbar(image, ax=places, label="field", shrink=0.6)
    figure.savefig(out, dpi=DPI)


def surface(axes, path, truth):
    """The scan's loss over its least, with the truth and the best fit."""
    with h5py.File(path) as file:
        loss, nodes = file["fit/loss"][()], [file[f"fit/nodes/{n}"][()] for n in (0, 1)]
    excess = np.log10(1 + loss - np.nanmin(loss))
    image = axes.pcolormesh(*nodes, excess.T, shading="nearest", vmin=0, vmax=4.5)
    best = inoisy_py.load(path).summary
    axes.plot(*truth, "w^", clip_on=False)
    axes.plot(
        best["flow_angle"], best["opening_angle"], "o", color="r", fillstyle="none", clip_on=False
    )
    axes.set(xlabel="flow angle (°)", ylabel="opening angle (°)", xticks=range(0, 360, 90))
    return image


def side_by_side(lines):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(inoisy, lines))


def levis_4(out):
    truths = (15, 70), (180, 110), (270, 30), (100, 150)
    for n, truth in enumerate(truths):
        inoisy(f"run {{configs}}/levis.yaml -o field{n}.h5 {settings(*truth)}")
    side_by_side(f"infer field{n}.h5" for n in range(len(truths)))
    figure, (places,) = sheet(1, len(truths), 3)
    for n, (axes, truth) in enumerate(zip(places, truths, strict=True)):
        image = surface(axes, f"field{n}_fit.h5", truth)
        axes.set_title(f"truth: {truth[0]}°, {truth[1]}°")
    figure.colorbar(image, ax=places, label="log₁₀(1 + excess loss)")
    figure.savefig(out, dpi=DPI)


def levis_6(out):
    truths, arrays = {"rotation": (15, 70), "inflow": (270, 30)}, ("eht2017", "levis21")
    for name, truth in truths.items():
        inoisy(f"run {{configs}}/levis.yaml -o {name}.h5 {settings(*truth)}")
        for array in arrays:
            inoisy(f"observe {name}.h5 -o {name}_{array}.uvfits --set observation.array={array}")
    side_by_side(
        f"infer {name}_{array}.uvfits --set inference.envelope=recover"
        for array in arrays
        for name in truths
    )
    figure, places = sheet(2, 5, 2.7)

    def show(axes, picture, title):
        values = picture.T / picture.mean()
        axes.set(title=title, xticks=[], yticks=[])
        return axes.imshow(values, origin="lower", cmap="inferno", vmin=0, vmax=8)

    for line, (name, truth) in zip(places, truths.items(), strict=True):
        with inoisy_py.load(f"{name}.h5") as movie:
            light = show(line[0], movie.brightness[0], f"{name}: a true frame")
        for (left, right), array in zip(line[1:].reshape(2, 2), arrays, strict=True):
            fit = inoisy_py.load(path := f"{name}_{array}_fit.h5")
            show(left, fit.envelope, f"{array}: envelope")
            losses = surface(right, path, truth)
            right.set_title(f"{array}: {fit.summary['status']}")
    figure.colorbar(light, ax=places[0], label="brightness over its mean")
    figure.colorbar(losses, ax=places[1], label="log₁₀(1 + excess loss)")
    figure.savefig(out, dpi=DPI)


FIGURES = levis_3, levis_4, levis_6
