"""YAML as plain dicts and lists of text, with the place where each key was written.

Only the parser's events are used. So nothing is ever constructed from a tag, and YAML's guesses at
types (`010` as octal, `1e-6` as text, `no` as false) never apply: the schema reads each value.
"""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from inoisy_py.config.text import ODD_SPACES, is_undecoded, read_text
from inoisy_py.config.values import LiveFunction
from inoisy_py.errors import InputError

MAX_BYTES = 256_000
MAX_DEPTH = 20
MAX_VALUES = 20_000

Keys = tuple[str | int, ...]
_EDGES: set[Keys] = {("grid", "x", "boundary"), ("grid", "y", "boundary")}
# Two ways to say one thing. The one that is laid over the other replaces it.
_RIVALS = (("distance", "field_of_view"), ("mass", "duration"), ("nights", "mjd"))
_RIVAL_KEYS: set[Keys] = {("observation", key) for pair in _RIVALS for key in pair}
_BLANKS = dict.fromkeys(map(ord, ODD_SPACES + "\t"), " ")
# The keys whose value may be a function, when the config comes from Python.
_FUNCTIONS = ("model", "spectrum", "envelope", "amplitude", "mass_function")
_NULLS = ("", "~", "null", "Null", "NULL")


class Text(str):
    """A scalar as it was written. A relative path in it starts from `folder`."""

    folder = Path()
    quoted = False


@dataclass
class Document:
    name: str
    data: dict[str, Any] = field(default_factory=dict)
    origins: dict[Keys, str] = field(default_factory=dict)
    # Keys that an override may have outdated, by changing the `kind` beside them or the scheme.
    doubtful: set[Keys] = field(default_factory=set)
    # Boundaries and scales that were typed as flags, and so are meant.
    typed: set[Keys] = field(default_factory=set)
    is_file: bool = False

    def origin(self, keys: Keys) -> str:
        while keys and keys not in self.origins:
            keys = keys[:-1]
        return self.origins.get(keys, self.name)

    def overridden_by(self, other: "Document") -> "Document":
        merged = copy.deepcopy(self)
        merged._drop_rivals_of(other)
        merged.origins |= other.origins
        merged._merge(merged.data, other.data, ())
        if ("field", "scheme") in other.origins:
            merged.doubtful |= _EDGES - other.origins.keys()
        if other.name.startswith("--"):
            merged.typed |= {keys for keys in _EDGES | _RIVAL_KEYS if other._has(keys)}
        merged.doubtful -= merged.typed
        return merged

    def _drop_rivals_of(self, other: "Document") -> None:
        for new, old in (order for pair in _RIVALS for order in (pair, pair[::-1])):
            keys = "observation", old
            # Two flags that clash both stay, and are refused.
            if other._has(("observation", new)) and self._has(keys) and keys not in self.typed:
                del self.data["observation"][old]

    def _has(self, keys: Keys) -> bool:
        section: Any = self.data
        for key in keys:
            section = section.get(key) if isinstance(section, dict) else None
        return section is not None

    def _merge(self, old: dict[str, Any], new: dict[str, Any], keys: Keys) -> None:
        if "kind" in new and new["kind"] != old.get("kind"):
            kept = [(*keys, key) for key in old if key not in new]
            self.doubtful |= {k for k in kept if not self.origin(k).startswith("--")}
        if isinstance(new.get("function"), LiveFunction):  # They were for another function.
            old.pop("parameters", None)
        for key, value in new.items():
            if isinstance(value, dict) and isinstance(old.get(key), str):
                old[key] = {"kind": old[key]}
            if isinstance(value, dict) and isinstance(old.get(key), dict):
                self._merge(old[key], value, (*keys, key))
            else:
                old[key] = copy.deepcopy(value)


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, "config", MAX_BYTES), str(path), path.absolute().parent)


def parse_document(text: str, name: str, folder: Path = Path()) -> Document:
    reader = _Reader(text, name, folder)
    data = reader.read(())
    if not isinstance(data, dict):
        problem = "is empty" if data is None else "does not consist of `key: value` lines"
        raise InputError(f"{name}: the config {problem}; `inoisy example quickstart` prints one")
    return Document(name, data, reader.origins, is_file=True)


def parse_override(assignment: str, flag: str = "--set") -> Document:
    """One `dotted.key=value`, with the value in YAML."""
    dotted, equals, text = assignment.partition("=")
    keys = tuple(dotted.strip().split("."))
    if not equals or not all(keys) or len(keys) > MAX_DEPTH:
        raise InputError(f"{flag} takes dotted.key=value, not {assignment!r}")
    text = text.strip()
    if text[:1] in ("[", "{", '"', "'"):
        value = _Reader(text, f"{flag} {dotted}", Path()).read(keys)
    else:  # The shell has already marked where it ends: a # or : in it is text.
        value = None if text in _NULLS else Text(text)
    return override(dotted.strip(), value, flag)


def override(dotted: str, value: Any, flag: str) -> Document:
    keys = tuple(dotted.split("."))
    for key in reversed(keys):
        value = {key: value}
    return Document(flag, value, {keys[: n + 1]: flag for n in range(len(keys))})


def from_mapping(data: Mapping[str, Any], name: str = "config") -> Document:
    return Document(name, _copied(data, ()))


def from_keywords(sections: Mapping[str, Any]) -> Document:
    """A library call's keywords. Like flags, they are meant as they are typed."""
    document = from_mapping(sections, "keyword")

    def note(section: Any, keys: Keys) -> None:
        for key, value in section.items() if isinstance(section, dict) else ():
            document.origins[(*keys, key)] = document.name
            note(value, (*keys, key))

    note(document.data, ())
    return document


def _copied(value: Any, keys: Keys) -> Any:
    """With each function as the section that calls it."""
    if isinstance(value, Mapping):
        section = {key: _copied(item, (*keys, key)) for key, item in value.items()}
        return section | ({"file": None} if callable(value.get("function")) else {})
    if callable(value) and keys[-1] == "function":
        return LiveFunction(value)
    if callable(value) and keys[-1] in _FUNCTIONS:
        return {"kind": "python", "file": None, "function": LiveFunction(value)}
    return copy.deepcopy(value)


class _Reader:
    def __init__(self, text: str, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder
        self.origins: dict[Keys, str] = {}
        self._text = "\n".join(map(self._checked_line, text.split("\n"), range(len(text) + 1)))
        self._events: Iterator[Any] = yaml.parse(self._text.translate(_BLANKS), yaml.BaseLoader)
        self._anchors: dict[str, Any] = {}
        self._values = 0

    def _error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}:{line + 1}: {problem}")

    def _checked_line(self, line: str, number: int) -> str:
        content = re.split(r"(?:^|\s)#", line, maxsplit=1)[0]
        if is_undecoded(content):
            raise self._error(number, "this line is not UTF-8; save the file as UTF-8")
        if content.strip() and "\t" in content[: len(content) - len(content.lstrip())]:
            raise self._error(number, "this line is indented with a tab; YAML needs spaces")
        # Whatever a comment holds, it must not upset the parser.
        unreadable = is_undecoded(line) or not line.translate(_BLANKS).isprintable()
        return content if unreadable else line

    def read(self, keys: Keys) -> Any:
        values: list[Any] = []
        try:
            for event in self._events:
                if not isinstance(event, yaml.NodeEvent):
                    continue
                value = self._value(event, keys)
                if value is not None and values:
                    line = event.start_mark.line if event.start_mark else 0
                    raise self._error(line, "a second YAML document starts here")
                values += [] if value is None else [value]
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            problem = " ".join(filter(None, (error.problem, error.context)))
            if error.context_mark and error.context_mark.line != line:
                problem += f" that starts on line {error.context_mark.line + 1}"
            hint = "check the indentation, the brackets and the space after each colon"
            raise self._error(line, f"not valid YAML ({problem}); {hint}") from None
        except yaml.reader.ReaderError as error:
            line = self._text.count("\n", 0, error.position)
            raise self._error(line, "remove the control character on this line") from None
        return values[0] if values else None

    def _value(self, event: Any, keys: Keys) -> Any:
        line = event.start_mark.line
        self._count(keys, line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"the alias *{event.anchor} has no anchor before it")
            return self._expand(self._anchors[event.anchor], keys, line)
        if event.tag is not None:
            raise self._error(line, f"YAML tags are never evaluated; remove the tag {event.tag}")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            for item in self._until(yaml.SequenceEndEvent):
                self.origins[(*keys, len(value))] = f"{self.name}:{item.start_mark.line + 1}"
                value.append(self._value(item, (*keys, len(value))))
        else:
            value = self._mapping(keys)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _count(self, keys: Keys, line: int) -> None:
        self._values += 1
        if len(keys) > MAX_DEPTH:
            raise self._error(line, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            problem = f"more than the limit of {MAX_VALUES} values, with aliases expanded"
            raise self._error(line, problem)

    def _expand(self, value: Any, keys: Keys, line: int) -> Any:
        self._count(keys, line)
        if isinstance(value, dict):
            return {key: self._expand(item, (*keys, key), line) for key, item in value.items()}
        if isinstance(value, list):
            return [self._expand(item, (*keys, n), line) for n, item in enumerate(value)]
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _scalar(self, event: Any) -> Text | None:
        text, written = event.value, self._text[event.start_mark.index : event.end_mark.index]
        if not event.style and text in _NULLS:
            return None
        if written[:1] in ("'", '"') and written != written.translate(_BLANKS):
            text = yaml.load(written, yaml.BaseLoader)  # Inside quotes an odd space is meant.
        elif not event.style and re.fullmatch("[“‘„].*[”’“]", text):
            text = text[1:-1]
        scalar = Text(text)
        scalar.folder, scalar.quoted = self.folder, bool(event.style)
        return scalar

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            line = event.start_mark.line
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(line, "a key must be a plain name")
            path = (*keys, event.value)
            if event.value in own:
                dotted = ".".join(map(str, path))
                raise self._error(line, f"{dotted}: duplicate key, first at {self.origins[path]}")
            self.origins[path] = f"{self.name}:{line + 1}"
            own[event.value] = self._value(next(self._events), path)
        inherited = own.pop("<<", [])
        for parent in inherited if isinstance(inherited, list) else [inherited]:
            if not isinstance(parent, dict):
                raise InputError(f"{self.origins[(*keys, '<<')]}: << takes a mapping")
            own = parent | own
        return own
