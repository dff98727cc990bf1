"""Small configs, and ways to run the command on several ranks."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

from inoisy_py.parallel.mpirun import mpirun

ROOT = Path(__file__).parents[1]
INOISY = [sys.executable, "-m", "inoisy_py"]
# Taken before MPI starts in this process and adds variables that would confuse a child's.
ENVIRONMENT = dict(os.environ)

HAS_MPI = mpirun(2) is not None
needs_mpi = pytest.mark.skipif(
    not HAS_MPI and not os.environ.get("INOISY_REQUIRE_MPI"), reason="no MPI stack"
)


def reference(name):
    path = ROOT.parent / "shared" / "reference" / name
    if not path.exists():
        pytest.skip(f"the reference data {name} is not beside this checkout")
    return path


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def message(self):
        """The error, which must be given once and without a traceback."""
        lines = [line for line in self.err.splitlines() if "inoisy: error:" in line]
        assert len(lines) == 1, self.err
        assert "Traceback" not in self.err
        return lines[0]


def command(words, ranks=None):
    return [*(mpirun(ranks) if ranks else []), *map(str, words)]


def launch(words, ranks=None, code=0, env=None, timeout=200, cwd=None):
    done = subprocess.run(
        command(words, ranks),
        capture_output=True,
        text=True,
        timeout=timeout,
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        env=ENVIRONMENT | (env or {}),
    )
    assert code is None or done.returncode == code, done.stderr
    return Outcome(done.returncode, done.stdout, done.stderr)


def patched(setup):
    """The command, after some Python that may use `rank`."""
    start = "from inoisy_py.parallel.launcher import connect\nrank = connect().rank\n"
    end = "\nfrom inoisy_py.cli import main\nraise SystemExit(main())"
    return [sys.executable, "-c", start + setup + end]


def launch_many(commands, ranks, setup="", before=()):
    """Run several commands in one MPI job, which saves its start-up."""
    script = (
        "import json, sys\nfrom inoisy_py.cli import main\n"
        f"{setup}\nfor words in json.loads(sys.argv[1]):\n"
        "    if code := main(words): sys.exit(code)"
    )
    words = json.dumps([[str(word) for word in one] for one in commands])
    return launch([*before, sys.executable, "-c", script, words], ranks)


def small(nt=9, nx=14, ny=11, **sections):
    """A disk on an odd, non-square grid."""
    grid = {"t": {"points": nt, "range": [0, 20]}, "x": {"points": nx}, "y": {"points": ny}}
    if nt is None:
        del grid["t"]
    return {"grid": grid, "model": {"kind": "disk"}} | sections


def box(points, lengths, boundary="periodic"):
    """A grid section from 0 to `lengths`; two axes make a still image."""
    names = {1: "x", 2: "xy", 3: "txy", 4: "txyz"}[len(points)]
    return {
        name: {"points": n, "range": [0, length], "boundary": boundary}
        for name, n, length in zip(names, points, lengths, strict=True)
    }


def save(config, name="small.yaml"):
    Path(name).write_text(yaml.safe_dump(config))
    return name


def save_source(values, name="source.h5"):
    with h5py.File(name, "w") as file:
        file["data/data_raw"] = values
    return name


def read(path, name="data/data_raw"):
    with h5py.File(path) as file:
        return file[name][()]


def meta(path):
    with h5py.File(path) as file:
        return dict(file["meta"].attrs)


def distance(a, b):
    assert np.shape(a) == np.shape(b)
    return np.linalg.norm(np.ravel(a - b)) / np.linalg.norm(np.ravel(b))


def files():
    return sorted(path.name for path in Path().iterdir())


def save_movie(brightness, ranges, name="movie.h5"):
    """A file in the C code's layout. `brightness` is an array, and `ranges` one pair per axis."""
    with h5py.File(name, "w") as file:
        file["data/data_env"] = brightness
        for n, (start, end) in enumerate(ranges):
            file[f"params/x{n}start"], file[f"params/x{n}end"] = float(start), float(end)
    return name


def nodes(shape, ranges):
    return np.ix_(*(np.linspace(*r, n, endpoint=False) for n, r in zip(shape, ranges, strict=True)))


def rings(nt=8, nr=13, nphi=15, span=(0.8, 9), **sections):
    """A disk on odd numbers of rings and angles."""
    grid = {"t": {"points": nt, "range": [0, 20]}, "r": {"points": nr, "range": list(span)}}
    if nt is None:
        del grid["t"]
    return {"grid": grid | {"phi": {"points": nphi}}, "model": {"kind": "disk"}} | sections


def volume(nt=6, nr=14, ntheta=7, nphi=9, span=(1.3, 24), **sections):
    """A torus on odd numbers of angles."""
    grid = {
        "t": {"points": nt, "range": [0, 4 * (nt or 1)]},
        "r": {"points": nr, "range": list(span)},
    }
    if nt is None:
        del grid["t"]
    grid |= {"theta": {"points": ntheta}, "phi": {"points": nphi}}
    return {"grid": grid, "model": {"kind": "torus"}} | sections


def polar(config, **field):
    return config | {"field": config.get("field", {}) | {"scheme": "polar"} | field}
