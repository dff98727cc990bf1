"""Polarized frames, and the photon ring's visibilities."""

import shutil
import subprocess

import h5py
import numpy as np
from scipy.ndimage import maximum_filter1d

import inoisy_py
from benchmarks.harness import INOISY, ROOT, Job, gigabytes, table

# A compact envelope, since AART and we fade the disk's far tail in different ways.
_STEADY = {
    "grid": {"r": {"points": 128, "range": [1.3, 24]}, "phi": {"points": 8}},
    "model": "relativistic_disk",
    "black_hole": {"spin": 0.94},
    "brightness": {"envelope": {"kind": "johnson_su", "gamma": 0}, "amplitude": 0},
}
_AART_STEPS = ("lensingbands.py", "raytracing.py", "radialintensity.py", "visamp.py")
_ANGLES = (0, 90)


def polarized(bench):
    """400 frames of 256² on one core, with plain and with synchrotron emission."""
    bench.prepare("run", ROOT / "configs/m87.yaml", "--force")
    bench.prepare("run", ROOT / "configs/hayward.yaml", "--force")
    settings = "camera.pixels=256", "camera.times.points=400", "output.dtype=float64"
    jobs = {
        (field, kind): Job([*words, f"emission={kind}", *settings], 1)
        for field in ("m87", "hayward")
        for words in [(*INOISY, "trace", bench.scratch / f"{field}.h5", "-o", "ours.h5", "--set")]
        for kind in ("plain", "synchrotron")
    }
    stages = {name: timing.meta["timings"] for name, timing in bench.measure(jobs).items()}
    rows = []
    for field in ("m87", "hayward"):
        plain, other = stages[field, "plain"], stages[field, "synchrotron"]
        frames = [f"{1e3 * s['frames'] / 400:.3g} ms" for s in (plain, other)]
        rows.append([field, *frames, *(f"{other[s] / plain[s]:.2f}" for s in ("frames", "rays"))])
    table(["Example", "Plain frame", "Polarized", "Ratio", "Ratio for the ray map"], rows)


def photon_ring(bench):
    """1000 frames of the examples, at two angles and to 1000 Gλ, on 2 ranks."""
    jobs = {}
    for name in ("m87", "sgra"):
        bench.prepare("run", ROOT / f"configs/{name}.yaml", "--force")
        words = "photon-ring", bench.scratch / f"{name}.h5", "--set", "camera.times.points=1000"
        jobs[name] = Job([*INOISY, *words])
    rows = [[name, t, gigabytes(t.memory)] for name, t in bench.measure(jobs).items()]
    table(["Example", "Time", "Memory"], rows)


def steady_ring(bench):
    """|V(u)| of a steady disk to 100 Gλ on one core, beside AART (needs --aart). Run once."""
    folder, python = bench.scratch / "aart_steady", bench.args.aart_python
    shutil.copytree(bench.args.aart, folder, ignore=shutil.ignore_patterns(".git", "Results"))
    with (folder / "params.py").open("a") as file:
        file.write("\nfudge = 1; gammap = 0; maxbaseline = 100\n")
        file.write(f"radonangles = {_ANGLES}\n")
    ask = [python, "-c", "from aart_func import *; from params import *; print(fov_Real / limits)"]
    scale = float(subprocess.check_output(ask, cwd=folder).split()[-1])
    field, ours = bench.scratch / "steady.h5", bench.scratch / "steady_ring.h5"
    inoisy_py.simulate(_STEADY, to=field, observation={"field_of_view": 20 * scale}).close()
    words = "photon-ring", field, "-o", ours, "--force", "--max-baseline", 100, "--outer-radius", 20
    bench.prepare(*words)  # Compiles.
    jobs = {step: Job(["env", "-C", folder, python, step], 1) for step in _AART_STEPS}
    *theirs, mine = bench.measure(jobs | {"ours": Job([*INOISY, *words], 1)}, repeats=1).values()

    def stored(angle, name):
        with h5py.File(folder / f"Results/Visamp_{angle}_a_0.94_i_17_0.h5") as file:
            return file[name][()]

    ring, differences = inoisy_py.load(ours), []
    for angle, amplitude in zip(_ANGLES, ring.mean_amplitude(), strict=True):
        inside = ring.baselines <= stored(angle, "freqs")[-1]
        wanted = np.interp(ring.baselines[inside], stored(angle, "freqs"), stored(angle, "visamp"))
        envelope = maximum_filter1d(wanted, 13)  # Over one fringe.
        differences.append(np.max(np.abs(amplitude[inside] / amplitude[0] - wanted) / envelope))
    total = sum(timing.seconds for timing in theirs)
    row = [f"{total:.3g} s", f"{mine.seconds:.3g} s", f"{total / mine.seconds:.0f}"]
    header = ["AART", "inoisy_py", "Ratio", *(f"Largest difference at {a}°" for a in _ANGLES)]
    table(header, [row + [f"{d:.1%}" for d in differences]])
