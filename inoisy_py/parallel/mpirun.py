"""The words that start ranks on this machine, for the scripts, the doctor and the tests."""

import functools
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from inoisy_py.node import core_count
from inoisy_py.parallel.launcher import mpi_library


@functools.cache
def _find() -> tuple[str, bool] | None:
    """The launcher, and whether it is Open MPI's."""
    if not all(importlib.util.find_spec(name) for name in ("mpi4py", "petsc4py")):
        return None
    # An MPI from PyPI puts its launcher beside the interpreter.
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    program = shutil.which("mpiexec", path=folders)
    if program is None:
        return None
    version = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    return program, "open-mpi" in version.lower() or "Open" in version


def mpirun(ranks: int) -> list[str] | None:
    """The words to put before a command, or None if there is no MPI stack."""
    if (found := _find()) is None:
        return None
    program, open_mpi = found
    # Without --quiet, Open MPI buries our one message under its own.
    words = [program, "-n", str(ranks), *["--quiet"] * open_mpi]
    if open_mpi and os.geteuid() == 0:
        words.append("--allow-run-as-root")
    if open_mpi and ranks > core_count():
        words.append("--oversubscribe")
    return words


def srun_flags() -> list[str]:
    """What makes srun's tasks find each other, where the site has set no default for that."""
    if "SLURM_MPI_TYPE" in os.environ or not importlib.util.find_spec("mpi4py"):
        return []
    if shutil.which("scontrol"):
        site = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True).stdout
        if re.search(r"^MpiDefault *= *(?!none|\(null\))\S", site, re.MULTILINE):
            return []
    wanted = ("pmix", "pmi2") if mpi_library().get_vendor()[0] == "Open MPI" else ("pmi2", "pmix")
    offered = _srun_plugins() or wanted
    return [f"--mpi={name}" for kind in wanted for name in offered if name.startswith(kind)][:1]


def _srun_plugins() -> list[str]:
    if not shutil.which("srun"):
        return []
    done = subprocess.run(["srun", "--mpi=list"], capture_output=True, text=True)
    # One name to a line, which older versions print to stderr after "srun: ".
    return re.findall(r"^(?:srun:)?\s*(\w+)\s*$", done.stdout + done.stderr, re.MULTILINE)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else core_count()
    print(shlex.join((count > 1 and mpirun(count)) or []))
