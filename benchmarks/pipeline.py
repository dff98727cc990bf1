"""One process on all its cores, and a training set from one Python script."""

import os
import sys

from benchmarks.harness import Job, gigabytes, run, table

_TRAINING_SET = """import resource, sys, inoisy_py as ip
grid = {name: {"points": 32} for name in "txy"}
sky = {"mass": 6.5e9, "distance": 16.8e6, "source": "m87"}
config = {"grid": grid, "model": "disk", "field": {"scheme": sys.argv[1]}, "observation": sky}
with ip.Simulator(config) as simulator:
    for seed in range(200):
        camera = {"inclination": 50, "pixels": 64}
        data = ip.observe(ip.trace(simulator.draw(seed), black_hole={"spin": 0.9}, camera=camera))
        if seed in (19, 199):
            print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)"""


def cores(bench):
    """The paper's grid in one process with no MPI, held to one core and to two."""
    cpus, jobs = sorted(os.sched_getaffinity(0)), {}
    for scheme in ("standard", "polar"):
        for count in (1, 2):
            settings = "solver.engine=embedded", f"field.scheme={scheme}"
            job = run((1024, 256, 256), *settings, ranks=1, env={"INOISY_THREADS": str(count)})
            job.words[:0] = "taskset", "-c", ",".join(map(str, cpus[:count]))
            jobs[scheme, count] = job
    found = bench.measure(jobs)
    rows = [
        [scheme, count, t, f"{found[scheme, 1].seconds / t.seconds:.2f}", gigabytes(t.memory)]
        for (scheme, count), t in found.items()
    ]
    table(["Scheme", "Cores", "Time", "Speed-up", "Memory"], rows)


def training_set(bench):
    """200 movies of 32³, drawn, traced at 64² and observed from one script."""
    both = {"INOISY_THREADS": "2"}
    jobs = {
        s: Job([sys.executable, "-c", _TRAINING_SET, s], 1, both) for s in ("standard", "polar")
    }
    rows = [
        [scheme, t, *(f"{int(peak) / 1e6:.0f} MB" for peak in t.out.split())]
        for scheme, t in bench.measure(jobs).items()
    ]
    table(["Scheme", "Time", "Memory after 20", "after 200"], rows)
