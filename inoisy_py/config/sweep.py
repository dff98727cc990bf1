"""The members of a sweep: every combination of the varied values, with every seed."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inoisy_py.config.document import Document, parse_override
from inoisy_py.config.loading import validate
from inoisy_py.config.schema import Config, with_output
from inoisy_py.errors import InputError

MAX_MEMBERS = 100_000
MAX_COMBINATIONS = 10_000
_LONGEST_NAME = 180
_RESERVED = {"seed": "use --seeds", "output.path": "members are named for you, in the -o folder"}


@dataclass(frozen=True)
class Member:
    index: int
    path: Path
    values: dict[str, Any]
    seed: int
    _shared: Config

    @property
    def config(self) -> Config:
        return with_output(self._shared.model_copy(update={"seed": self.seed}), str(self.path))

    def describe(self) -> dict[str, Any]:
        return {
            "index": self.index,
            "file": self.path.name,
            "seed": self.seed,
            "values": self.values,
        }


def members_of(
    document: Document, stem: str, folder: Path, varied: Sequence[str], seeds: str | None
) -> list[Member]:
    """Seeds change fastest, so that neighbours can share the solver's set-up."""
    axes: dict[str, list[str]] = {}
    for text in varied:
        key, options = _parse_vary(text)
        if key in axes:
            raise InputError(f"--vary names {key} twice; list all its values once")
        axes[key] = options
    ranges = _parse_seeds(seeds) if seeds is not None else []
    combinations = math.prod(map(len, axes.values()))
    count = combinations * max(sum(r.stop - r.start for r in ranges), 1)
    if count > MAX_MEMBERS or combinations > MAX_COMBINATIONS:
        raise InputError(
            f"this sweep has {count:,} members in {combinations:,} combinations of values; the "
            f"limits are {MAX_MEMBERS:,} and {MAX_COMBINATIONS:,}. Split it into several sweeps"
        )
    members: dict[str, Member] = {}
    for texts in itertools.product(*axes.values()):
        changed = document
        for key, text in zip(axes, texts, strict=True):
            changed = changed.overridden_by(parse_override(f"{key}={text}", "--vary"))
        config = validate(Config, changed)
        values = {key: _look_up(config.to_dict(), key) for key in sorted(axes)}
        label = _label(stem, values)
        for seed in itertools.chain(*ranges) if ranges else [config.seed]:
            name = f"{label}_seed={seed}.h5"
            if name in members:
                raise InputError(f"two members would both be {name}; remove the repeated value")
            members[name] = Member(len(members), folder / name, values, seed, config)
    return list(members.values())


def _parse_vary(text: str) -> tuple[str, list[str]]:
    key, _, rest = (part.strip() for part in text.partition("="))
    if key in _RESERVED:
        raise InputError(f"--vary cannot change {key}: {_RESERVED[key]}")
    # Commas inside brackets or quotes belong to a value.
    values, depth = [""], 0
    for token in re.findall(r"""(?<![^\s,\[{])(?:"[^"]*"|'[^']*')|.""", rest, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    if not all(value.strip() for value in values):
        raise InputError(f"--vary takes dotted.key=a,b,c with no empty value, not {text!r}")
    return key, values


def _parse_seeds(text: str) -> list[range]:
    ranges = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,20})(?::(\d{1,20}))?\s*", part, re.ASCII)
        seeds = found and range(int(found[1]), int(found[2] or int(found[1]) + 1))
        if not seeds or seeds.stop > 2**64:
            raise InputError(f"--seeds takes 0:5 (the end is excluded) or 1,4,9, not {text!r}")
        ranges.append(seeds)
    return ranges


def _look_up(data: Any, dotted: str) -> Any:
    for key in dotted.split("."):
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _label(stem: str, values: dict[str, Any]) -> str:
    """Depends on the member's own values alone, so a wider sweep finds the files of a narrower."""

    def spell(value: Any) -> str:
        if isinstance(value, list):
            return "_".join(map(spell, value))
        if isinstance(value, str):
            return value
        return json.dumps(value).removesuffix(".0")

    wanted = [f"{key}={spell(value)}" for key, value in values.items()]
    parts = [re.sub(r"[^A-Za-z0-9_.=+-]+", "_", part) for part in (stem, *wanted)]
    label = "_".join(parts).lstrip(".-")
    # Where the name has lost something, or a file system could ignore its case, a digest stands in.
    if parts[1:] != [part.lower() for part in wanted] or len(label) > _LONGEST_NAME:
        digest = hashlib.sha256(json.dumps(values).encode()).hexdigest()[:10]
        label = f"{label[:_LONGEST_NAME]}_{digest}"
    return label
