"""Timing whole processes, and their peak memory."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import inoisy_py
from inoisy_py.parallel.mpirun import mpirun

ROOT = Path(__file__).parents[1]
INOISY = [sys.executable, "-m", "inoisy_py"]
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# Each rank runs under this, which notes the peak resident size of its child.
_METER = """import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
open(f"peak.{os.getpid()}", "w").write(str(usage.ru_maxrss * 1024))
sys.exit(os.waitstatus_to_exitcode(status))"""


@dataclass
class Job:
    words: list
    ranks: int = 2
    env: dict = field(default_factory=dict)
    # Measures something in the HDF5 file that the job writes.
    reading: Callable | None = None


@dataclass
class Timing:
    runs: list = field(default_factory=list)
    peaks: list = field(default_factory=list)
    metas: list = field(default_factory=list)
    readings: list = field(default_factory=list)
    out: str = ""

    @property
    def seconds(self):
        return statistics.median(self.runs)

    @property
    def memory(self):
        """Summed over ranks."""
        return max(map(sum, self.peaks))

    @property
    def meta(self):
        return self.metas[self.runs.index(statistics.median_low(self.runs))]

    def __str__(self):
        spread = f" ({min(self.runs):.3g} to {max(self.runs):.3g})" if len(self.runs) > 1 else ""
        return f"{self.seconds:.3g} s{spread}"


class Bench:
    def __init__(self, args, scratch):
        self.args, self.scratch = args, scratch

    def measure(self, jobs, repeats=None):
        """The jobs take turns, so that a slow spell of the machine falls on all of them."""
        timings = {name: Timing() for name in jobs}
        for _ in range(repeats or self.args.repeats):
            for name, job in jobs.items():
                self._once(job, timings[name])
                print(f"  {name}: {timings[name].runs[-1]:.2f} s", file=sys.stderr, flush=True)
        return timings

    def _once(self, job, timing):
        folder = self.scratch / "job"
        folder.mkdir()
        launcher = mpirun(job.ranks) if job.ranks > 1 else []
        words = [*launcher, sys.executable, "-IS", "-c", _METER, *map(str, job.words)]
        env = os.environ | ONE_THREAD | job.env
        start = time.perf_counter()
        done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)
        timing.runs.append(time.perf_counter() - start)
        if done.returncode:
            sys.exit(f"{job.words} failed:\n{done.stderr}")
        timing.peaks.append([int(path.read_text()) for path in folder.glob("peak.*")])
        timing.out = done.stdout
        if (folder / "ours.h5").exists():
            with inoisy_py.load(folder / "ours.h5") as movie:
                timing.metas.append(movie.meta)
        if job.reading:
            timing.readings.append(job.reading(next(folder.glob("*.h5"))))
        shutil.rmtree(folder)

    def prepare(self, *words):
        """Run a command of ours, untimed, in the scratch folder."""
        subprocess.run(
            [*INOISY, *map(str, words)], cwd=self.scratch, check=True, capture_output=True
        )


def run(shape, *settings, ranks=2, config="disk", env=None):
    points = [f"grid.{name}.points={n}" for name, n in zip("txy", shape, strict=True)]
    path = ROOT / "configs" / f"{config}.yaml"
    return Job(
        [*INOISY, "run", path, "-o", "ours.h5", "--set", *points, *settings], ranks, env or {}
    )


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def stage_table(timings):
    """The columns are the first job's stages."""
    stages = {
        name: {"start and exit": timing.seconds - sum(timing.meta["timings"].values())}
        | timing.meta["timings"]
        for name, timing in timings.items()
    }
    names = list(next(iter(stages.values())))
    rows = [[name, *(f"{s.get(stage, 0):.2f}" for stage in names)] for name, s in stages.items()]
    table(["Seconds", *names], rows)


def gigabytes(count):
    return f"{count / 1e9:.2f} GB"


def label(shape):
    return "×".join(map(str, shape))
