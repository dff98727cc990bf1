"""Volumes: drawing them, how they converge, and light through them beside ipole."""

import math
import sys
import time

import h5py
import numpy as np

import inoisy_py
from benchmarks.harness import INOISY, ROOT, Job, label, run, stage_table, table
from inoisy_py.config.loading import load_config
from inoisy_py.raytrace import trace_volume
from inoisy_py.simulation.plan import make_plan
from inoisy_py.solve.volume.operator import VolumeOperator
from inoisy_py.solve.volume.responses import cross_spectra

TORUS, AS_MANY = (128, 96, 48, 96), (864, 256, 256)
ONLY_BANDED = (
    "from inoisy_py.solve.volume import operator; operator._BREAK_EVEN = 0\n"
    "from inoisy_py.cli import program; raise SystemExit(program())"
)
# Model 3 of Gold et al. 2020.
GOLD = """import numpy as np, h5py
from inoisy_py.raytrace import trace_volume
def image(pixels):
    return 1.8e-6 * trace_volume(
        *np.ix_(*[30 * ((np.arange(pixels) + 0.5) / pixels - 0.5)] * 2), spin=0.9, inclination=60,
        emissivity=lambda r, t: np.exp(-((r / 10) ** 2 + (np.cos(t) / 0.3) ** 2) / 2),
        angular_momentum=lambda r, t: (r * np.sin(t)) ** 1.5 / (1 + r * np.sin(t)),
        spectral_index=0, outer_radius=80)
"""
IPOLE = "model=3 emission_type=10 xoff=0.01 thetacam=60 phicam=0 dx=30 dy=30 nx=128 ny=128"
IPOLE += " dsource=7778 freqcgs=230e9 MBH=4.063e6 only_unpolarized=1 outfile=image.h5"


def volume(bench):
    """A torus beside a standard disk of as many nodes, and beside one banded solve per harmonic."""
    words = ["run", ROOT / "configs/torus.yaml", "-o", "ours.h5", "--set", "output.dtype=float64"]
    words += [
        f"grid.{a}.points={n}" for a, n in zip(("t", "r", "theta", "phi"), TORUS, strict=True)
    ]
    found = bench.measure(
        {
            f"standard disk, {label(AS_MANY)}": run(AS_MANY),
            f"torus, {label(TORUS)}": Job([*INOISY, *words]),
            "the same, by LAPACK's banded Cholesky": Job(
                [sys.executable, "-c", ONLY_BANDED, *words]
            ),
        }
    )
    disk = next(iter(found.values())).seconds
    rows = [
        [name, timing, f"{timing.seconds / disk:.2f}", f"{timing.memory / math.prod(TORUS):.1f}"]
        for name, timing in found.items()
    ]
    table(["", "Time", "Over the disk", "Bytes per node"], rows)
    stage_table({"torus": found[f"torus, {label(TORUS)}"]})


def convergence(bench):
    """The default torus's exact power on rings. Thirds of a cell keep its centre. Not timed."""
    places, harmonics, columns = np.array([(64, 22), (64, 16), (43, 22), (79, 22)]), (1, 4, 8), {}
    for fine in np.array([(1, 1), (3, 1), (1, 3), (3, 3), (3, 9)]):
        r, theta = ({"points": int(n)} for n in fine * (96, 48))
        axes = {"t": {"points": 32, "range": [0, 256]}, "r": r, "theta": theta, "phi": {}}
        plan = make_plan(load_config({"grid": axes, "model": "torus"}), 1)
        operator, cells = (
            VolumeOperator(plan.volume.system, None, 1e-3, 200),
            places * fine + fine // 2,
        )
        probes = np.zeros((len(places), *plan.grid.shape[1:3]))
        probes[range(len(places)), *cells.T] = 1
        powers = [np.einsum("naa->a", cross_spectra(operator, m, probes)).real for m in harmonics]
        columns[label(plan.grid.shape[1:3])] = np.transpose(powers)
    (_, finest), (r, theta) = columns.popitem(), (part[*cells.T] for part in plan.grid.meridian)
    rows = [
        [f"{r[n]:.1f}", f"{math.degrees(theta[n]):.0f}°"]
        + [", ".join(f"{x:.2f}" for x in column[n] / finest[n]) for column in columns.values()]
        for n in range(len(places))
    ]
    table(["r", "θ", *columns], rows)


def ipole(bench):
    """Model 3 of Gold et al. on one core (needs --ipole, built with its analytic model)."""
    save = "with h5py.File('image.h5', 'w') as file: file['ours'] = image(128)"

    def read(path):
        with h5py.File(path) as file:
            return file["ours" if "ours" in file else "unpol"][()]

    flags = [f"--{pair}" for pair in IPOLE.split()]
    found = bench.measure({"inoisy_py": Job([sys.executable, "-c", GOLD + save], 1, reading=read)})
    theirs = {
        f"ipole, camera at {distance:.0e} M": Job(
            [bench.args.ipole, *flags, f"--rcam={distance}"], 1, reading=read
        )
        for distance in (1e3, 1e6)
    }
    found |= bench.measure(theirs, repeats=1)
    # The truth is ours at a quarter of the step, which shares no sample with the timed one.
    namespace = {}
    exec(GOLD, namespace)
    namespace["trace_volume"] = _with_short_steps
    truth, ours = namespace["image"](128), found["inoisy_py"].seconds
    rows = [
        [
            name,
            timing,
            f"{timing.seconds / ours:.0f}",
            f"{np.abs(timing.readings[0] - truth).sum() / truth.sum():.1e}",
        ]
        for name, timing in found.items()
    ]
    table(["", "Time", "Ratio", "Error in summed pixels"], rows)


def _with_short_steps(*screen, **source):
    from unittest.mock import patch

    from inoisy_py.raytrace.volume.marching import Steps

    with patch("inoisy_py.raytrace.volume.steady.steps_for", lambda *_: Steps(0.015, 0.015, 0.02)):
        return trace_volume(*screen, **source)


def slow_light(bench):
    """The first and further frames of the torus example at 128², in this process."""
    torus, rows = inoisy_py.simulate(ROOT / "configs/torus.yaml"), []

    def seconds(points, end):
        camera, start = (
            {"pixels": 128, "times": {"points": points, "range": [0, end]}},
            time.perf_counter(),
        )
        inoisy_py.trace(torus, camera=camera)
        return time.perf_counter() - start

    seconds(1, 1)
    first = np.median([seconds(1, 1) for _ in range(3)])
    for name, points, end in (("The volume's own", 128, 256), ("Any others", 20, 100 * math.e)):
        further = (np.median([seconds(points, end) for _ in range(3)]) - first) / (points - 1)
        rows.append([name, f"{first:.2f} s", f"{1e3 * further:.1f} ms", f"{further / first:.3f}"])
    table(["Times", "First frame", "Each further one", "Ratio"], rows)
