"""What mpirun or srun says about this process, read from its environment alone."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass

# All that could tell an MPI library, or Debian's h5py, that this process is part of a job.
_JOB_PREFIXES = (
    *("OMPI_COMM_WORLD_", "OMPI_UNIVERSE_", "OMPI_APP_", "OMPI_NUM_APP_", "OMPI_FIRST_RANKS"),
    *("OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix", "PRTE_"),
    *("PMI", "MPI_LOCAL", "HYDI_", "PALS_", "SLURM", "H5PY_ALWAYS_USE_MPI"),
)


@dataclass(frozen=True)
class Launch:
    name: str = "no launcher"
    rank_variable: str = ""
    rank: int = 0
    tasks: int = 1
    # Not every launcher tells. `tasks` is then the least that there can be.
    knows_size: bool = True

    @property
    def is_alone(self) -> bool:
        return self.tasks == 1 and self.knows_size


def detect_launch() -> Launch:
    # mpirun comes first, because it may itself run under slurm, even in an interactive shell.
    found = _launch("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE")
    if "MPI_LOCALNRANKS" in os.environ:
        found = found or _launch("MPICH's mpiexec", "PMI_RANK", "PMI_SIZE")
    if found or _in_an_interactive_shell():
        return found or Launch()
    # SLURM_NTASKS will not do: a batch script has it too, with no task launched.
    return (
        _launch("a PMI launcher (MPICH's mpiexec, or srun)", "PMI_RANK", "PMI_SIZE")
        or _launch("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS")
        or _launch("a PMIx launcher", "PMIX_RANK")
        or _launch("PALS", "PALS_RANKID")
        or (_number("SLURM_PROCID") and _launch("srun", "SLURM_PROCID"))
        or Launch()
    )


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isascii() and text.isdigit() else None


def _launch(name: str, rank_variable: str, size_variable: str = "") -> Launch | None:
    rank, size = _number(rank_variable), _number(size_variable)
    if size:
        return Launch(name, rank_variable, rank or 0, size)
    if rank is not None and not size_variable:
        return Launch(name, rank_variable, rank, rank + 1, knows_size=False)
    return None


def _in_an_interactive_shell() -> bool:
    """Such a shell is one task, whatever its step has.

    The tasks of an srun that is typed there inherit its variables, but not its terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or _number("SLURM_PROCID") != 0:
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return os.getsid(0) != os.getpid()  # Or else `srun --pty` started this very command.


def has_wire_up() -> bool:
    """Whether the launcher gave the tasks any means to find each other."""
    return any(name.startswith(("PMI", "PALS_", "OMPI_COMM_WORLD_")) for name in os.environ)


@contextlib.contextmanager
def job_hidden() -> Iterator[None]:
    """Meanwhile the environment is that of a process that nothing launched."""
    hidden = {
        name: os.environ.pop(name) for name in list(os.environ) if name.startswith(_JOB_PREFIXES)
    }
    try:
        yield
    finally:
        os.environ.update(hidden)
