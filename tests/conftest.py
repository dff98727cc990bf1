import logging
import os

import pytest
from hypothesis import HealthCheck, settings

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# Tests run side by side, so a rank must not keep a core while it waits.
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("helpers")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def inoisy(capsys):
    """Run the command in this process; return its exit code and what it printed."""
    from helpers import Outcome

    from inoisy_py.cli import main

    def run(*words, code=0):
        capsys.readouterr()
        outcome = Outcome(main([str(word) for word in words]), *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture(autouse=True)
def _with_the_librarys_own_log():
    """A command sends the log to the stream of its own test, which is closed afterwards."""
    yield
    log = logging.getLogger("inoisy_py")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)
