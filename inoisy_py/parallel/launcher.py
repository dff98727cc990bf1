"""The one rule for starting MPI and PETSc.

A task can join its job's MPI only once, and only if all the other tasks join too. So:

- A job's MPI starts only for a command that shares its work, and only on several tasks.
- PETSc starts only for a field that needs an iterative solver: on the whole team, at a point that
  all its ranks reach, or else in this process alone.
- A process that is alone hides the launcher from the libraries, so it leaves the job untouched.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

from inoisy_py.errors import InputError
from inoisy_py.parallel.tasks import Launch, detect_launch, has_wire_up, job_hidden
from inoisy_py.parallel.team import Team

GET_MPI = "run scripts/setup in the checkout, or install mpi4py and petsc4py (the [mpi] extra)"
# Alone, Open MPI need not start a helper daemon, or look for network cards.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}
# With any of these, Debian's h5py starts MPI as it is imported.
_H5PY_TRIGGERS = {"OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "H5PY_ALWAYS_USE_MPI"}


def running_mpi() -> Any:
    """mpi4py's MPI module, if this process has started it."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else None


def stay_alone() -> Team:
    if not running_mpi() and _H5PY_TRIGGERS & os.environ.keys():
        with job_hidden():
            import h5py  # noqa: F401
    return Team()


def connect() -> Team:
    """All the ranks of this job, or a team of one."""
    launch = detect_launch()
    if launch.is_alone and not running_mpi():
        return stay_alone()
    try:
        mpi = running_mpi() or _join(launch)
    except (ImportError, RuntimeError) as error:
        if launch.tasks == 1:
            return Team()
        raise InputError(
            f"{launch.name} started {launch.tasks} tasks, but MPI is not usable here ({error}). "
            f"Run one task, or get the MPI stack: {GET_MPI}"
        ) from None
    if mpi.COMM_WORLD.Get_size() > 1:
        from inoisy_py.parallel.mpi import MpiTeam

        # Debian's h5py looks for mpirun's variables to choose its MPI build, and misses srun.
        os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")
        return MpiTeam(mpi.COMM_WORLD)
    if launch.tasks > 1:
        raise _mismatch(launch, mpi)
    return Team()


def mpi_library() -> Any:
    """mpi4py's MPI module, without starting it."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    from mpi4py import MPI

    return MPI


def _join(launch: Launch) -> Any:
    mpi = mpi_library()
    # Other libraries start as strangers, which is seen afterwards. Open MPI would abort.
    if not has_wire_up() and mpi.get_vendor()[0] == "Open MPI":
        raise _mismatch(launch, mpi)
    if not mpi.Is_initialized():
        mpi.Init_thread()
    mpi.COMM_WORLD.Set_errhandler(mpi.ERRORS_RETURN)
    return mpi


def _mismatch(launch: Launch, mpi: Any) -> InputError:
    return InputError(
        f"{launch.name} started {launch.tasks} tasks, but each believes it is rank 0 of 1: "
        f"the launcher does not match the MPI library ({mpi.get_vendor()[0]}). Use that "
        "library's own mpirun, or `srun --mpi=pmix` for Open MPI and `srun --mpi=pmi2` for "
        "MPICH; `inoisy doctor` shows what is installed"
    )


@contextlib.contextmanager
def petsc_world(team: Team) -> Iterator[Any]:
    """Yield the communicator on which PETSc is to start, or None if it is to start MPI itself."""
    team.check_joined()
    if mpi := running_mpi():
        yield team.comm if team.size > 1 else mpi.COMM_SELF
        return
    with job_hidden():
        added = {name: value for name, value in _ALONE.items() if name not in os.environ}
        os.environ.update(added)
        try:
            yield None
        finally:
            for name in added:
                del os.environ[name]
