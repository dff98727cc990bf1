"""`grid.t.boundary: open`."""

from pathlib import Path

import numpy as np
import pytest
from helpers import distance, launch_many, meta, needs_mpi, polar, read, save, save_source

import inoisy_py

UNIFORM = {"kind": "uniform", "correlation_time": 3, "correlation_length": 1}


def movie(frames=24, side=20, model=UNIFORM, padding=None, **sections):
    t = {"points": frames, "range": [5, 5 + frames], "boundary": "open", "padding": padding}
    space = {"points": side, "range": [0, side / 2]}
    return {"grid": {"t": t, "x": space, "y": dict(space)}, "model": model} | sections


KINDS = {
    "standard": movie(),
    "polar": polar(movie()),
    "advection": movie(field={"equation": "advection-diffusion"}),
    "separable": movie(field={"equation": "separable"}),
    "fourier": movie(model={"kind": "spectrum", "spectrum": {"kind": "matern"}}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_its_ends_are_like_its_middle_and_do_not_meet(kind):
    fields = np.array([inoisy_py.generate(KINDS[kind], seed=seed) for seed in range(16)])
    fields -= fields.mean(axis=(0, 1))
    rms = fields.std(axis=(0, 2, 3))
    np.testing.assert_allclose(rms[[0, 12, -1]], rms.mean(), rtol=0.12)
    correlation = np.corrcoef(np.moveaxis(fields, 1, 0).reshape(24, -1))
    assert correlation[0, 1] > 0.3
    assert correlation[0, -1] == pytest.approx(correlation[0, 12], abs=0.1)


@pytest.mark.parametrize("kind", ["standard", "polar", "advection", "fourier"])
def test_it_is_the_start_of_the_loop_that_the_padding_names(inoisy, kind):
    inoisy("run", save(KINDS[kind]), "--set", "grid.t.padding=6.5")
    assert meta("small.h5")["period"] == 31
    loop = "grid.t={points: 31, range: [5, 36], boundary: periodic}"
    inoisy("run", "small.yaml", "-o", "loop.h5", "--set", loop)
    assert distance(read("small.h5"), read("loop.h5")[:24]) < 1e-10


def test_a_model_that_depends_on_time_keeps_its_own_clock():
    Path("m.py").write_text(
        "def model(t, x, y):\n"
        "    return dict(correlation_time=1, correlation_length=1, sigma=1.0 * (t >= 20))"
    )
    rms = inoisy_py.generate(movie(model={"kind": "python", "file": "m.py"})).std(axis=(1, 2))
    assert np.flatnonzero(rms > 0.5 * rms.max())[0] == 15
    assert rms[0] < 0.02 * rms[-1]


def test_the_default_padding_follows_the_correlation_time(inoisy):
    def frames(time):
        config = movie(64, 4, UNIFORM | {"correlation_time": time})
        outcome = inoisy("run", save(config), "--force", "--json")
        return outcome.json["period"], "raise grid.t.padding" in outcome.err

    assert list(map(frames, (3, 20, 60, 500))) == [
        (80, False),
        (128, False),
        (192, False),
        (256, True),
    ]


def test_a_source_is_refused(inoisy):
    source = save_source(np.ones((24, 20, 20)))
    assert "not open" in inoisy("run", save(movie()), "--source", source, code=2).message


@needs_mpi
def test_any_process_grid_gives_the_same_window(inoisy):
    inoisy("run", save(movie(7, 6, solver={"rtol": 1e-10})))
    splits = ["[3,1,1]", "[1,3,1]"]
    launch_many([["run", "small.yaml", "-o", s, "--set", f"solver.ranks={s}"] for s in splits], 3)
    for name in splits:
        assert distance(read(name), read("small.h5")) < 1e-7
