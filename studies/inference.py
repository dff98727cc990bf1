"""How well `inoisy infer` recovers random truths. Prints the tables of docs/inference.md."""

import argparse
import contextlib
import logging
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import inoisy_py

LEVIS = Path(__file__).resolve().parents[1] / "configs/levis.yaml"
ANGLES = ["flow_angle", "opening_angle"]
PERIODS = {"flow_angle": 360, "opening_angle": 180, "position_angle": 360}
SCALES = {
    "correlation_orbits": {"range": [0.25, 4]},
    "length_per_radius": {"range": [1.25, 20]},
    "axis_ratio": {"range": [0.025, 0.4]},
}
# In degrees. Nearer to radial, a flow's sense of rotation is not counted.
RADIAL = 20


class Case:
    """Its methods give data, in the working folder. `fit` says what `infer` is to look for."""

    def __init__(self, seed, general_xy):
        self.seed, self.general_xy, self.random = seed, general_xy, np.random.default_rng(seed)
        self.model = {name: self.random.uniform(0, PERIODS[name]) for name in ANGLES}
        self.view, self.fit, self.settings = {}, {name: {} for name in ANGLES}, {}

    def config(self, shape=(64, 64, 64), length=100, **field):
        grid = {name: {"points": points} for name, points in zip("txy", shape, strict=True)}
        grid["t"]["range"] = [0, length]
        model = {"kind": "disk"} | self.model
        return {"grid": grid, "model": model, "field": field, "seed": self.seed}

    def own_file(self):
        return inoisy_py.simulate(self.config())

    def bare(self, values):
        """Only an array, with nothing to say how it was made."""
        np.save("cube.npy", values)
        return "cube.npy"

    def drawn(self, shape=(64, 64, 64), **field):
        return self.bare(inoisy_py.generate(self.config(shape, **field)))

    def binned(self, change=lambda values: values):
        values = inoisy_py.generate(self.config((256, 256, 256), scheme="polar"))
        return self.bare(change(values.reshape(64, 4, 64, 4, 64, 4).mean(axis=(1, 3, 5))))

    def scales_too(self):
        for name, unknown in SCALES.items():
            self.model[name] = np.sqrt(np.prod(unknown["range"])) * 2 ** self.random.uniform(-1, 1)
        self.fit |= SCALES
        return self.binned()

    def noisy(self):
        """A brightness, blurred by a pixel, with 10% noise."""
        from scipy.ndimage import gaussian_filter

        x = np.linspace(-10, 10, 64)
        envelope, noise = (
            np.exp(-(x[:, None] ** 2 + x**2) / 50),
            self.random.normal(1, 0.1, (64,) * 3),
        )
        return self.binned(lambda f: gaussian_filter(envelope * np.exp(f), (0, 1, 1)) * noise)

    def uneven(self):
        """48 frames at random times, out of a movie that is four times as long."""
        values = inoisy_py.generate(self.config((1024, 64, 64), 400, scheme="polar"))
        kept = np.sort(self.random.choice(128, 48, replace=False)) * 2
        return inoisy_py.Movie.from_array(values[kept], t=kept * 400 / 1024)

    def c_code(self):
        """It always turns counter-clockwise. One field in four is 128³, and the others 64³."""
        self.model["flow_angle"] = 0
        inoisy_py.simulate(self.config((8, 8, 8)), to="parameters.h5").close()
        size = "64" if self.seed % 4 else "128"
        words = [
            "env",
            f"GSL_RNG_SEED={self.seed}",
            self.general_xy,
            "-n",
            size,
            "-p",
            "parameters.h5",
        ]
        subprocess.run(words, check=True, capture_output=True)
        with inoisy_py.load(next(Path().glob("general_xy*.h5"))) as movie:
            return self.bare(movie.field[()])

    def traced(self):
        """A loop of 400 M around a spin of 0.8, in slow light."""
        self.view["inclination"] = self.random.uniform(20, 70)
        self.fit["inclination"] = {}
        rings = {"r": {"points": 96, "range": [1.3, 24]}, "phi": {"points": 96}}
        envelope = {"kind": "gaussian", "width": self.random.uniform(3, 5)}
        disk = inoisy_py.simulate(
            self.config() | {"grid": {"t": {"points": 256, "range": [0, 400]}} | rings},
            brightness={"envelope": envelope, "amplitude": 0.3, "standardize": "local"},
        )
        camera = self.view | {"pixels": 64, "half_width": 14}
        return inoisy_py.trace(disk, black_hole={"spin": 0.8}, camera=camera)

    def observed(self, **sky):
        sky |= {"field_of_view": 140, "thermal_noise": True}
        data = inoisy_py.observe(self.traced(), observation=sky)
        self.settings = {"observation": {"gains": None}}  # The fit must find them.
        return data

    def whole_view(self):
        angle = self.random.uniform(0, 360)
        self.fit |= {"position_angle": {}, "spin": {}}
        data = self.observed(array="levis21", position_angle=angle)
        self.view["position_angle"] = angle
        return data

    def flat(self, array):
        movie = inoisy_py.simulate(LEVIS, self.seed, model=self.model)
        self.settings = {"inference": {"envelope": "recover"}}
        return inoisy_py.observe(movie, observation={"array": array})


GAINS, NO_PHASES = {"amplitude": 0.1, "phase": 10}, {"amplitude": 0.1, "phase": 180}
# Name: how many cases, and how their data are made.
KINDS = {
    "standard-file": (100, Case.own_file),
    "polar-binned": (100, Case.binned),
    "standard-256": (16, partial(Case.drawn, shape=(256, 256, 256))),
    "c-code": (16, Case.c_code),
    "polar-64": (8, partial(Case.drawn, scheme="polar")),
    "noisy": (8, Case.noisy),
    "uneven": (8, Case.uneven),
    "scales": (8, Case.scales_too),
    "advection": (8, partial(Case.drawn, equation="advection-diffusion")),
    "traced": (4, Case.traced),
    "21-stations": (32, partial(Case.observed, array="levis21")),
    "2017-array": (32, partial(Case.observed, gains=GAINS, scattering="blur")),
    "no-phases-21": (4, partial(Case.observed, array="levis21", gains=NO_PHASES)),
    "no-phases-2017": (4, partial(Case.observed, gains=NO_PHASES)),
    "whole-view": (2, Case.whole_view),
    "flat-21": (4, partial(Case.flat, array="levis21")),
}


@dataclass
class Result:
    """Of the angles, the inclination included. `sense` is None if the flow is nearly radial."""

    errors: np.ndarray
    sigmas: np.ndarray
    status: str
    sense: bool | None
    seconds: float


def one_case(kind, general_xy, seed):
    logging.getLogger("inoisy_py").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        case = Case(seed, general_xy)
        data, start = KINDS[kind][1](case), time.perf_counter()
        inference = case.settings.pop("inference", {}) | {"fit": case.fit}
        found = inoisy_py.infer(data, inference=inference, **case.settings).summary
    seconds, truth = time.perf_counter() - start, case.model | case.view
    names = [name for name in (*ANGLES, "inclination", "position_angle") if name in case.fit]
    periods = np.array([PERIODS.get(name, 720) for name in names])
    errors = np.array([found[name] for name in names], float) - [truth[name] for name in names]
    errors = (errors + periods / 2) % periods - periods / 2
    sigmas = np.array([found["uncertainty"][name] for name in names], float)
    turning, sense = np.cos(np.radians(truth["flow_angle"])), None
    if abs(turning) > np.sin(np.radians(RADIAL)):
        sense = found["rotation"] == ("counter-clockwise" if turning > 0 else "clockwise")
    others = {
        n: f"{found[n] or 0:.3g} ± {found['uncertainty'][n] or 0:.2g} for {truth.get(n, 0.8):.3g}"
        for n in case.fit
        if n not in names
    }
    facts = errors.round(2), sigmas.round(2), found["status"], found["goodness"], others
    print(
        kind, seed, np.round([truth[n] for n in names]), *facts, f"{seconds:.0f} s", file=sys.stderr
    )
    return Result(errors, sigmas, found["status"], sense, seconds)


def row(kind, results):
    statuses = [result.status for result in results]
    rejected = f"{statuses.count('poor-fit')}, {statuses.count('unconstrained')}"
    senses = [result.sense for result in results if result.sense is not None]
    cells = ["", "", "", ""]
    if kept := [result for result in results if result.status in ("constrained", "ambiguous")]:
        sizes, sigmas = np.abs([r.errors for r in kept]), np.array([r.sigmas for r in kept])
        sure = np.array([result.status == "constrained" for result in kept])
        cells = [", ".join(f"{x:.1f}°" for x in f(sizes, axis=0)) for f in (np.median, np.max)]
        cells += [
            f"{np.mean(sizes <= sigmas):.0%}",
            str(np.sum((sizes > 4 * sigmas).any(axis=1) & sure)),
        ]
    seconds = np.median([result.seconds for result in results])
    cells = [kind, str(len(results)), rejected, *cells, f"{sum(senses)} of {len(senses)}"]
    return f"| {' | '.join(cells)} | {seconds:.0f} s |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/inference-study", description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--every", type=int, default=1, help="take only every so many truths")
    parser.add_argument("--jobs", type=int, default=2, help="cases at a time, one core each")
    parser.add_argument("--general-xy", type=lambda text: Path(text).absolute(), help="the C code")
    args = parser.parse_args()
    possible = [kind for kind in KINDS if kind != "c-code" or args.general_xy]
    for kind in set(args.kinds) - set(possible):
        parser.error(f"cannot study {kind!r}; see --help")
    header = "Data | Cases | Poor fit, unconstrained | Median error | Largest | In 68% interval"
    print(f"| {header} | Over 4σ | Right sense | Time |\n" + "| --- " * 9 + "|")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(args.jobs) as pool:
        for kind in args.kinds or possible:
            seeds = range(args.first_seed, args.first_seed + KINDS[kind][0], args.every)
            results = pool.map(partial(one_case, kind, args.general_xy), seeds, chunksize=1)
            print(row(kind, results), flush=True)
