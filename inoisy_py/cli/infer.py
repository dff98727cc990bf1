"""Fit the flow's angles, or other scalars of a model, to a movie or to visibilities."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from inoisy_py.cli import arguments, inputs
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, metavar="DATA", help=f"{arguments.MOVIE}; UVFITS or CSV"
    )
    arguments.add_output(parser, "default: the data's name with _fit.h5")
    arguments.add_config(parser)
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    team = session.connect()
    from inoisy_py.data.movie import Movie
    from inoisy_py.formats import open_data, save_fit
    from inoisy_py.inference.checkpoint import Checkpoint
    from inoisy_py.inference.fit import fit
    from inoisy_py.inference.inputs import config_of

    path = team.on_root(lambda: inputs.hdf5_path(args, "_fit.h5", [args.input]))
    with team.together():
        data = open_data(args.input)
    with data if isinstance(data, Movie) else contextlib.nullcontext():
        config = team.on_root(lambda: config_of(data, inputs.layers(args)))
        checkpoint = team.on_root(lambda: Checkpoint.beside(path, args.input, config))
        result = fit(data, config, team, checkpoint)
    team.on_root(lambda: save_fit(result, path, args.force))
    team.on_root(checkpoint.remove)
    facts = result.summary | {"path": str(path), "seconds": round(session.seconds, 1)}
    session.print("\n".join([*describe_fit(facts), str(path)]), facts if args.json else None)


def describe_fit(facts: dict[str, Any]) -> list[str]:
    lines = []
    for name, error in facts["uncertainty"].items():
        value = "unconstrained" if facts[name] is None else f"{facts[name]:.5g}"
        lines.append(f"{name}: {value}" + (f" +- {error:.2g}" if error else ""))
    if rotation := facts.get("rotation"):
        lines.append(f"rotation on the sky: {rotation}")
    goodness = facts.get("goodness")
    lines.append(
        f"status: {facts['status']}"
        + (f", with a misfit of {goodness['misfit']:.2f}" if goodness else "")
    )
    for rival in facts["rivals"]:
        lines.append(
            "a rival fits about as well: " + ", ".join(f"{k} {v:.4g}" for k, v in rival.items())
        )
    return lines + [f"note: {note}" for note in facts["notes"]]
