"""Print each frame's Q and U, net and resolved polarization, and beta_2 mode, as a table."""

import argparse

from inoisy_py.cli import arguments, inputs, light_curve
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    light_curve.add_arguments(parser)
    arguments.add_beam(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.analysis import polarization

    path = light_curve.table_path(args, "polarization")
    with inputs.open_movie(args, args.input) as movie:
        curve = polarization.polarization_table(movie, args.of, args.beam)
        columns = polarization.polarization_columns(movie, curve)
    means = polarization.polarization_means(curve)
    lines = [
        f"net polarization: {means['net']:.3g}",
        f"resolved polarization: {means['resolved']:.3g}",
        f"beta_2: {means['beta_2']:.3g} at {means['beta_2_deg']:.0f} degrees",
    ]
    light_curve.give_table(args, session, path, columns, lines, means)
