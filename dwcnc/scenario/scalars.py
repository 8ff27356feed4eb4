"""What a written scalar means. The key decides: `1e4` is text as an id and 10,000 as a rate.

Options and the arguments of Python functions are read in the same way, and their errors name them.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.scenario.keys import shortened

_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_WHOLE = re.compile(rf"[-+]?{_DIGITS}")
_DECIMAL = re.compile(rf"[-+]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(?:nan|inf|infinity)", re.IGNORECASE)
_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST_NUMBER = 300
_MOST_AXES = 8

Value = TypeVar("Value")


class _WrittenInt(int):
    """A whole number that remembers an unusual spelling, such as 007."""

    text: str


class _WrittenFloat(float):
    """A number that remembers an unusual spelling, such as 1.10."""

    text: str


def read_unquoted(text: str) -> object:
    """None, a decimal number, or else the text. `no` and `true` stay text, until a key reads them."""
    if text in _NULLS:
        return None
    number = _parse_number(text)
    if number is None:
        return text
    if str(number) == text:
        return number
    written = _WrittenInt(number) if isinstance(number, int) else _WrittenFloat(number)
    written.text = text
    return written


def as_text(value: object) -> str:
    """An id or a name, as it was written. It must be one that a file can hold."""
    if found := _SURROGATE.search(text := _spelling(value)):
        raise ValueError(f"U+{ord(found[0]):04X} in {describe(value)} is no character; is this UTF-8 text?")
    return text


def _spelling(value: object) -> str:
    if isinstance(value, _WrittenInt | _WrittenFloat):
        return value.text
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        return str(value)
    hint = " (put it in quotes if it is a name)" if value is None or isinstance(value, bool) else ""
    raise ValueError(f"expected text, got {describe(value)}{hint}")


def as_path(value: object) -> str:
    return _spelling(os.fspath(value) if isinstance(value, os.PathLike) else value)


def as_number(value: object) -> float:
    """A finite number."""
    number = _parse_number(value.strip()) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        finite = "finite " if isinstance(value, str) and _NOT_FINITE.fullmatch(value) else ""
        raise ValueError(f"expected a {finite}number, got {describe(value)}")
    try:
        result = float(number)
    except OverflowError:
        raise ValueError("the number is too large") from None
    if not math.isfinite(result):
        raise ValueError(f"expected a finite number, got {describe(value)}")
    return result + 0.0  # -0.0 becomes 0.0


def as_share(value: object) -> float:
    """Above 0 and at most 1. It may be written as a percentage."""
    if isinstance(value, str) and value.strip().endswith("%"):
        share = float(f"{as_number(value.strip()[:-1]) / 100:.15g}")
    else:
        share = as_number(value)
    if not 0 < share <= 1:
        raise ValueError(f"expected a share above 0 and at most 1, such as 0.9 or 90%, got {describe(value)}")
    return share


def as_numbers(value: object, depth: int = 0) -> Any:
    """A finite number, or an array of them as nested lists."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return as_number(value)
    if not value or depth == _MOST_AXES:
        raise ValueError(f"an array needs at least one number, and at most {_MOST_AXES} axes")
    rows = [as_numbers(each, depth + 1) for each in value]
    if len(set(map(shape_of, rows))) > 1:
        raise ValueError("the rows of an array must be of one length")
    return rows


def shape_of(values: object) -> tuple[int, ...]:
    """Of what `as_numbers` returns."""
    return (len(values), *shape_of(values[0])) if isinstance(values, list) else ()


def as_whole(value: object) -> int:
    """A whole number, which may be written as 1e6 or 2000.0."""
    exact = _parse_number(value.strip()) if isinstance(value, str) else value
    number = as_number(value)
    if isinstance(exact, numbers.Integral):
        return int(exact)
    if not number.is_integer():
        raise ValueError(f"expected a whole number, got {describe(value)}")
    return int(number)


def as_flag(value: object) -> bool:
    spelling = str(value).lower()
    if spelling not in ("true", "false"):
        raise ValueError(f"expected true or false, got {describe(value)}")
    return spelling == "true"


def describe(value: object) -> str:
    """A value in a few words, for a message."""
    if value is None:
        return "nothing"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, _WrittenInt | _WrittenFloat):
        return shortened(value.text)
    if isinstance(value, int) and abs(value) > 10**_LONGEST_NUMBER:  # repr refuses the longest
        return "a huge number"
    return shortened(repr(value))


def _parse_number(text: str) -> int | float | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else None


def argument(name: str, read: Callable[[object], Value], value: object) -> Value:
    """`read` converts the value or raises ValueError, as `as_number` does."""
    try:
        return read(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def path_argument(name: str, value: object) -> Path:
    """Empty text is refused, so that an unset variable does not mean this folder."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not (isinstance(text, str) and text):
        raise InputError(f"{name}: expected a path, got {describe(value)}")
    return user_path(text)


def flag(name: str, value: object) -> bool:
    """An argument's."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected True or False, got {describe(value)}")
    return bool(value)


def optional_path(name: str, value: object) -> Path | None:
    return None if value is None else path_argument(name, value)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """The value of the option or argument `name`. Raises InputError."""
    if not least <= (number := argument(name, as_whole, value)) <= most:
        raise InputError(f"{name}: must be from {least:,} to {most:,}, got {describe(value)}")
    return number
