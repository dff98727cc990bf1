"""Nothing is lost, and nothing hangs, when a job goes wrong."""

import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ENVIRONMENT,
    INOISY,
    ROOT,
    command,
    distance,
    files,
    launch,
    needs_mpi,
    patched,
    read,
    save,
    save_source,
    small,
)

from inoisy_py import generate
from inoisy_py.parallel.memory import available_memory
from inoisy_py.solve.petsc_library import find_petsc

ONE_OR_TWO = [None, pytest.param(2, marks=needs_mpi)]
STAGES = {
    "solving": "from inoisy_py.solve.multigrid.batch import BatchSolver as Owner; name = 'solve'",
    "writing": "from inoisy_py.fields.brightness import Brightness as Owner; name = '__call__'",
}


def at_stage(stage, action):
    """The command, with `action` done on reaching that stage."""
    hook = (
        f"def hook(*args, original=getattr(Owner, name)):\n    {action}\n    return original(*args)"
    )
    return patched(f"import os, pathlib, time\n{STAGES[stage]}\n{hook}\nsetattr(Owner, name, hook)")


# Says where it is, then waits to be let go.
PAUSE = (
    "pathlib.Path(f'../{os.getpid()}.paused').touch(); "
    "[time.sleep(0.02) for _ in range(3000) if not os.path.exists('../go')]"
).replace("../", "{folder}/")


@pytest.fixture
def paused(tmp_path_factory):
    """Start a job, and return it with its ranks' process ids once they have all paused."""
    folder, jobs = tmp_path_factory.mktemp("signals"), []

    def start(stage, words, ranks, condition="True"):
        action = f"if {condition}: " + PAUSE.replace("{folder}", str(folder))
        words = command([*at_stage(stage, action), *words], ranks)
        jobs.append(
            subprocess.Popen(
                words, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            )
        )
        while len(marks := list(folder.glob("*.paused"))) < (ranks or 1):
            assert jobs[-1].poll() is None, jobs[-1].stderr.read()
            time.sleep(0.02)
        return jobs[-1], [int(mark.stem) for mark in marks]

    start.release = (folder / "go").touch
    yield start
    for job in jobs:
        job.kill()
        job.communicate()


@needs_mpi
@pytest.mark.parametrize(
    ("stage", "who"),
    [
        ("solving", "rank == 1"),
        ("writing", "rank == 0"),
        ("writing", "rank > 0"),
        ("solving", "True"),
    ],
)
def test_an_exception_on_some_ranks_ends_the_job_with_one_message(stage, who):
    words = [*at_stage(stage, f"if {who}: 1 / 0"), "run", save(small(64))]
    outcome = launch(words, 3, code=None, timeout=60)
    assert outcome.code != 0
    assert outcome.err.count("ZeroDivisionError") == outcome.err.count("inoisy: error:") == 1
    assert files() == ["small.yaml"]


@pytest.mark.parametrize("ranks", ONE_OR_TWO)
@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_harms_no_earlier_file(inoisy, paused, ranks, stage, number):
    inoisy("run", save(small(32)))
    before = Path("small.h5").read_bytes()
    job, pids = paused(stage, ["run", "small.yaml", "--force", "--seed", 1], ranks)
    for pid in [job.pid] if number == signal.SIGTERM else pids:
        os.kill(pid, number)
    assert job.wait(30) != 0
    assert Path("small.h5").read_bytes() == before
    if number == signal.SIGKILL and stage == "writing":
        (partial,) = Path().glob(".*.partial/partial")
        inoisy("info", partial, code=2)
        inoisy("run", "small.yaml", "--force")
    assert files() == ["small.h5", "small.yaml"]


def test_a_killed_sweep_is_completed_by_the_next(inoisy, paused):
    sweep = "sweep", save(small()), "--seeds", "0:4", "-o", Path.cwd()
    job, _ = paused("writing", sweep, None, f"os.path.exists('{Path.cwd()}/small_seed=1.h5')")
    job.kill()
    job.wait()
    states = [row["status"] for row in inoisy(*sweep, "--json").json]
    assert states == ["finished", "finished", "written", "written"]
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_two_jobs_aimed_at_one_file(inoisy, paused, force):
    slow, _ = paused("writing", ["run", save(small()), "--seed", 1, *force], None)
    inoisy("run", "small.yaml", "--seed", 2)
    paused.release()
    assert slow.wait(30) == (0 if force else 2)
    seeds = {path.name: int(read(path, "params/seed")) for path in Path().glob("*.h5")}
    assert (seeds["small.h5"], len(seeds)) == ((1, 1) if force else (2, 2))
    for name, seed in seeds.items():
        assert distance(read(name), generate(small(), seed=seed)) < 1e-9


@pytest.fixture
def refused(inoisy, monkeypatch):
    """The message of a run that must end before its solver is built."""
    monkeypatch.setattr("inoisy_py.simulation.runner.build_sampler", None)
    return lambda *words, config=None: (
        inoisy("run", save(config or small()), *words, code=2).message
    )


def test_an_unusable_output_is_refused_before_solving(refused, monkeypatch):
    assert "create it first" in refused("-o", "missing/a.h5")
    assert "choose a writable folder" in refused("-o", "/proc/a.h5")
    assert "choose a writable folder" in refused("-o", "a" * 300)
    os.mkfifo("pipe")
    assert "not a regular file" in refused("-o", "pipe", "--force")
    nearly_full = shutil.disk_usage(".")._replace(free=50_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    assert "only 50 kB free; free some space" in refused()


def test_a_disk_that_fills_while_writing(inoisy, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr("inoisy_py.storage.arrays._Hdf5Writer.write", full)
    assert "No space left" in inoisy("run", save(small()), code=2).message
    assert files() == ["small.yaml"]


def test_too_little_memory_is_refused_before_solving(refused, monkeypatch):
    assert "ask for more memory" in refused(
        "--set", "solver.engine=embedded", config=small(10**5, 10**4, 10**4)
    )
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "250")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert "1.05 GB is available (slurm" in refused(config=small(1024, 256, 256))


@pytest.mark.parametrize(
    ("line", "limit_file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_parent_cgroup_counts(line, limit_file):
    contents = {
        "proc/self/cgroup": f"5:cpu:/\n{line}\n",
        "proc/meminfo": "MemAvailable: 9000000 kB\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        f"sys/fs/cgroup/{limit_file}": "123000000\n",
    }
    for name, text in contents.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert available_memory(1, Path()) == (123_000_000, "the cgroup's limit")


@needs_mpi
def test_more_nodes_than_32_bit_indices_hold(refused):
    if find_petsc().index_bits > 32:
        pytest.skip("this PETSc has 64-bit indices")
    assert "--with-64-bit-indices" in refused(config=small(2048, 1024, 1024))


def test_a_bad_source_is_refused(inoisy, request):
    values = np.ones((9, 14, 11))
    values[3, 12, 4] = np.nan
    outcome = inoisy("run", save(small()), "--source", save_source(values), code=2)
    assert "NaN or an infinity at index (3, 12, 4)" in outcome.message
    refused = request.getfixturevalue("refused")
    assert "is 9 x 14 x 11" in refused("--source", save_source(np.ones((9, 11, 14))))
    assert "not an HDF5 file" in refused("--source", "small.yaml")
    assert files() == ["small.yaml", "source.h5"]


@needs_mpi
def test_a_nan_that_only_one_rank_reads():
    values = np.ones((9, 14, 11))
    values[0, -1, 0] = np.inf
    outcome = launch([*INOISY, "run", save(small()), "--source", save_source(values)], 2, code=2)
    assert "(0, 13, 0)" in outcome.message


@needs_mpi
def test_a_launcher_that_does_not_match_the_library():
    """Each task of such a launcher sees its variables, but MPI starts it alone."""
    hide = "import os, sys; from mpi4py import MPI\n"
    hide += "os.environ.update(PMI_SIZE='2', PMI_RANK=sys.argv.pop(1))\n"
    words = patched("")
    words[-1] = hide + "from inoisy_py.cli import main; sys.exit(main())"
    first, second = (launch([*words, rank, "run", save(small())], code=2) for rank in "01")
    assert "each believes it is rank 0 of 1" in first.message
    assert second.err == ""
    assert files() == ["small.yaml"]


def test_a_batch_script_with_no_srun_is_one_task():
    launch([*INOISY, "run", save(small())], env={"SLURM_NTASKS": "4", "SLURM_PROCID": "0"})
    assert files() == ["small.h5", "small.yaml"]


@needs_mpi
def test_eight_ranks_on_an_empty_cache_with_no_home_and_a_read_only_install():
    # Permissions do not stop root, so the test also shows that nothing was written.
    shutil.copytree(
        ROOT / "inoisy_py", "site/inoisy_py", ignore=shutil.ignore_patterns("__pycache__")
    )
    before = sorted(Path("site").rglob("*"))
    subprocess.run(["chmod", "-R", "a-w", "site"], check=True)
    Path("tmp").mkdir()
    env = {
        "HOME": "/proc/none",
        "XDG_CACHE_HOME": "",
        "NUMBA_CACHE_DIR": "",
        "PYTHONPATH": "site",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    setup = (
        "import inoisy_py, tempfile; assert 'site' in inoisy_py.__file__; tempfile.tempdir = 'tmp'"
    )
    try:
        launch([*patched(setup), "run", save(small(130))], 8, env=env)
        assert distance(read("small.h5"), generate(small(130))) < 1e-5
        assert sorted(Path("site").rglob("*")) == before
        # A damaged entry is compiled again.
        (entry,) = Path("tmp").rglob("noise*.nbc")
        entry.write_bytes(entry.read_bytes()[:100])
        launch([*patched(setup), "run", "small.yaml", "--force"], env=env)
        assert entry.stat().st_size > 100
    finally:
        subprocess.run(["chmod", "-R", "u+w", "site"], check=True)


@needs_mpi
def test_odd_text_in_the_output_path_stays_text():
    folder = Path("ufs:a b%s" + "x" * 230) / ("y" * 200)
    folder.mkdir(parents=True)
    path = folder / "-é: $(x)%d.h5"
    launch([*INOISY, "run", save(small()), "-o", path], 2)
    assert list(folder.iterdir()) == [path]
    assert distance(read(path), generate(small())) < 1e-5
