"""The polar scheme: beside the standard one, as it scales, and what each scheme's time buys."""

import math
import sys

import h5py
import numpy as np
from scipy.ndimage import map_coordinates

import inoisy_py
from benchmarks.harness import ROOT, Job, gigabytes, label, run, stage_table, table
from benchmarks.solver import PAPER, c_code
from inoisy_py.config.loading import load_config
from inoisy_py.fields.polar.variance import harmonic_powers
from inoisy_py.simulation.plan import make_plan
from inoisy_py.solve.polar.operator import lanes_of

# Accuracy is judged by the power in these harmonics, on the ring r = 3 of the default disk.
RADIUS, HARMONICS = 3.0, np.arange(4, 17)
SEEDS = 3


def on_pixels(shape, *settings):
    return run(shape, "field.scheme=polar", *settings)


def on_rings(shape, *settings):
    rings = f"grid.r={{points: {shape[1]}, range: [0.5, 15]}}", f"grid.phi.points={shape[2]}"
    return run(shape, "grid.x=null", "grid.y=null", *rings, *settings)


def polar(bench):
    """The paper's grid in both schemes, beside the floor."""
    local = "brightness.standardize=local"
    found = bench.measure(
        {
            "standard": run(PAPER),
            "polar, rings": on_rings(PAPER),
            "polar, (x, y)": on_pixels(PAPER),
            "floor": Job([sys.executable, ROOT / "benchmarks/floor.py", *PAPER]),
            "rings, local": on_rings(PAPER, local),
            "(x, y), local": on_pixels(PAPER, local),
            "rings, alpha 3": on_rings(PAPER, "field.alpha=3"),
            "rings, alpha 3, local": on_rings(PAPER, "field.alpha=3", local),
        }
    )
    rows = [
        [
            name,
            timing,
            *(f"{timing.seconds / found[other].seconds:.2f}" for other in ("standard", "floor")),
            f"{timing.memory / math.prod(PAPER):.1f}",
        ]
        for name, timing in found.items()
    ]
    table([label(PAPER), "Time", "Over standard", "Over the floor", "Bytes per node"], rows)
    stage_table({name: found[name] for name in ("polar, rings", "polar, (x, y)")})


def polar_size(bench):
    """The polar scheme's time per node, up to ten times the paper's grid (an 11 GB file)."""
    shapes = [(256, 256, 256), (640, 512, 512), PAPER, (2560, 512, 512)]
    jobs = {(s, job): job(s) for s in shapes for job in (on_rings, on_pixels)}
    found, rows = bench.measure(jobs), []
    for shape in shapes:
        rows.append([label(shape)])
        for timing in (found[shape, on_rings], found[shape, on_pixels]):
            per_node = 1e9 * timing.seconds / math.prod(shape)
            rows[-1] += [timing, f"{per_node:.0f}", gigabytes(timing.memory)]
    table(["Grid", "Rings", "ns per node", "Memory", "(x, y)", "ns per node", "Memory"], rows)


def open_time(bench):
    """A long movie that does not loop, beside one that does."""
    shape, long = (2048, 64, 64), "grid.t.range=[0,2000]"
    schemes = {"standard": run, "polar, rings": on_rings, "polar, (x, y)": on_pixels}
    found = bench.measure(
        {
            (name, kind): job(shape, long, f"grid.t.boundary={kind}")
            for name, job in schemes.items()
            for kind in ("periodic", "open")
        }
    )
    pairs = {name: (found[name, "periodic"], found[name, "open"]) for name in schemes}
    rows = [[name, a, b, f"{b.seconds / a.seconds:.2f}"] for name, (a, b) in pairs.items()]
    table([label(shape), "periodic", "open", "Ratio"], rows)


def true_powers(radius=RADIUS, harmonics=HARMONICS):
    """From the operator's responses on a grid fine enough for 0.1%."""
    r = {"points": 800, "range": [radius / math.e, radius * math.e]}
    config = {"grid": {"t": {"points": 4096}, "r": r, "phi": {"points": 64}}, "model": "disk"}
    system = make_plan(load_config(config), 1).polar.system
    powers = harmonic_powers(system, None, 400, *lanes_of(system, harmonics))
    return powers.reshape(len(harmonics), -1).sum(axis=1)


def measured_powers(path):
    """Without the static part, which the polar scheme leaves out."""
    with inoisy_py.load(path) as movie:
        frames = movie.field[:: max(movie.shape[0] // 64, 1)]
        if "r" in movie.config["grid"]:
            circles = frames[:, np.abs(movie.r - RADIUS).argmin()]
        else:
            phi = np.arange(256) * np.pi / 128
            index = (RADIUS * np.array([np.cos(phi), np.sin(phi)]) - movie.x[0]) / movie.params[
                "dx1"
            ]
            circles = np.array([map_coordinates(frame, index) for frame in frames])
        if not movie.meta:  # The C code's noise is not divided by the root of a cell's volume.
            circles /= math.sqrt(math.prod(movie.params[f"dx{n}"] for n in range(3)))
    harmonics = np.fft.rfft(circles - circles.mean(axis=0), norm="forward")[:, HARMONICS]
    return np.mean(np.abs(harmonics) ** 2, axis=0)


def following(bench):
    """Images from a frame every 2 M against those from eight times the frames. Not timed."""
    grid = "grid.x.range=[-14,14]", "grid.y.range=[-14,14]", "field.scheme=polar"
    for name, frames in {"few": 50, "blended": 50, "many": 400}.items():
        settings = "--set", *grid, f"grid.t.points={frames}"
        bench.prepare("run", ROOT / "configs/disk.yaml", "-o", f"{name}.h5", "--force", *settings)
    with h5py.File(bench.scratch / "blended.h5", "r+") as file:
        del file["flow"]  # It is now interpolated as a standard field is.
    views = {
        "face-on, direct, midway between frames": "{inclination: 0, orders: 1, light: fast, "
        "times: {points: 50, range: [1, 101]}}",
        "17°, three orders, slow light": "{times: {points: 49}}",
    }
    radii, phi, rows = np.arange(3, 8), np.arange(256) * np.pi / 128, []
    circles = 12.8 * np.array([np.outer(radii, f(phi)) for f in (np.cos, np.sin)]) + 127.5
    for view, camera in views.items():
        found = []
        for name in ("blended", "few", "many"):
            bench.prepare(
                "trace", f"{name}.h5", "-o", "i.h5", "--force", "--set", f"camera={camera}"
            )
            with inoisy_py.load(bench.scratch / "i.h5") as movie:
                values = [map_coordinates(image, circles) for image in movie.brightness]
            found.append(np.fft.rfft(values)[..., :17])
        blended, followed = (np.linalg.norm(one - found[2], axis=(0, 2)) for one in found[:2])
        rows.append([view, *(f"{ratio:.1f}" for ratio in blended / followed)])
    table(["Radius on the screen", *radii], rows)


def accuracy(bench):
    """The share of the true power against the time, with the C code if it is given."""
    cubes = [(n, n, n) for n in (64, 128, 256)]
    schemes = {"polar, rings": on_rings, "polar, (x, y)": on_pixels, "standard": run}
    jobs = {(name, s): job(s) for name, job in schemes.items() for s in [*cubes, PAPER]}
    jobs |= {("adapted", s): run(s, "field.scheme=adapted") for s in cubes[:2]}
    jobs |= {("C code", s): c_code(bench, s[0]) for s in cubes[:2] if bench.args.general_xy}
    truth, runs = true_powers(), {key: [] for key in jobs}
    for seed in range(SEEDS):
        for key, job in jobs.items():
            words = job.words if key[0] == "C code" else [*job.words, f"seed={seed}"]
            # The C code's ranks take consecutive seeds.
            seeded = Job(words, env={"GSL_RNG_SEED": str(1 + 2 * seed)}, reading=measured_powers)
            timing = bench.measure({key: seeded}, repeats=1)[key]
            runs[key].append((timing.seconds, np.mean(timing.readings[0] / truth)))
    found = {
        key: (np.median(np.array(r)[:, 0]), np.mean(np.array(r)[:, 1])) for key, r in runs.items()
    }
    rows = [
        [name, label(s), f"{t:.3g} s", f"{share:.2f}"] for (name, s), (t, share) in found.items()
    ]
    table(["Scheme", "Grid", "Time", "Power over the true one"], rows)
    if bench.args.plot:
        _plot(found, bench.args.plot)


def _plot(found, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    styles = {
        "polar, rings": ("#0072b2", 7),
        "polar, (x, y)": ("#009e73", -13),
        "adapted": ("#cc79a7", 7),
        "standard": ("#e69f00", 7),
        "C code": ("#777777", 7),
    }
    for name, (colour, lift) in styles.items():
        points = {shape: point for (scheme, shape), point in found.items() if scheme == name}
        if points:
            axes.plot(*np.transpose(list(points.values())), "o-", color=colour, label=name)
        # The polar scheme's points crowd together, so only its ends are named.
        for shape, point in list(points.items())[:: 3 if "polar" in name else 1]:
            text = "paper" if shape == PAPER else f"{shape[0]}³"
            shift = 8 if name == "C code" else 0  # Its first point is beside the standard one's.
            place = {"xytext": (shift, lift), "textcoords": "offset points", "ha": "center"}
            axes.annotate(text, point, color=colour, fontsize="x-small", **place)
    axes.axhline(1, color="black", linewidth=0.6, linestyle=":", zorder=0)
    axes.set(xscale="log", ylim=(0, 1.2), xlabel="Wall time on 2 ranks (s)")
    axes.set_ylabel("Power over the true one, m = 4 to 16 at r = 3")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="center right")
    figure.savefig(path, dpi=110)
