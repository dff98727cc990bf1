"""Each rank in turn fails at each stage of each command, and the job ends with one message.

A rank that fails alone ends its job, so each such case needs a launch, and only a sample runs.
INOISY_EVERY_FAULT=1 runs them all.
"""

import itertools
import json
import os
import random
import sys
from pathlib import Path

import pytest
from helpers import INOISY, files, launch, needs_mpi, polar, save, small

pytestmark = needs_mpi

FAULTS = [sys.executable, Path(__file__).with_name("faults.py")]
QUICK_FIT = ["inference.harmonics=1", "inference.fit={flow_angle: {points: 4}}"]
COMMANDS = [
    ["run", "small.yaml", "-o", "a.h5", "--force"],
    ["run", "polar.yaml", "-o", "b.h5", "--force"],
    ["sweep", "small.yaml", "--seeds", "0:2", "-o", "members"],
    ["trace", "small.h5", "-o", "c.h5", "--force"],
    ["infer", "small.h5", "-o", "d.h5", "--force", "--set", *QUICK_FIT],
]


@pytest.fixture
def commands(inoisy):
    config = small(8, 8, 8, camera={"pixels": 6, "light": "fast", "orders": 1})
    save(polar(config), "polar.yaml")
    inoisy("run", save(config))
    return json.dumps(COMMANDS)


def test_an_error_where_ranks_expect_one_reaches_them_all(commands):
    outcome = launch([*FAULTS, "shared", commands], 2)
    count = int(Path("count").read_text())
    assert outcome.err.count("inoisy: error:") == count > 100
    assert "Traceback" not in outcome.err


@pytest.mark.timeout(0)  # Each launch has its own.
def test_a_rank_that_fails_alone_ends_the_job(commands):
    launch([*FAULTS, "survey", commands], 2)
    places = json.loads(Path("places.json").read_text())
    kinds = itertools.cycle(["expected", "unexpected", "unexpected", "expected"])
    for words, passed in zip(COMMANDS, places, strict=True):
        cases = [(place, rank, next(kinds)) for place, rank in passed]
        if not os.environ.get("INOISY_EVERY_FAULT"):
            cases = random.Random(words[1] + words[0]).sample(cases, 1)
        for case in cases:
            outcome = launch([*FAULTS, "alone", json.dumps([words]), *case], 2, None, timeout=60)
            assert outcome.code != 0, (words, case)
            assert outcome.err.count("inoisy: error:") == 1, (words, case, outcome.err)
            assert "planted" in outcome.err, (words, case, outcome.err)
            assert not list(Path().rglob("*.partial")), (words, case)


def test_a_model_that_one_rank_cannot_load():
    Path("flow.py").write_text(
        "from mpi4py import MPI\n"
        "assert MPI.COMM_WORLD.rank == 0, 'absent on this node'\n"
        "model = lambda x, y: {'correlation_time': 5, 'correlation_length': 2}\n"
    )
    config = save(small(model={"kind": "python", "file": "flow.py"}))
    assert "absent on this node" in launch([*INOISY, "run", config], 2, 2, timeout=60).message
    assert set(files()) - {"__pycache__"} == {"flow.py", "small.yaml"}
