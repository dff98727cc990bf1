"""What the recipes of the figures share."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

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


def frames_in_a_row(out, frames, half_width):
    """Images by title, on one square-root colour scale."""
    figure, places = row(len(frames))
    top = max(np.percentile(frame, 99.8) for frame in frames.values())
    scale = {
        "cmap": "inferno",
        "norm": PowerNorm(0.5, 0, top),
        "extent": (-half_width, half_width) * 2,
    }
    for axes, (title, frame) in zip(places, frames.items(), strict=True):
        image = axes.imshow(frame.T, origin="lower", **scale)
        axes.set(title=title, xlabel=r"$\alpha$ (M)")
    places[0].set_ylabel(r"$\beta$ (M)")
    figure.colorbar(image, label="intensity", shrink=0.8)
    figure.savefig(out, dpi=DPI)
