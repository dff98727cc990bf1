"""Models that the fast solvers do not cover: the adapted stencil, change in time, and stills."""

import math

import numpy as np
from scipy.ndimage import map_coordinates

import inoisy_py
from benchmarks.harness import INOISY, Job, gigabytes, label, run, stage_table, table
from benchmarks.polar import true_powers
from benchmarks.solver import c_code
from inoisy_py.fields.matern import matern_norm
from inoisy_py.fields.noise import white_noise
from inoisy_py.models.tensor import Tensor

ADAPTED = "field.scheme=adapted"
HARMONICS, RADII, SEEDS = np.array([2, 3, 4, 6, 8, 12, 16]), (3.0, 6.0), 16
PULSING = """import numpy as np
def model(t, x, y):
    length = 4 * np.exp(2.5 * np.sin(0.06 * np.pi * t))
    return {"correlation_time": 2, "correlation_length": length, "axis_ratio": 0.3, "angle": 9 * t}
"""


def adapted(bench):
    """The adapted stencil on the disk, beside the C code if it is given."""
    cube = (128,) * 3
    jobs = {("128×128×128", "C code"): c_code(bench, 128)} if bench.args.general_xy else {}
    jobs[label(cube), "hypre"] = run(cube, ADAPTED)
    found = bench.measure(jobs)
    others = {
        (label(cube), "GAMG"): run(cube, ADAPTED, "solver.preconditioner=gamg"),
        (label(cube), "PyAMG, one core"): run(cube, ADAPTED, "solver.engine=embedded", ranks=1),
    } | {(label(shape), "hypre"): run(shape, ADAPTED) for shape in [(64,) * 3, (256, 192, 192)]}
    rows = [
        [*key, timing, gigabytes(timing.memory), timing.meta["iterations"] if timing.metas else ""]
        for key, timing in (found | bench.measure(others, repeats=1)).items()
    ]
    table(["Grid", "Solver", "Time", "Memory", "Iterations"], rows)
    stage_table({"hypre": found[label(cube), "hypre"]})


def auto(bench):
    """The choice of preconditioner for models that depend on time, at 128³."""
    (bench.scratch / "pulsing.py").write_text(PULSING)
    pulsing = f"model.file={bench.scratch / 'pulsing.py'}", "model.parameters=null"
    names, rows = ("auto", "spectral-mg", "hypre"), []
    for model, settings in {"turning": (), "pulsing": pulsing}.items():
        settings = *settings, "solver.max_iterations=2000"
        found = bench.measure(
            {
                name: run((128,) * 3, *settings, f"solver.preconditioner={name}", config="turning")
                for name in names
            }
        )
        ratio = found["auto"].seconds / min(found[name].seconds for name in names[1:])
        rows.append([model, *found.values(), found["auto"].meta["preconditioner"], f"{ratio:.2f}"])
    table(["Model", *names, "auto takes", "Over the fastest"], rows)


def still(bench):
    """One large image of the disk."""
    (config := bench.scratch / "still.yaml").write_text(
        "grid: {x: {points: 2048}, y: {points: 2048}}\nmodel: disk\n"
    )
    job = Job([*INOISY, "run", config, "-o", "ours.h5"], 1, {"INOISY_THREADS": "2"})
    timing = bench.measure({"still": job})["still"]
    table(["Grid", "Time", "Memory"], [["2048×2048", timing, gigabytes(timing.memory)]])


def fidelity(bench):
    """Each stencil's power over the equation's own: a drifting uniform field, and the disk."""
    schemes = ("standard", "adapted")
    rows = [
        [f"{minor:g} nodes", *(_uniform_range(scheme, minor) for scheme in schemes)]
        for minor in (2, 3, 5)
    ]
    table(["Minor length", *schemes], rows)
    rows = []
    for scheme in schemes:
        for radius, ratios in zip(RADII, _ring_ratios(scheme), strict=True):
            rows.append([scheme, f"{radius:g}", *(f"{ratio:.2f}" for ratio in ratios)])
    table(["Scheme", "r", *(f"m = {m}" for m in HARMONICS)], rows)


def _uniform_range(scheme, minor, n=96, time=12, angle=35, velocity=(0.4, -0.25)):
    """Over the waves above 1% of the peak and longer than 6 nodes. One draw gives it exactly."""
    axis = {"points": n, "range": [0, n], "boundary": "periodic"}
    model = {"kind": "uniform", "correlation_time": time, "correlation_length": 10 * minor}
    model |= {"axis_ratio": 0.1, "angle": angle, "velocity": velocity}
    config = {"grid": dict.fromkeys("txy", axis), "model": model, "field": {"scheme": scheme}}
    field = inoisy_py.generate(config)
    noise = white_noise(0, field.shape, (slice(0, n),) * 3)
    tensor = Tensor.from_scales(time, 10 * minor, minor, math.radians(angle), *velocity)
    k = np.ix_(*[2 * np.pi * np.fft.fftfreq(n)] * 3)
    symbol = 1 + sum(tensor.component(a, b) * k[a] * k[b] for a, b in np.ndindex(3, 3))
    wanted = matern_norm(2, 3) * math.sqrt(tensor.determinant()) / symbol**2
    judged = (symbol < 10) & (k[0] ** 2 + k[1] ** 2 + k[2] ** 2 < (2 * np.pi / 6) ** 2)
    ratios = (np.abs(np.fft.fftn(field) / np.fft.fftn(noise)) ** 2 / wanted)[judged]
    return f"{ratios.min():.2f} to {ratios.max():.2f}"


def _ring_ratios(scheme):
    config = {"grid": {axis: {"points": 128} for axis in "txy"}, "model": "disk"}
    phi = np.arange(256) * np.pi / 128
    index = (np.array([np.outer(RADII, f(phi)) for f in (np.cos, np.sin)]) + 10) * 6.4
    powers = []
    with inoisy_py.Simulator(config, field={"scheme": scheme}) as simulator:
        for seed in range(SEEDS):
            field = simulator.draw(seed).field[()]
            circles = [map_coordinates(frame, index, order=5) for frame in field - field.mean(0)]
            powers.append(np.mean(np.abs(np.fft.rfft(circles) / 256) ** 2, axis=0)[:, HARMONICS])
    return np.mean(powers, axis=0) / [true_powers(radius, HARMONICS) for radius in RADII]
