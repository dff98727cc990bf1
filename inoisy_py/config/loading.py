"""From a file or a mapping, and overrides, to a validated config or one clear error."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from inoisy_py.config.document import Document, Keys, from_mapping, override, read_document
from inoisy_py.config.schema import Config
from inoisy_py.config.values import Section
from inoisy_py.errors import InputError

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
Schema = TypeVar("Schema", bound=Section)
_BOUNDS = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}


def open_document(source: ConfigSource, overrides: Iterable[Document] = ()) -> Document:
    document = from_mapping(source) if isinstance(source, Mapping) else read_document(Path(source))
    for other in overrides:
        document = document.overridden_by(other)
    return document


def load_config(source: ConfigSource, overrides: Iterable[Document] = ()) -> Config:
    return validate(Config, open_document(source, overrides))


def config_for_data(stored: Mapping[str, Any], name: str, overrides: Iterable[Document]) -> Config:
    """The config stored with some data, with the overrides."""
    document = from_mapping(stored, f"the config in {name}")
    # These were about the run that made the data.
    forgotten = [override(key, None, name) for key in ("output.path", "solver.ranks")]
    for other in [*forgotten, *overrides]:
        document = document.overridden_by(other)
    return validate(Config, document)


def for_these_axes(document: Document, stored: Mapping[str, Any]) -> Document:
    """A config file without its rings if the data have x and y, and the other way round."""
    grid = document.data.get("grid")
    foreign = ("x", "y") if "r" in stored["grid"] else ("r", "theta", "phi")
    if not isinstance(grid, dict):
        return document
    kept = {name: axis for name, axis in grid.items() if name not in foreign}
    return replace(document, data=document.data | {"grid": kept})


def validate(schema: type[Schema], document: Document) -> Schema:
    data = copy.deepcopy(document.data)
    while True:
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            keys, problem, kind = _first_problem(error)
        if kind not in ("unknown_key", "outdated_key") or keys not in document.doubtful:
            dotted = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in keys).lstrip(".")
            raise InputError(f"{document.origin(keys)}: {dotted}: {problem}")
        section: Any = data
        for key in keys[:-1]:
            section = section[key]
        del section[keys[-1]]


def _first_problem(error: ValidationError) -> tuple[Keys, str, str]:
    detail = error.errors()[0]
    keys, context, kind = detail["loc"], detail.get("ctx", {}), detail["type"]
    if kind == "unknown_key":
        return (*keys, context["key"]), context["problem"], kind
    if kind in ("bad_key", "outdated_key"):
        return (*keys, *context["key"].split(".")), context["problem"], kind
    if kind == "missing":
        return keys, "is required", kind
    if kind == "value_error":
        return keys, str(context["error"]), kind
    for name, words in _BOUNDS.items():
        if name in context:
            bound = f"{context[name]:g}" if isinstance(context[name], float) else context[name]
            return keys, f"must be {words} {bound}, not {detail['input']}", kind
    return keys, f"{detail['msg'].replace('Input should', 'must')}, not {detail['input']}", kind
