"""Check the installation: engine, MPI, PETSc, HDF5 and index width, and what to mend."""

import argparse

from inoisy_py.cli import arguments
from inoisy_py.cli.session import Session
from inoisy_py.errors import InoisyError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--srun-flags", action="store_true", help="print only the --mpi flag that srun needs here"
    )
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.parallel.mpirun import srun_flags
    from inoisy_py.simulation.diagnosis import diagnose

    if args.srun_flags:
        return session.print(" ".join(srun_flags()))
    # Under a launcher, the launcher is what is being tested.
    team = session.connect()
    findings = diagnose(team if team.size > 1 else None)
    lines = []
    for name, finding in findings.items():
        lines.append(f"{name:14}{finding['state']:9}{finding['detail']}")
        lines += [f"{'':23}To mend: {finding['remedy']}"] if finding["remedy"] else []
    session.print("\n".join(lines), findings if args.json else None)
    if broken := [name for name, finding in findings.items() if finding["state"] == "broken"]:
        raise InoisyError(f"broken: {', '.join(broken)}; the report above says what to do")
