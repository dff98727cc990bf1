"""Say what a file holds, and print the config that made it."""

import argparse
import math
import textwrap
from pathlib import Path
from typing import Any

from inoisy_py.cli import arguments
from inoisy_py.cli.infer import describe_fit
from inoisy_py.cli.session import Session
from inoisy_py.progress import describe_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help=f"{arguments.MOVIE}; visibilities, modes or a fit"
    )
    parser.add_argument(
        "--config", action="store_true", help="print only the config, ready for `inoisy run`"
    )
    arguments.add_json(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.config.schema import to_yaml
    from inoisy_py.formats.inventory import inventory

    facts = inventory(args.file)
    lines = _observation(facts) if facts.get("kind") == "observation" else _arrays(facts)
    config = to_yaml(facts["config"]).rstrip()
    if args.config:
        return session.print(config, facts["config"] if args.json else None)
    lines += ["config:", textwrap.indent(config, "  ")] if facts["config"] else []
    session.print("\n".join(lines), facts if args.json else None)


def _observation(facts: dict[str, Any]) -> list[str]:
    (start, end), (shortest, longest) = facts["hours"], facts["baselines"]
    place = "position unknown"
    if facts["ra"] is not None:
        place = f"RA {facts['ra']:.4f} h, Dec {facts['dec']:.4f} deg"
    return [
        f"{facts['path']}: {facts['rows']} visibilities of {facts['source']} ({place}), "
        f"{facts['frequency'] / 1e9:.4f} GHz",
        f"  MJD {facts['mjd']}, {facts['times']} times from {start:.3f} to {end:.3f} UT",
        f"  stations: {' '.join(facts['stations'])}",
        f"  baselines: {shortest:.3g} to {longest:.3g} wavelengths"
        f", median signal to noise {facts['median_snr']:.3g}",
        *[f"  {facts['polarized_rows']} rows have Q and U"] * bool(facts["polarized_rows"]),
    ]


def _arrays(facts: dict[str, Any]) -> list[str]:
    lines = [f"{facts['path']}: {describe_bytes(facts['bytes'])}, {_origin(facts)}"]
    for name, axis in facts["grid"].items():
        start, end = axis.get("range", (0, math.tau))
        unit = "in degrees" if name == "theta" else "in radians"
        kind = f"{axis['spacing']} spacing" if name == "r" else axis.get("boundary", unit)
        lines.append(f"  {name}: {axis['points']} points on [{start:g}, {end:g}), {kind}")
    lines += [f"  /{name}: {_array(name, facts)}" for name in facts["datasets"]]
    if "residual" in facts:
        lines.append(
            f"  solver: {facts['engine']} engine, {facts['preconditioner']}, ranks {facts['ranks']}"
            f", iterations {facts['iterations']}, residual {facts['residual']:.2g}"
            f", {sum(facts['timings'].values()):.1f} s"
        )
    inputs = dict(facts.get("inputs", {}))
    if inputs.pop("imported", None) and (guessed := inputs.pop("guessed")):
        lines.append(f"  the ranges of {', '.join(guessed)} are defaults, and not the file's")
    lines += [f"  read {name}: {stamp}" for name, stamp in inputs.items()]
    return (
        lines + [f"  {line}" for line in describe_fit(facts["result"])]
        if "result" in facts
        else lines
    )


def _origin(facts: dict[str, Any]) -> str:
    if kind := facts.get("inputs", {}).get("imported"):
        return f"from {kind}" if "format_version" in facts else kind
    if "format_version" not in facts:
        code = "inoisy+" if len(facts["shape"]) == 4 else "the C code"
        return f"from {code} (the config below is the equivalent one, with other noise)"
    version = facts["versions"]["inoisy_py"]
    return f"{facts['kind']} from inoisy_py {version}, format {facts['format_version']}"


def _array(name: str, facts: dict[str, Any]) -> str:
    from inoisy_py.grid import describe_shape

    dataset, stats, suffix = facts["datasets"][name], facts["stats"], name.rpartition("_")[2]
    text = f"{describe_shape(dataset['shape'])} {dataset['dtype']}"
    if name.startswith("data/data_") and f"var_{suffix}" in stats:
        low, high, mean, variance = (stats[f"{n}_{suffix}"] for n in ("min", "max", "avg", "var"))
        text += f", from {low:.3g} to {high:.3g}, mean {mean:.3g}, std {variance**0.5:.3g}"
    return text
