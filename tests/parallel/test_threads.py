"""One process on several cores gives what it gives on one."""

import threading

import numpy as np
import pytest
from helpers import box, polar, rings, small

import inoisy_py as ip
from inoisy_py.parallel import threads
from inoisy_py.parallel.threads import each, thread_count

OPEN = small(70, 20, 18)
OPEN["grid"]["t"]["boundary"] = "open"
CONFIGS = {
    "standard": small(99, 40, 36),
    "needs a second step": small(96, 20, 18, solver={"rtol": 1e-13}),
    "two solves": small(96, 20, 18, field={"alpha": 4}),
    "neumann": small(96, 12, 10) | {"grid": box((96, 12, 10), (200, 9, 9), "neumann")},
    "open": OPEN,
    "pixels": polar(small(300, 48, 40), alpha=2) | {"brightness": {"standardize": "local"}},
    "rings": rings(500, 40, 48),
    "fourier": {
        "grid": box((40, 96, 96), (1, 1, 1)),
        "model": {"kind": "spectrum", "spectrum": "power_law"},
    },
}


@pytest.mark.parametrize("kind", CONFIGS)
def test_threads_change_no_number(monkeypatch, kind):
    monkeypatch.setattr(threads, "NODES_PER_THREAD", 100)
    results = []
    for count in ("1", "3"):
        monkeypatch.setenv("INOISY_THREADS", count)
        with ip.simulate(CONFIGS[kind], to=f"{count}.h5") as movie:
            results.append([movie.field[()], movie.brightness[()], movie.light_curve])
            if kind in ("standard", "rings"):
                camera = {"pixels": 100, "orders": 1, "times": {"points": 5}}
                results[-1].append(ip.trace(movie, camera=camera | {"inclination": 10}).brightness)
    for one, three in zip(*results, strict=True):
        np.testing.assert_array_equal(one, three)


def test_who_gets_threads(monkeypatch):
    monkeypatch.delenv("INOISY_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr("inoisy_py.node.core_count", lambda: 6)
    monkeypatch.setattr("inoisy_py.node.Path.read_text", lambda _: "max 100000")
    assert (thread_count(), thread_count(1000)) == (6, 1)
    for name, value, expected in [
        ("SLURM_CPUS_PER_TASK", "4", 4),
        ("OMP_NUM_THREADS", "2", 2),
        ("INOISY_THREADS", "5", 5),
        ("OMPI_COMM_WORLD_SIZE", "2", 1),
    ]:
        monkeypatch.setenv(name, value)
        assert thread_count() == expected


def test_work_is_shared_and_a_failure_in_any_thread_is_raised():
    meeting = threading.Barrier(3, timeout=20)
    assert each(lambda n: meeting.wait() * 0 + n, range(6), 3) == list(range(6))
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        each(lambda n: 1 / (n - 40), range(100), 3)
    assert threading.active_count() <= before
