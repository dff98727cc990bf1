"""What mpirun or srun says about this process, and joining the other ranks that it started."""

import os
from dataclasses import dataclass

from inoisy_py.errors import InputError
from inoisy_py.parallel.team import Team

GET_MPI = "run scripts/setup in the checkout, or install mpi4py and petsc4py (the [mpi] extra)"

# Variables for rank and task count. mpirun comes first, because it may itself run under slurm.
# SLURM_NTASKS will not do: a batch script has it too, with no task launched.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH's mpiexec, or srun)", "PMI_RANK", "PMI_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("a PMIx launcher", "PMIX_RANK", ""),
    ("PALS", "PALS_RANKID", ""),
    ("srun", "SLURM_PROCID", ""),
)


@dataclass(frozen=True)
class Launch:
    name: str = "no launcher"
    rank: int = 0
    tasks: int = 1  # At least this many: not every launcher tells.


def detect_launch() -> Launch:
    for name, rank_variable, size_variable in _LAUNCHERS:
        rank = os.environ.get(rank_variable, "")
        size = os.environ.get(size_variable, "")
        if name == "srun" and "SLURM_PTY_PORT" in os.environ:
            continue  # An interactive shell is one task, whatever its allocation has.
        if size.isdigit():
            return Launch(name, int(rank) if rank.isdigit() else 0, int(size))
        if rank.isdigit() and not size_variable:
            return Launch(name, int(rank), int(rank) + 1)
    return Launch()


def connect() -> Team:
    """All the ranks of this job, or a team of one where there is no MPI."""
    launch = detect_launch()
    if launch == Launch():
        # Alone, Open MPI would start a helper daemon that we have no use for.
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
    if launch == Launch() or os.environ.get("OMPI_COMM_WORLD_LOCAL_SIZE") == str(launch.tasks):
        # On one node, Open MPI need not spend 0.2 s looking for network cards.
        os.environ.setdefault("OMPI_MCA_pml", "ob1")
    try:
        from inoisy_py.parallel.mpi import MPI, MpiTeam
    except (ImportError, RuntimeError) as error:
        if launch.tasks == 1:
            return Team()
        raise InputError(
            f"{launch.name} started {launch.tasks} tasks, but MPI is not usable here ({error}). "
            f"Run one task, or get the MPI stack: {GET_MPI}"
        ) from None
    if MPI.COMM_WORLD.Get_size() > 1:
        # Debian's h5py looks for mpirun's variables to choose its MPI build, and misses srun.
        os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")
        return MpiTeam(MPI.COMM_WORLD)
    if launch.tasks > 1:
        raise InputError(
            f"{launch.name} started {launch.tasks} tasks, but each believes it is rank 0 of 1: "
            f"the launcher does not match the MPI library ({MPI.get_vendor()[0]}). Use that "
            "library's own mpirun, or `srun --mpi=pmix` for Open MPI and `srun --mpi=pmi2` for "
            "MPICH; `inoisy doctor` shows what is installed"
        )
    return Team()
