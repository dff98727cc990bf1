"""Fit the flow's angles, or other scalars of a model, to a movie or to visibilities."""

import argparse
from pathlib import Path
from typing import Any

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="DATA",
        help="our or the C code's file, eht-imaging's movie, a .npy cube (t, x, y), UVFITS or CSV",
    )
    arguments.add_output(parser, "default: the data's name with _fit.h5")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    from inoisy_py.inference.checkpoint import Checkpoint
    from inoisy_py.inference.data import open_data
    from inoisy_py.inference.fit import fit
    from inoisy_py.inference.result import write_fit

    path = team.on_root(lambda: inputs.output_path(args, f"{args.input.stem}_fit.h5", [args.input]))
    data = open_data(args.input)
    config = team.on_root(lambda: inputs.data_config(args, data.stored, args.input))
    checkpoint = team.on_root(lambda: Checkpoint.beside(path, args.input, config))
    result = fit(data, config, team, checkpoint)
    team.on_root(lambda: write_fit(result, config, args.input, path, args.force))
    team.on_root(checkpoint.remove)
    facts = result.summary(config) | {"path": str(path), "seconds": round(session.seconds, 1)}
    session.print("\n".join([*describe_fit(facts), str(path)]), facts if args.json else None)


def describe_fit(facts: dict[str, Any]) -> list[str]:
    lines = []
    for name, error in facts["uncertainty"].items():
        value = "unconstrained" if facts[name] is None else f"{facts[name]:.5g}"
        lines.append(f"{name}: {value}" + (f" +- {error:.2g}" if error else ""))
    for rival in facts["rivals"]:
        lines.append(
            "a rival fits about as well: " + ", ".join(f"{k} {v:.4g}" for k, v in rival.items())
        )
    return lines + [f"note: {note}" for note in facts["notes"]]
