"""`inoisy run` on the disk: against the C code, against a floor, and as it scales."""

import math
import re
import sys

from benchmarks.harness import ROOT, Job, gigabytes, label, run, stage_table, table

PAPER = (1024, 256, 256)


def c_code(bench, n):
    return Job([bench.args.general_xy, "-n", n, "-nk", n // 2, "-o", "."])


def peer(bench):
    """Beside the C code (needs --general-xy)."""
    rows, bars = [], {}
    for n in bench.args.sizes:
        found = bench.measure({"inoisy_py": run((n,) * 3), "C code": c_code(bench, n)})
        ours, theirs = bars[n] = tuple(found.values())
        residual = float(re.findall(r"Residual Norm = (\S+)", theirs.out)[-1])
        if max(residual, ours.meta["residual"]) > 1e-6:
            sys.exit("a solver stopped above 1e-6, so the times cannot be compared")
        speed, memory = theirs.seconds / ours.seconds, theirs.memory / ours.memory
        sizes = gigabytes(theirs.memory), gigabytes(ours.memory)
        rows.append([f"{n}³", theirs, ours, f"{speed:.1f}", *sizes, f"{memory:.1f}"])
    table(["Grid", "C code", "inoisy_py", "Ratio", "C code", "inoisy_py", "Ratio"], rows)
    if bench.args.plot:
        _plot(bars, bench.args.plot)


def _plot(bars, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 2.8), layout="constrained")
    panels = [("seconds", "Wall time on 2 ranks (s)", 1), ("memory", "Peak memory (GB)", 1e9)]
    for axes, (name, title, unit) in zip(figure.subplots(1, 2), panels, strict=True):
        for side, (who, colour) in enumerate([("inoisy_py", "#0072b2"), ("C code", "#999999")]):
            values = [getattr(pair[side], name) / unit for pair in bars.values()]
            places = [n + 0.4 * side - 0.2 for n in range(len(bars))]
            axes.bar_label(axes.barh(places, values, 0.4, color=colour, label=who), fmt=" %.3g")
        axes.set(xlabel=title, yticks=range(len(bars)), yticklabels=[f"{n}³" for n in bars])
        axes.margins(x=0.15)
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def paper(bench):
    """The paper's grid on one and two ranks, beside the floor, with our time per stage."""
    floor = Job([sys.executable, ROOT / "benchmarks/floor.py", *PAPER])
    found = bench.measure({"2 ranks": run(PAPER), "1 rank": run(PAPER, ranks=1), "floor": floor})
    two, one, floor = found.values()
    per_node = [f"{timing.memory / math.prod(PAPER):.1f}" for timing in found.values()]
    rows = zip(
        found,
        found.values(),
        map(gigabytes, (t.memory for t in found.values())),
        per_node,
        strict=True,
    )
    table([label(PAPER), "Time", "Memory", "Bytes per node"], rows)
    print(f"Over the floor: {two.seconds / floor.seconds:.2f}.", end=" ")
    print(f"One rank over two: {one.seconds / two.seconds:.2f}.", end=" ")
    print(f"Residual: {two.meta['residual']:.2g}.\n")
    stage_table({"2 ranks": two, "1 rank": one})


def size(bench):
    """Time per node, and inner iterations, as the grid grows."""
    shapes = [(256, 256, 256), (640, 512, 512), (2560, 256, 256), (128, 1024, 1024)]
    found = bench.measure({shape: run(shape) for shape in shapes})
    base, rows = found[shapes[0]].seconds / math.prod(shapes[0]), []
    for shape, timing in found.items():
        per_node, inner = timing.seconds / math.prod(shape), timing.meta["inner_iterations"]
        counts = inner[0], max(inner), f"{sum(inner) / len(inner):.1f}"
        rows.append(
            [
                label(shape),
                timing,
                f"{1e9 * per_node:.0f}",
                f"{per_node / base:.2f}",
                gigabytes(timing.memory),
                f"{timing.meta['timings']['setup']:.1f} s",
                *counts,
            ]
        )
    table(
        [
            "Grid",
            "Time",
            "ns per node",
            "Ratio",
            "Memory",
            "Set-up",
            "Inner iterations: first batch",
            "most",
            "mean",
        ],
        rows,
    )


def memory(bench):
    """The largest rank's peak, with the grid fixed and with each rank's share fixed."""
    counts = (1, 2, 4, 8)
    grids = {label(PAPER): lambda n: PAPER, "256·ranks×256×256": lambda n: (256 * n, 256, 256)}
    rows = []
    for name, shape in grids.items():
        found = bench.measure({n: run(shape(n), ranks=n) for n in counts}, repeats=1)
        rows.append([name, *(f"{max(timing.peaks[0]) / 1e6:.0f} MB" for timing in found.values())])
    table(["Ranks", *counts], rows)


def general(bench):
    """Each preconditioner at 128³, beside the C code if it is given."""
    jobs = {("periodic", "C code"): c_code(bench, 128)} if bench.args.general_xy else {}
    cases = {"periodic": ["hypre", "gamg"], "dirichlet": ["spectral-mg", "hypre", "gamg", "auto"]}
    for boundary, names in cases.items():
        for name in names:
            settings = f"grid.t.boundary={boundary}", f"solver.preconditioner={name}"
            jobs[boundary, name] = run((128,) * 3, *settings)
    rows = [
        [*key, timing, gigabytes(timing.memory), timing.meta["iterations"] if timing.metas else ""]
        for key, timing in bench.measure(jobs).items()
    ]
    table(["Time axis", "Solver", "Time", "Memory", "Iterations"], rows)


def first_run(bench):
    """What compiling costs, once."""
    job = run((64, 128, 128), env={"NUMBA_CACHE_DIR": str(bench.scratch / "empty-cache")})
    cold, warm = bench.measure({"quickstart": job}, repeats=2)["quickstart"].runs
    table(["Empty cache", "Warm cache"], [[f"{cold:.1f} s", f"{warm:.1f} s"]])
