"""From plain data to a `Scenario` and back, with pydantic's complaints put in a user's words."""

from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, Tag, ValidationError
from pydantic_core import ErrorDetails

from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.scalars import as_text, describe
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.schema.stored import stored_keys
from dwcnc.scenario.schema.units import without_kind
from dwcnc.scenario.schema.values import FORMS
from dwcnc.units import as_written

_BOUNDS = {"greater_than": "above", "greater_than_equal": "at least", "less_than_equal": "at most"}
_SHAPES = {"list_type": "a list", "dict_type": "a mapping of keys", "model_type": "a mapping of keys"}

Model = TypeVar("Model", bound=BaseModel)


def plain(value: object, key: Key = ()) -> Any:
    """A copy made of dicts with text keys, lists and scalars, which shares nothing with the original."""
    count = 0

    def copy(value: object, key: Key) -> object:
        nonlocal count
        count += 1
        if count > limits.MAX_VALUES:
            raise ScenarioError(key[:1], f"more than {limits.MAX_VALUES:,} values")
        if len(key) > limits.MAX_DEPTH:
            raise ScenarioError(key[:1], f"nested more than {limits.MAX_DEPTH} deep")
        if value is None or isinstance(value, str | int | float):
            return without_kind(value)
        value = as_written(value)
        if isinstance(value, BaseModel):
            value = stored_keys(value)
        elif isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {name: copy(item, (*key, name)) for name, item in _by_text(value, key).items()}
        if isinstance(value, list | tuple | range):
            return [copy(item, (*key, index)) for index, item in enumerate(value)]
        return value

    return copy(value, key)


def validate(data: object) -> Scenario:
    """Check each key by itself."""
    return validate_section(Scenario, data)


def validate_section(model: type[Model], data: object, at: Key = (), context: str | None = None) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A later format explains every other error, and a misspelt key explains a missing one.
    error = min(errors, key=lambda each: (each["loc"] != ("format",), each["type"] != "extra_forbidden"))
    error["loc"] = (*at, *error["loc"])
    key = tuple(step for step in error["loc"] if step not in (*FORMS, "[key]"))
    raise ScenarioError(key, _cause(error, key))


def type_at(key: Key) -> Any:
    """The declared type of the value at a key, which may name forms. None if the schema has no such key."""
    declared: Any = Scenario
    for step, following in zip(key, (*key[1:], None), strict=False):
        if step in FORMS:
            pass
        elif isinstance(declared, type) and issubclass(declared, BaseModel):
            declared = {field.alias or name: field.annotation for name, field in _fields(declared)}.get(step)
        elif get_origin(declared) in (list, dict):
            declared = get_args(declared)[-1]
        else:
            return None
        while get_origin(declared) in (Annotated, Union, UnionType):
            choices = get_args(declared)
            named = (each for each in choices if Tag(str(following)) in get_args(each)[1:])
            declared = next(named, choices[0])
    return declared


def _fields(model: type[BaseModel]) -> Iterable[tuple[Any, Any]]:
    return model.model_fields.items()


def _by_text(mapping: Mapping[object, object], key: Key) -> dict[str, object]:
    result: dict[str, object] = {}
    for name, item in mapping.items():
        try:
            text = as_text(name)
        except ValueError as error:
            raise ScenarioError(key, f"bad key: {error}") from None
        if text in result:
            raise ScenarioError((*key, text), "repeated key")
        result[text] = item
    return result


def _cause(error: ErrorDetails, key: Key) -> str:
    kind, context, got = error["type"], error.get("ctx", {}), describe(error["input"])
    if kind == "extra_forbidden":
        known = (field.alias or name for name, field in _fields(type_at(error["loc"][:-1])))
        return unknown("key", str(key[-1]), known)
    if kind == "missing":
        return "this key is required"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        return f"expected {context['expected']}, got {got}"
    if kind in _SHAPES:
        return f"expected {_SHAPES[kind]}, got {got}"
    if kind in _BOUNDS:
        (bound,) = context.values()
        shown = f"{int(bound):,}" if bound == int(bound) and abs(bound) < 1e19 else f"{bound:g}"
        return f"must be {_BOUNDS[kind]} {shown}, got {got}"
    if kind == "string_too_short":
        return "must not be empty"
    if kind == "too_short":
        return f"needs {context['min_length']} or more entries, got {context['actual_length']}"
    if kind == "too_long":
        return f"takes at most {context['max_length']:,} entries, got {len(error['input']):,}"
    return error["msg"][0].lower() + error["msg"][1:]
