import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import general, light, pipeline, polar, products, solver, volume
from benchmarks.harness import INOISY, ROOT, Bench, Job, run

STUDIES = {
    study.__name__.replace("_", "-"): study
    for study in (
        solver.peer,
        solver.paper,
        solver.size,
        solver.memory,
        solver.general,
        general.adapted,
        general.fidelity,
        general.auto,
        general.still,
        solver.first_run,
        pipeline.cores,
        pipeline.training_set,
        polar.polar,
        polar.polar_size,
        polar.open_time,
        polar.accuracy,
        polar.following,
        products.smoothness,
        products.fourier,
        products.movie,
        products.trace,
        light.polarized,
        light.photon_ring,
        light.steady_ring,
        volume.volume,
        volume.convergence,
        volume.ipole,
        volume.slow_light,
        products.observe,
        products.subspace,
    )
}
# The flag that gives each study its peer.
PEERS = {"peer": "general_xy", "fourier": "powerbox", "trace": "aart", "observe": "ehtim"}
PEERS |= {"steady-ring": "aart", "ipole": "ipole"}


def absolute(text):
    return Path(text).absolute()


def main():
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark",
        description="Time whole processes on an idle machine, and print Markdown tables.",
        epilog="\n".join(f"{name:14}{study.__doc__}" for name, study in STUDIES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="default: all that can run")
    parser.add_argument("--general-xy", type=absolute, metavar="PROGRAM", help="the C code")
    parser.add_argument("--ipole", type=absolute, metavar="PROGRAM", help="with its analytic model")
    parser.add_argument("--aart", type=absolute, metavar="FOLDER", help="a checkout of AART")
    for flag, peer in [
        ("aart-python", "AART's needs"),
        ("powerbox", "powerbox"),
        ("ehtim", "eht-imaging"),
    ]:
        default = sys.executable if flag == "aart-python" else None
        parser.add_argument(
            f"--{flag}", type=absolute, default=default, metavar="PYTHON", help=f"one with {peer}"
        )
    parser.add_argument("--sizes", type=int, nargs="+", default=[128, 256], help="cubes for `peer`")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--plot", type=absolute, metavar="PNG", help="draw `peer` or `accuracy` here"
    )
    parser.add_argument("--scratch", type=absolute, metavar="FOLDER", help="where jobs write")
    args = parser.parse_args()
    possible = [name for name in STUDIES if name not in PEERS or getattr(args, PEERS[name])]
    for name in set(args.studies) - set(possible):
        parser.error(STUDIES[name].__doc__ if name in STUDIES else f"there is no study {name}")
    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        bench = Bench(args, Path(scratch))
        warm_up = {
            name: run((16,) * 3, f"solver.preconditioner={name}") for name in ("auto", "gamg")
        }
        warm_up["adapted"] = run((16,) * 3, general.ADAPTED)
        warm_up["still"] = run((1, 16, 16), "grid.t=null")
        warm_up["volume"] = Job(
            [*INOISY, "run", ROOT / "configs/torus.yaml", "--set", "grid.t.points=2"]
        )
        local = "brightness.standardize=local"
        warm_up["pixels"] = polar.on_pixels((16,) * 3, local)
        warm_up["rings"] = polar.on_rings((16,) * 3, local, "field.alpha=3")
        bench.measure(warm_up, repeats=1)
        for name in args.studies or possible:
            print(f"## {name}\n", flush=True)
            STUDIES[name](bench)


main()
