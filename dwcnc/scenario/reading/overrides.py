"""Changes to a scenario's data by dotted key, such as `demands.0.rate`."""

import re
from collections.abc import Mapping
from typing import Any, get_origin

from dwcnc.errors import InputError
from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, ScenarioError, dotted, shortened
from dwcnc.scenario.reading.reader import ReadError, read_text
from dwcnc.scenario.reading.validation import plain, type_at
from dwcnc.scenario.scalars import describe
from dwcnc.scenario.schema import SHORT_FORMS


def as_overrides(given: Mapping[str, object] | None) -> Mapping[str, object]:
    """Refuses, for one, the KEY=VALUE texts of the command line."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"overrides: expected a mapping such as {{'policy.v': 1000}}, got {describe(given)}")
    return given or {}


def parse_override(text: str) -> tuple[str, object]:
    """Split KEY=VALUE. The value is YAML, read as in a file."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"override {shortened(text)!r}: expected KEY=VALUE, such as policy.v=1000")
    try:
        return key.strip(), read_text(value).data
    except ReadError as error:
        raise InputError(f"override {shortened(key.strip())}: {error.cause}") from None


def apply_override(data: dict[str, Any], name: str, value: object) -> Key:
    """Set one value in place and return its key. Missing sections are made; one past a list's end adds."""
    steps = name.split(".")
    if not all(steps):
        raise ScenarioError((), "expected a dotted key, such as policy.v or demands.0.rate")
    section: Any = data
    key: Key = ()
    while True:
        if len(key) == limits.MAX_DEPTH:
            raise ScenarioError((), f"the key is nested more than {limits.MAX_DEPTH} deep")
        step: str | int
        if isinstance(section, list):
            step = _index(section, steps.pop(0), key)
            if step == len(section):
                section.append(None)
        else:
            length = _steps_in_name(section, steps)
            step, steps = ".".join(steps[:length]), steps[length:]
            section.setdefault(step, None)
        key = (*key, step)
        if not steps:
            section[step] = plain(value, key)
            return key
        section[step] = _as_section(section[step], key)
        section = section[step]


def _index(items: list[object], step: str, key: Key) -> int:
    if not re.fullmatch("[0-9]{1,9}", step) or int(step) > len(items):
        span = f"0 to {len(items) - 1}, or {len(items)} to add one" if items else "0 to add one"
        raise ScenarioError(key, f"expected a list index ({span}), got {describe(step)}")
    return int(step)


def _steps_in_name(section: dict[str, object], steps: list[str]) -> int:
    """A name may hold dots itself, as a profile called 802.11 does. The longest that exists wins."""
    most = min(len(steps), limits.MAX_ID_LENGTH)
    return next((count for count in range(most, 1, -1) if ".".join(steps[:count]) in section), 1)


def _as_section(value: object, key: Key) -> object:
    if isinstance(value, dict | list):
        return value
    if value is None:
        return [] if get_origin(type_at(key)) is list else {}
    if isinstance(value, str) and key[-1] in SHORT_FORMS:
        return {SHORT_FORMS[str(key[-1])]: value}
    raise ScenarioError((), f"{dotted(key)} is {describe(value)}, which has no keys or entries")
