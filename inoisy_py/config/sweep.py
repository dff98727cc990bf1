"""The members of a sweep: every combination of the varied values, with every seed."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from inoisy_py.config.document import Document, override, parse_override
from inoisy_py.config.loading import validate
from inoisy_py.config.schema import Config, with_output
from inoisy_py.errors import InputError

MAX_MEMBERS = 100_000
MAX_COMBINATIONS = 10_000
_LONGEST_NAME = 180
_ENDINGS = {"field": ".h5", "images": "_images.h5", "observation": ".uvfits"}
_RESERVED = {"seed": "use --seeds", "output.path": "members are named for you, in the -o folder"}


@dataclass(frozen=True)
class Product:
    """What is made of a member's field: `images`, or an `observation` of those or of the field."""

    stage: str
    path: Path
    source: Path
    values: dict[str, Any]
    config: Config


@dataclass(frozen=True)
class Member:
    index: int
    path: Path
    values: dict[str, Any]
    seed: int
    _shared: Config
    # Each after its source.
    products: list[Product] = field(default_factory=list)

    @property
    def config(self) -> Config:
        return with_output(self._shared.model_copy(update={"seed": self.seed}), str(self.path))

    def describe(self) -> dict[str, Any]:
        made = [{"file": p.path.name, "kind": p.stage, "values": p.values} for p in self.products]
        return {
            "index": self.index,
            "file": self.path.name,
            "seed": self.seed,
            "values": self.values,
        } | ({"products": made} if made else {})


def members_of(
    document: Document,
    stem: str,
    folder: Path,
    varied: Sequence[str],
    seeds: str | None,
    stages: Sequence[str] = (),
) -> list[Member]:
    """Seeds change fastest, so that neighbours can share the solver's set-up.

    With later `stages`, a member is one field, and the values that leave it as it is make its
    products.
    """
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
    made: set[Path] = set()
    for texts in itertools.product(*axes.values()):
        steps = _steps(document, dict(zip(axes, texts, strict=True)), stages)
        labels = [_label(stem, values) for values, _ in steps]
        for seed in itertools.chain(*ranges) if ranges else [steps[0][1].seed]:
            paths = [
                folder / f"{label}_seed={seed}{_ENDINGS[stage]}"
                for label, stage in zip(labels, ["field", *stages], strict=True)
            ]
            if len(paths) == 3:  # Unlike an observation of the field itself.
                paths[2] = paths[2].with_stem(f"{paths[2].stem}_images")
            if paths[-1] in made:
                raise InputError(
                    f"two members would both be {paths[-1].name}; remove the repeated value"
                )
            if paths[0].name not in members:
                members[paths[0].name] = Member(
                    len(members), paths[0], steps[0][0], seed, steps[0][1]
                )
            for n, stage in enumerate(stages, 1):
                if paths[n] not in made:
                    values, config = steps[n][0], steps[n][1].model_copy(update={"seed": seed})
                    product = Product(stage, paths[n], paths[n - 1], values, config)
                    members[paths[0].name].products.append(product)
            made.update(paths)
    return list(members.values())


def _steps(
    document: Document, texts: dict[str, str], stages: Sequence[str]
) -> list[tuple[dict[str, Any], Config]]:
    """For the field and each later stage: the values that it depends on, and its config."""

    def with_values(keys: list[str]) -> Config:
        changed = document
        for key in keys:
            changed = changed.overridden_by(parse_override(f"{key}={texts[key]}", "--vary"))
        try:
            return validate(Config, changed)
        except InputError:
            if len(keys) == len(texts):
                raise
        # A later stage's section may make no sense without its own values.
        for section in {key.partition(".")[0] for key in texts.keys() - keys}:
            changed = changed.overridden_by(override(section, None, "--vary"))
        return validate(Config, changed)

    whole, order, steps = with_values(list(texts)), ["field", *stages], []
    for count in range(1, len(order) + 1):
        keys = [key for key in texts if _first_user(key, whole, stages) in order[:count]]
        values = {key: _look_up(whole.to_dict(), key) for key in sorted(keys)}
        steps.append((values, whole if len(keys) == len(texts) else with_values(keys)))
    return steps


def _first_user(key: str, config: Config, stages: Sequence[str]) -> str:
    """The first of the sweep's stages whose result depends on it."""
    section = key.partition(".")[0]
    if section in config.sections_of_the_field():
        return "field"
    later = (
        ["observation", "images"]
        if section in ("observation", "inference")
        else ["images", "observation"]
    )
    return next((stage for stage in later if stage in stages), "field")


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
