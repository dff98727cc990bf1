"""Files are right on a cluster's file systems: with any locks or none, with quotas, unshared."""

import errno
import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import INOISY, files, launch, launch_many, needs_mpi, patched, read, save, small

from inoisy_py.storage import stages

# Answers every request for a lock itself: with LOCK_ERRNO, where 0 grants it.
LOCKS = """
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
long syscall(long, ...);
enum { SET_LOCK = 6, WAIT_FOR_LOCK = 7 };
int flock(int file, int how) { return (errno = atoi(getenv("LOCK_ERRNO"))) ? -1 : 0; }
int fcntl(int file, int what, long detail) {
  if (what == SET_LOCK || what == WAIT_FOR_LOCK) return flock(file, 0);
  return syscall(SYS_fcntl, file, what, detail);
}
int fcntl64(int file, int what, long detail) { return fcntl(file, what, detail); }
"""


@pytest.fixture(scope="module")
def locks(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    library = tmp_path_factory.mktemp("locks") / "locks.so"
    words = ["cc", "-shared", "-fPIC", "-x", "c", "-o", library, "-"]
    subprocess.run(words, input=LOCKS, text=True, check=True)
    return lambda number: ["env", f"LD_PRELOAD={library}", f"LOCK_ERRNO={number}"]


@needs_mpi
@pytest.mark.parametrize(
    ("library", "number"), [("romio321", 0), ("romio321", errno.ENOSYS), ("ompio", errno.ENOLCK)]
)
def test_every_driver_writes_the_right_file_whatever_the_locks(inoisy, locks, library, number):
    config = save(small(32, 256, 256, output={"datasets": ["data_raw"]}))
    inoisy("run", config)
    settings = [
        (f"output.driver={driver}", f"solver.ranks={split}")
        for driver in ("auto", "mpi-io")
        for split in ([1, 2, 1], [1, 1, 2])
    ]
    commands = [["run", config, "-o", f"{n}.h5", "--set", *s] for n, s in enumerate(settings)]
    launch_many(commands, 2, before=[*locks(number), f"OMPI_MCA_io={library}"])
    for n in range(len(settings)):
        assert np.abs(read(f"{n}.h5") - read("small.h5")).max() < 1e-4


def test_files_are_read_where_locks_fail(inoisy, locks):
    config = save(small(camera={"pixels": 6, "light": "fast"}))
    sweep = ["sweep", config, "--seeds", "0:2", "-o", "members"]
    inoisy("run", config)
    inoisy(*sweep)
    commands = [["info", "small.h5"], ["trace", "small.h5"], ["run", config, "--skip-existing"]]
    outcome = launch_many([*commands, sweep], None, before=locks(errno.ENOLCK))
    assert outcome.out.count("finished") == 2
    assert "small_images.h5" in files()


def test_cannot_open_is_not_called_damaged_or_different(inoisy, monkeypatch):
    inoisy("run", save(small()))

    def refuse(*_, **__):
        raise OSError(errno.EIO, "Unable to open file (errno = 5)")

    monkeypatch.setattr("h5py.File", refuse)
    for words in (["info", "small.h5"], ["run", "small.yaml", "--skip-existing"]):
        message = inoisy(*words, code=2).message
        assert "Input/output error" in message
        assert not any(word in message for word in ("damaged", "differ", "--force"))


@needs_mpi
def test_a_write_that_is_lost_never_gets_its_name():
    lose = "from inoisy_py.parallel.mpi_file import MpiFile\nif rank: MpiFile.write = lambda *_: 0"
    words = [*patched(lose), "run", save(small()), "--set", "output.driver=mpi-io"]
    assert "that rank 1 wrote did not read back" in launch(words, 2, code=2).message
    assert files() == ["small.yaml"]


@needs_mpi
def test_a_folder_that_one_node_does_not_share_is_refused_before_solving():
    if subprocess.run(["unshare", "-m", "true"], capture_output=True).returncode:
        pytest.skip("mount namespaces need root")
    Path("out").mkdir()
    apart = (
        'if [ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 0 ]; then exec "$@"; fi; '
        """exec unshare -m sh -c 'mount -t tmpfs none out && exec "$@"' sh "$@" """
    )
    words = ["sh", "-c", apart, "sh", *INOISY, "run", save(small()), "-o", "out/a.h5"]
    outcome = launch(words, 2, code=2)
    assert "does not share the folder" in outcome.message
    assert "nodes" not in outcome.err.partition("error")[0]
    assert not any(Path("out").iterdir())


def test_a_quota_is_found_before_solving(inoisy, monkeypatch):
    class Library:
        def fallocate(self, *_):
            return -1

    monkeypatch.setattr("inoisy_py.simulation.runner.build_sampler", None)
    monkeypatch.setattr("ctypes.CDLL", lambda *_, **__: Library())
    monkeypatch.setattr("ctypes.get_errno", lambda: errno.EDQUOT)
    words = "run", save(small()), "--set", "solver.engine=embedded"
    assert "quota exceeded" in inoisy(*words, code=2).message
    assert files() == ["small.yaml"]


@pytest.mark.parametrize("sign", ["lock", "touch", None])
def test_an_old_staging_folder_stays_while_its_job_lives(monkeypatch, sign):
    stage = Path(".inoisy-another.host-12-abcdef.partial")
    stage.mkdir()
    monkeypatch.setattr(stages, "_SECONDS_BETWEEN_SIGNS", 0.01 if sign == "touch" else 999)
    with stages.kept_alive(stage):
        if sign != "lock":
            (stage / "alive").unlink()
        for path in (*stage.iterdir(), stage):
            os.utime(path, (0, 0))
        while sign == "touch" and stage.stat().st_mtime == 0:
            time.sleep(0.01)
        stages.remove_abandoned(Path())
        assert stage.exists() == bool(sign)
