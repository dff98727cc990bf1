"""What `inoisy doctor` finds. A broken library can crash, so each check gets its own process."""

import importlib.util
import os
import subprocess
import sys
from collections.abc import Callable

from inoisy_py.errors import InputError
from inoisy_py.parallel.launcher import GET_MPI, connect, mpi_library, petsc_world
from inoisy_py.parallel.mpirun import mpirun
from inoisy_py.parallel.tasks import detect_launch, job_hidden
from inoisy_py.parallel.team import Team

Finding = dict[str, str]
_SECONDS_PER_CHECK = 120
_REINSTALL = (
    "reinstall it for this Python and this NumPy; in a checkout, delete .venv and run scripts/setup"
)
_SAME_MPI = "load the MPI module that it was built with, or rebuild it against this one"


def _compiler(team: Team) -> str:
    import numba
    import numpy
    import scipy

    import inoisy_py.compiled.jit  # noqa: F401 (it checks numba's settings)
    from inoisy_py.compiled.cache import cache_folder

    cache = cache_folder() or "nowhere, so each run compiles (set NUMBA_CACHE_DIR)"
    versions = ", ".join(f"{m.__name__} {m.__version__}" for m in (numpy, scipy, numba))
    return f"{versions}; compiled code is kept in {cache}"


def _mpi(team: Team) -> str:
    name, version = (mpi := mpi_library()).get_vendor()
    if not mpi.Is_initialized():
        with petsc_world(team):
            mpi.Init()
    return f"{name} {'.'.join(map(str, version))}, mpi4py {sys.modules['mpi4py'].__version__}"


def _petsc(team: Team) -> str:
    from inoisy_py.solve.petsc_library import find_petsc

    if isinstance(build := find_petsc(team=team), str):
        raise InputError(build)
    if not build.has_mpi:
        raise InputError(f"{build.version} was built without MPI, and can serve one process only")
    hypre, most = "with" if build.has_hypre else "without", 2 ** (build.index_bits - 1) - 1
    return f"{build.version} {hypre} hypre, {build.index_bits}-bit indices (up to {most:.2g} nodes)"


def _hdf5(team: Team) -> str:
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")
    import h5py

    how = "its mpio driver" if h5py.get_config().mpi else "MPI-IO, as this h5py is serial"
    return f"{h5py.version.hdf5_version}, h5py {h5py.__version__}; ranks write through {how}"


def _launcher(team: Team) -> str:
    return f"{detect_launch().name} started {team.size} ranks that found each other"


# Name: the check, the module without which it is merely absent, and the remedy if it fails.
_CHECKS: dict[str, tuple[Callable[[Team], str], str, str]] = {
    "numerics": (_compiler, "", _REINSTALL),
    "HDF5": (_hdf5, "", _REINSTALL),
    "MPI": (_mpi, "mpi4py", _SAME_MPI),
    "PETSc": (_petsc, "petsc4py", f"{_SAME_MPI}; it needs real double scalars and its own NumPy"),
    "launcher": (_launcher, "mpi4py", "put the MPI library's own mpiexec first on the PATH"),
}


def _finding(state: str, detail: str, remedy: str = "") -> Finding:
    return {"state": state, "detail": detail, "remedy": remedy}


def diagnose(team: Team | None) -> dict[str, Finding]:
    findings = {name: _check(name, team) for name in _CHECKS}
    if findings["PETSc"]["state"] == "ok":
        return findings | {"engine": _finding("ok", "petsc")}
    return findings | {"engine": _finding("ok", "embedded: one process, with spectral-mg")}


def _check(name: str, team: Team | None) -> Finding:
    check, module, remedy = _CHECKS[name]
    absent = bool(module) and importlib.util.find_spec(module) is None
    if all((team or Team()).allgather(absent)):
        return _finding("absent", f"{module} is not installed", f"for several ranks, {GET_MPI}")
    if team:  # A rank cannot start MPI programs of its own.
        try:
            mine = _finding("ok", check(team))
        except (InputError, ImportError) as error:
            mine = _finding("broken", str(error), remedy)
        return next((f for f in team.allgather(mine) if f["state"] != "ok"), mine)
    with job_hidden():
        environment = dict(os.environ)
    launcher = mpirun(2) if name == "launcher" else []
    if launcher is None:
        return _finding("absent", "no mpiexec to try; on a cluster, run `srun -n 2 inoisy doctor`")
    words = [*launcher, sys.executable, "-m", __name__, name]
    try:
        done = subprocess.run(
            words,
            capture_output=True,
            text=True,
            timeout=_SECONDS_PER_CHECK,
            stdin=subprocess.DEVNULL,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        return _finding("broken", f"no answer in {_SECONDS_PER_CHECK} s", remedy)
    if done.returncode == 0:
        return _finding("ok", done.stdout.strip().splitlines()[-1])
    lines = [line for line in done.stderr.splitlines() if line.strip(" -")]
    errors = [line for line in lines if "Error: " in line] or lines
    return _finding(
        "broken", errors[-1].split("Error: ")[-1] if errors else f"exit {done.returncode}", remedy
    )


if __name__ == "__main__":
    sys.stdout.write(_CHECKS[sys.argv[1]][0](connect()) + "\n")
