"""The kinds of value that a config holds, and the base class of its sections."""

import difflib
import numbers
import os
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from inoisy_py.config.text import parse_decimal

FROM_PYTHON = " (from Python)"
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def problem_with(key: str, problem: str, kind: str = "bad_key") -> PydanticCustomError:
    """An error that a section finds, but that is reported at one of its keys."""
    return PydanticCustomError(kind, "{problem}", {"problem": problem, "key": key})


def suggestion(word: str, options: Iterable[str]) -> str:
    options = list(options)
    close = difflib.get_close_matches(word.lower(), options, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(options)}"


def _scalar(value: Any, expected: str) -> str:
    if value is None:
        raise ValueError(f"has no value; give {expected} or remove the key")
    if not isinstance(value, str | numbers.Number | os.PathLike):
        raise ValueError(f"must be {expected}, not a list or a mapping")
    return str(value)


def _number(value: Any) -> float:
    return float(parse_decimal(_scalar(value, "a number")))


def _whole(value: Any) -> int:
    text = _scalar(value, "a whole number")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise ValueError(f"{text} is ambiguous: write a whole number with no thousands separator")
    number: Decimal = parse_decimal(text)
    if number != number.to_integral_value():
        raise ValueError(f"must be a whole number, not {text}")
    return int(number)


def _truth(value: Any) -> bool:
    text = _scalar(value, "true or false")
    if text.strip().lower() not in _TRUTH:
        raise ValueError(f"must be true or false, not {text!r}")
    return _TRUTH[text.strip().lower()]


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    start, end = pair
    if not start < end:
        raise ValueError(f"the start, {start:g}, must be below the end, {end:g}")
    if not 1e-60 < end - start < 1e60:
        raise ValueError("its length must be within 1e-60 to 1e60; change units")
    return pair


def _path(value: Any) -> str:
    text = _scalar(value, "a file name")
    if not text or "\0" in text:
        raise ValueError(f"{text!r} cannot be a file name")
    return os.path.expanduser(text)  # noqa: PTH111 (keeps a trailing slash, and never raises)


def input_path(value: Any) -> str:
    return str(Path(getattr(value, "folder", ""), _path(value)).absolute())


def choose(value: Any, options: Iterable[str]) -> str:
    text = _scalar(value, "a name")
    for option in options:
        if option.replace("-", "_") == text.strip().lower().replace("-", "_"):
            return option
    raise ValueError(f"unknown choice {text!r}; {suggestion(text, options)}")


def choice(literal: Any) -> BeforeValidator:
    """One of a Literal's names, in any letter case."""
    return BeforeValidator(lambda value: choose(value, get_args(literal)))


def items(count: int | None = None) -> BeforeValidator:
    """A list of `count` values; or of any number, and then one value alone will do."""

    def check(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple):
            if count is None:
                return [value]
            raise ValueError(f"must be a list of {count} values in [brackets]")
        if count is not None and len(value) != count:
            comma = "; is a decimal comma splitting a number?" if len(value) > count else ""
            raise ValueError(f"must list {count} values, not {len(value)}{comma}")
        return value

    return BeforeValidator(check)


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, lt=2**31), BeforeValidator(_whole)]
Seed = Annotated[int, Field(ge=0, lt=2**64), BeforeValidator(_whole)]
Truth = Annotated[bool, BeforeValidator(_truth)]
Pair = Annotated[tuple[Number, Number], items(2)]
Range = Annotated[Pair, AfterValidator(_increasing)]
OutputPath = Annotated[str, BeforeValidator(_path)]
InputPath = Annotated[str, BeforeValidator(input_path)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if not isinstance(data, dict):
            example = next(iter(cls.model_fields))
            raise ValueError(f"must be a section with keys, such as {{{example}: ...}}")
        for key in map(str, data):
            if key in cls.model_fields:
                continue
            hint = suggestion(key, cls.model_fields)
            if key[:1].isdigit() and data.get(key) is None:
                hint = "a decimal comma has split a number; write a decimal point"
            elif ":" in key or "=" in key:
                hint = "write `key: value`, with a space after the colon"
            raise problem_with(key, f"unknown key; {hint}", "unknown_key")
        return data

    @field_validator("kind", mode="before", check_fields=False)
    @classmethod
    def _own_kind(cls, value: Any, info: ValidationInfo) -> str:
        return choose(value, [cls.model_fields["kind"].default])


def _plain(value: Any) -> Any:
    """A value with no schema: a number or a truth value if it reads as one and is not quoted."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not hasattr(value, "quoted"):  # From Python, and so typed already.
        return value.tolist() if hasattr(value, "tolist") else value
    if not value.quoted and value.lower() in ("true", "false"):
        return value.lower() == "true"
    if not value.quoted and re.fullmatch(r"[^\w\s/]{0,2}\d[\d.,_]*([ed][^\w\s]?\d+)?", value, re.I):
        return _whole(value) if re.fullmatch(r"\W?[\d_]+", value) else _number(value)
    return str(value)


class LiveFunction(str):
    """A function that was passed from Python. A file keeps only its name."""

    call: Callable[..., Any]

    def __new__(cls, function: Callable[..., Any]) -> Self:
        name = getattr(function, "__name__", type(function).__name__)
        text = super().__new__(cls, f"{name}{FROM_PYTHON}")
        text.call = function
        return text

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return LiveFunction, (self.call,)


def _function(value: Any) -> str:
    return value if isinstance(value, LiveFunction) else _scalar(value, "a function's name")


FunctionName = Annotated[str, PlainValidator(_function), PlainSerializer(str)]


class PythonFunction(Section):
    """A function, in the user's own file or from Python, and the keywords to call it with."""

    kind: str
    file: InputPath | None = None
    function: FunctionName
    parameters: Annotated[dict[str, Any], BeforeValidator(lambda v: _plain(v or {}))] = {}

    @model_validator(mode="after")
    def _can_be_found(self) -> Self:
        if self.file is None and not self.function.endswith(FROM_PYTHON):
            raise problem_with("file", "is required")
        return self


def _select(classes: Iterable[Any]) -> Callable[[Any], Any]:
    table = {cls.model_fields["kind"].default: cls for cls in classes}

    def select(data: Any) -> Any:
        if isinstance(data, Section):
            return data
        data = data if isinstance(data, dict) else {"kind": data}
        if data.get("kind") is None:
            raise problem_with("kind", f"is required; choose from {', '.join(table)}")
        try:
            kind = choose(data["kind"], table)
        except ValueError as error:
            raise problem_with("kind", str(error)) from None
        return table[kind].model_validate(data)

    return select


def by_kind(union: Any) -> Any:
    """The section of a union that the `kind` key names. The name alone stands for its defaults."""
    dump = PlainSerializer(lambda section: section.model_dump(mode="json", exclude_none=True))
    return Annotated[Any, PlainValidator(_select(get_args(union))), dump]


def number_or_kind(union: Any) -> Any:
    """A plain number, or a section of the union."""
    select = _select(get_args(union))

    def read(value: Any) -> Any:
        return select(value) if isinstance(value, dict | Section) else _number(value)

    def dump(value: Any) -> Any:
        is_section = isinstance(value, Section)
        return value.model_dump(mode="json", exclude_none=True) if is_section else value

    return Annotated[Any, PlainValidator(read), PlainSerializer(dump)]
