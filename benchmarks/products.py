"""The other kinds of field, and what is made from a field, each beside its peer if it has one."""

import re
import shutil
import sys

from benchmarks.harness import INOISY, ROOT, Job, gigabytes, run, table

# Given both cores, in one process, as its users would run it.
_POWERBOX = """import powerbox
box = powerbox.PowerBox(shape=(512,) * 3, size=(100.0,) * 3, pk=lambda k: k**-2.0, nthreads=2)
box.delta_x().tofile("field")"""
_EHTIM = """import sys, time, ehtim
movie, data = ehtim.movie.load_hdf5(sys.argv[1]), ehtim.obsdata.load_uvfits(sys.argv[2])
start = time.perf_counter()
theirs = movie.observe_same_nonoise(data, ttype="direct")
print("seconds", time.perf_counter() - start)
print(abs(theirs.data["vis"] - data.data["vis"]).max())"""
_OURS = """import sys, time, inoisy_py
movie = inoisy_py.load(sys.argv[1])
inoisy_py.observe(movie, observation={"times": 1})  # Loads the code.
start = time.perf_counter()
inoisy_py.observe(movie)
print("seconds", time.perf_counter() - start)"""


def _compare(found, baseline):
    rows = [
        [name, t, gigabytes(t.memory), f"{t.seconds / found[baseline].seconds:.2f}"]
        for name, t in found.items()
    ]
    table(["", "Time", "Memory", "Ratio"], rows)


def smoothness(bench):
    """Other values of alpha, beside alpha = 2, at 256³."""
    jobs = {f"alpha = {a}": run((256,) * 3, f"field.alpha={a}") for a in (2, 1.8333, 3, 4)}
    _compare(bench.measure(jobs), "alpha = 2")


def fourier(bench):
    """A 512³ Fourier field beside powerbox (needs --powerbox)."""
    settings = "model.spectrum={index: -2, modifiers: []}", "output.datasets=data_raw"
    ours = run((512,) * 3, *settings, config="power_law")
    _compare(
        bench.measure(
            {"inoisy_py": ours, "powerbox": Job([bench.args.powerbox, "-c", _POWERBOX], 1)}
        ),
        "inoisy_py",
    )


def movie(bench):
    """Encoding the paper's 1024 frames. Memory is that of Python and ffmpeg together."""
    bench.prepare("run", ROOT / "configs/disk.yaml", "--force")
    script = (
        "import resource as r, sys; from inoisy_py.cli import program; code = program(); "
        "print(sum(r.getrusage(w).ru_maxrss for w in (r.RUSAGE_SELF, r.RUSAGE_CHILDREN))); "
        "sys.exit(code)"
    )
    words = sys.executable, "-c", script, "movie", bench.scratch / "disk.h5", "-o"
    found = bench.measure({suffix: Job([*words, f"a.{suffix}"], 1) for suffix in ("mp4", "gif")})
    table(
        ["Format", "Time", "Memory"],
        [[n, t, gigabytes(1024 * int(t.out.split()[-1]))] for n, t in found.items()],
    )


def trace(bench):
    """A 500 × 500 screen on one core, beside AART (needs --aart)."""
    box = (
        "grid.t={points: 64, range: [0, 100]}",
        *(f"grid.{a}={{points: 64, range: [-30, 30]}}" for a in "xy"),
    )
    bench.prepare("run", ROOT / "configs/disk.yaml", "-o", "inoisy.h5", "--force", "--set", *box)
    view = "black_hole.spin=0.94", "camera={inclination: 17, pixels: 500, half_width: 25}"

    def ours(frames, *settings):
        words = "trace", bench.scratch / "inoisy.h5", "-o", "ours.h5", "--set", *view
        return Job([*INOISY, *words, f"camera.times.points={frames}", *settings], 1)

    def theirs(script, frames=1):
        # Its settings are the variables of params.py, in a copy of its folder.
        folder = bench.scratch / f"aart{frames}"
        if not folder.exists():
            shutil.copytree(
                bench.args.aart, folder, ignore=shutil.ignore_patterns(".git", "Results")
            )
            with (folder / "params.py").open("a") as file:
                file.write(f"\ndx0 = dx1 = dx2 = 0.1; nthreads = 1; snapshots = {frames}\n")
                file.write(
                    f"i_fname = {str(bench.scratch / 'inoisy.h5')!r}; "
                    f"path = {str(bench.scratch)!r} + '/'\n"
                )
        return Job(["env", "-C", folder, bench.args.aart_python, script], 1)

    jobs = {
        "Kerr": ours(1),
        "Hayward": ours(1, "black_hole.charge=0.3"),
        "Kerr, 201 frames": ours(201),
        "AART bands": theirs("lensingbands.py"),
        "AART rays": theirs("raytracing.py"),
        "AART, 1 frame": theirs("iMovies.py"),
        "AART, 41 frames": theirs("iMovies.py", 41),
    }
    found = bench.measure(jobs)
    kerr, hayward, many, bands, rays, one, forty = (timing.seconds for timing in found.values())
    stages = [found[name].meta["timings"]["rays"] for name in ("Kerr", "Hayward")]
    pairs = {
        "Ray map, whole process": (bands + rays, kerr),
        "Each further frame": ((forty - one) / 40, (many - kerr) / 200),
    }
    table(
        ["", "AART", "inoisy_py", "Ratio"],
        [[n, f"{a:.3g} s", f"{b:.3g} s", f"{a / b:.1f}"] for n, (a, b) in pairs.items()],
    )
    print(
        f"Hayward over Kerr: {hayward / kerr:.2f}; "
        f"the rays alone take {stages[1]:.2f} s and {stages[0]:.2f} s.\n"
    )


def observe(bench):
    """A 64³ movie seen by 21 stations, beside eht-imaging (needs --ehtim)."""
    bench.prepare(
        "run", ROOT / "configs/levis.yaml", "--force", "--set", "observation.thermal_noise=false"
    )
    bench.prepare("observe", "levis.h5", "--force", "--export", "levis.hdf5")
    field, exported, data = (
        bench.scratch / f"levis.{suffix}" for suffix in ("h5", "hdf5", "uvfits")
    )
    jobs = {
        "eht-imaging": Job([bench.args.ehtim, "-c", _EHTIM, exported, data], 1),
        "inoisy_py": Job([sys.executable, "-c", _OURS, field], 1),
        "command": Job([*INOISY, "observe", field], 1),
    }
    theirs, ours, command = bench.measure(jobs).values()
    inside = [float(re.search(r"seconds (\S+)", timing.out)[1]) for timing in (theirs, ours)]
    pairs = {"The transform": inside, "Whole process": (theirs.seconds, command.seconds)}
    table(
        ["", "eht-imaging", "inoisy_py", "Ratio"],
        [[n, f"{a:.3g} s", f"{b:.3g} s", f"{a / b:.1f}"] for n, (a, b) in pairs.items()],
    )
    print(f"Largest difference: {float(theirs.out.split()[-1]):.1e} Jy.\n")


def subspace(bench):
    """Levis et al.'s own setting on 2 ranks: 20 × 20 angles, 60 modes, 64³. Run once."""
    bench.prepare("run", ROOT / "configs/levis.yaml", "--force")
    words = [*INOISY, "infer", bench.scratch / "levis.h5", "--set"]
    found = bench.measure(
        {name: Job([*words, f"inference.method={name}"]) for name in ("subspace", "likelihood")},
        repeats=1,
    )
    table(
        ["Method", "Time", "Result"],
        [[n, f"{t.seconds:.0f} s", ", ".join(t.out.splitlines()[:2])] for n, t in found.items()],
    )
