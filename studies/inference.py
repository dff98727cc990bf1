"""How well `inoisy infer` recovers known angles. Prints the tables of docs/inference.md."""

import argparse
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import inoisy_py

CONFIG = Path(__file__).resolve().parents[1] / "configs/levis.yaml"
NAMES, PERIODS = ("flow_angle", "opening_angle"), np.array([360, 180])
# Spread evenly over both angles, and off the scan's nodes.
TRUTHS = [(11.3 + 22.5 * k, (6.7 + 78.75 * k) % 180) for k in range(16)]
RECOVER = "inference.envelope=recover"
# A smaller scan and model than the paper's, which would take minutes a case.
SUBSPACE = "inference.method=subspace", "inference.pixels=32"
SUBSPACE += ("inference.fit={flow_angle: {points: 12}, opening_angle: {points: 6}}",)


class Case:
    def __init__(self, folder, truth, seed, args):
        self.folder, self.seed, self.args = folder, seed, args
        self.settings = [f"model.{name}={value}" for name, value in zip(NAMES, truth, strict=True)]
        self.truth = truth

    def inoisy(self, *words):
        words = [sys.executable, "-m", "inoisy_py", *map(str, words)]
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return done.stdout

    def field(self, *settings):
        self.inoisy("run", CONFIG, "--seed", self.seed, "--set", *self.settings, *settings)
        return "levis.h5"

    def cube(self, change, *settings):
        """Only an array, with nothing to say how it was made."""
        with inoisy_py.load(self.folder / self.field(*settings)) as movie:
            np.save(self.folder / "cube.npy", change(movie.brightness[()]))
        return "cube.npy"

    def noisy(self):
        noise = np.random.default_rng(self.seed).standard_normal((64,) * 3)
        return self.cube(lambda movie: movie * (1 + 0.1 * noise))

    def additive(self):
        noise = np.random.default_rng(self.seed).standard_normal((64,) * 3)
        return self.cube(lambda movie: movie + 0.1 * movie.mean(axis=0).max() * noise)

    def piece(self):
        return self.cube(lambda movie: movie[70:134], "grid.t={points: 256, range: [0, 400]}")

    def blurred(self):
        from scipy.ndimage import gaussian_filter

        return self.cube(lambda movie: gaussian_filter(movie, (0, 1, 1)))

    def visibilities(self, array):
        self.inoisy("observe", self.field(), "--set", f"observation.array={array}")
        return "levis.uvfits"

    def c_code(self):
        """It always turns counter-clockwise."""
        self.truth = 0, self.truth[1]
        words = [
            "env",
            f"GSL_RNG_SEED={self.seed}",
            self.args.general_xy,
            "-n",
            "64",
            "-p",
            self.field(),
        ]
        subprocess.run(words, cwd=self.folder, check=True, capture_output=True)
        return next(self.folder.glob("general_xy*.h5"))


# Name: how the data are made, and the settings for `infer`.
MATCHED = {
    "field": (Case.field, ()),
    "movie, 10% noise": (Case.noisy, ()),
    "21 stations": (lambda case: case.visibilities("levis21"), (RECOVER,)),
    "2017 array": (lambda case: case.visibilities("eht2017"), (RECOVER,)),
    "field, subspace": (Case.field, SUBSPACE),
    "21 stations, subspace": (lambda case: case.visibilities("levis21"), (RECOVER, *SUBSPACE)),
}
MISMATCHED = {
    "C code": (Case.c_code, ()),
    "advection-diffusion": (
        lambda case: case.field("field.equation=advection-diffusion"),
        ("field.equation=matern",),
    ),
    "piece of a longer movie": (Case.piece, ()),
    "additive noise": (Case.additive, ()),
    "blurred": (Case.blurred, ()),
}
KINDS = MATCHED | MISMATCHED


def one_case(kind, number, args):
    make, settings = KINDS[kind]
    with tempfile.TemporaryDirectory() as folder:
        case = Case(Path(folder), TRUTHS[number], args.first_seed + number, args)
        # The stored angles are the truth, so they are wiped.
        blind = "model.flow_angle=0", "model.opening_angle=0"
        result = json.loads(case.inoisy("infer", make(case), "--json", "--set", *blind, *settings))
    found = np.array([result[name] for name in NAMES], float)
    error = (found - case.truth + PERIODS / 2) % PERIODS - PERIODS / 2
    sense = np.cos(np.radians(found[0])) * np.cos(np.radians(case.truth[0])) > 0
    sigma = np.array([result["uncertainty"][name] for name in NAMES], float)
    print(kind, case.truth, error.round(2), sigma.round(2), result["status"], file=sys.stderr)
    return error, sigma, sense, result["seconds"]


def row(kind, results):
    errors, sigmas, senses, seconds = map(np.array, zip(*results, strict=True))
    sizes = np.where(np.isnan(errors), np.inf, np.abs(errors))
    inside = (
        f"{np.sum(sizes <= sigmas)} of {sizes.size}" if np.isfinite(sigmas).any() else "none given"
    )
    pairs = [np.median(sizes, axis=0), sizes.max(axis=0), np.nanmean(errors, axis=0)]
    cells = [kind, f"{senses.sum()} of {len(senses)}", *(f"{a:.2f}°, {b:.2f}°" for a, b in pairs)]
    return f"| {' | '.join(cells)} | {inside} | {np.median(seconds):.0f} s |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/inference-study", description=__doc__)
    parser.add_argument(
        "kinds", nargs="*", metavar="KIND", help="; ".join(KINDS).replace("%", "%%")
    )
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--every", type=int, default=1, help="take only every so many truths")
    parser.add_argument("--jobs", type=int, default=2, help="cases at a time, one core each")
    parser.add_argument("--general-xy", type=lambda text: Path(text).absolute(), help="the C code")
    args = parser.parse_args()
    possible = [kind for kind in KINDS if kind != "C code" or args.general_xy]
    for kind in set(args.kinds) - set(possible):
        parser.error(f"cannot study {kind!r}; see --help")
    print("| Data | Right sense | Median error | Largest | Mean | In 68% interval | Time |")
    print("| --- " * 7 + "|")
    with ThreadPoolExecutor(args.jobs) as pool:
        for kind in args.kinds or possible:
            numbers = range(0, 16, args.every) if kind in MATCHED else range(1, 16, 4 * args.every)
            cases = [pool.submit(one_case, kind, number, args) for number in numbers]
            print(row(kind, [case.result() for case in cases]), flush=True)
