"""Loads a scenario from any source, says where it is wrong, and writes it out again."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.scenario import limits
from dwcnc.scenario.control import framed_by_default, with_framing
from dwcnc.scenario.faults import comes_too_late
from dwcnc.scenario.keys import Key, ScenarioError, dotted, shortened, unknown
from dwcnc.scenario.reading.named_files import anchor_files
from dwcnc.scenario.reading.overrides import apply_override, as_overrides
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.reading.reader import Document, read_file
from dwcnc.scenario.reading.validation import plain, validate
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.scalars import describe
from dwcnc.scenario.schema import POLICIES, Scenario
from dwcnc.scenario.slot_length import with_each_slot

_BUILTINS = Path(__file__).parent / "builtin"


def builtin_names() -> list[str]:
    """The scenarios that come with dwcnc."""
    return sorted(path.stem for path in _BUILTINS.glob("*.yaml"))


def load(
    source: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    overrides: Mapping[str, object] | None = None,
) -> Scenario:
    """A new, fully checked scenario from a built-in's name, a YAML or JSON file, a dict or a scenario.

    `overrides` maps dotted keys to values, and is applied in order. Raises InputError.
    """
    overrides = as_overrides(overrides)
    path, document = _open(source)
    data, changed = _overridden(document, overrides)
    try:
        return _checked(data, document)
    except ScenarioError as error:
        if blamed := _blame(error.key, changed, document, overrides):
            raise _caused_by(blamed, error) from None
        place = f"{path}:{document.locate(error.key)[0]}: " if path else ""
        raise InputError(f"{place}{error}") from None


def read_stored(path: Path) -> Scenario:
    """The keys of a run's scenario. It is not worked out, since today's rules may refuse it."""
    document = _open(path)[1]
    try:
        return validate(document.data)
    except ScenarioError as error:
        raise InputError(f"{path}:{document.locate(error.key)[0]}: {error}") from None


def dump(scenario: Scenario) -> str:
    """YAML with its `stored_keys`, which loads back equal."""
    return as_yaml(plain(validate(plain(scenario))))


def written(source: str, overrides: Mapping[str, object]) -> dict[str, Any]:
    """The keys that its user wrote, with the overrides, and unchecked. Files have their whole paths."""
    data: dict[str, Any] = plain(_overridden(_open(source)[1], overrides)[0])
    return data


def as_yaml(data: object) -> str:
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=2**30
    )


class _Dumper(yaml.SafeDumper):
    """Quotes all text but simple words, so that no reader takes an id for something else."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        simple = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.-]*", text)
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=None if simple else '"')


_Dumper.add_representer(str, _Dumper.represent_text)


def _open(source: object) -> tuple[Path | None, Document]:
    if isinstance(source, Mapping | Scenario):
        data = plain(source)
        for key in framed_by_default(source) if isinstance(source, Scenario) else ():
            del data["control"][key]  # so that they follow an override
        return None, Document(data, None)
    if not isinstance(source, str | os.PathLike):
        got = describe(source)
        raise InputError(f"scenario: expected a built-in's name, a path, a dict or a Scenario, got {got}")
    path = user_path(source)
    if isinstance(source, str):
        if source in builtin_names():
            path = _BUILTINS / f"{source}.yaml"
        elif re.fullmatch(r"[\w-]{0,100}", source) and not (source and path.exists()):
            raise InputError(f"no such file, and {unknown('built-in scenario', source, builtin_names())}")
    document = read_file(path)
    if not isinstance(document.data, dict):
        line, got = document.locate(())[0], describe(document.data)
        raise InputError(f"{path}:{line}: expected a scenario's keys, such as nodes and demands, got {got}")
    document.data.setdefault("name", path.stem.encode(errors="replace").decode()[: limits.MAX_ID_LENGTH])
    anchor_files(document.data, path.parent)
    return path, document


def _overridden(document: Document, overrides: Mapping[str, object]) -> tuple[object, dict[str, Key]]:
    """The data with the overrides applied, and the key that each one set."""
    if not overrides:
        return document.data, {}
    data = plain(document.data)
    changed = {}
    for name, value in overrides.items():
        try:
            changed[name] = apply_override(data, str(name), value)
        except ScenarioError as error:
            raise _caused_by([str(name)], error) from None
    before, after = _policy_name(document.data), _policy_name(data)
    if before != after and before in POLICIES and after in POLICIES and not sets_v(overrides):
        data["policy"].pop("v", None)  # each built-in has its own scale of V
    return data, changed


def sets_v(overrides: Mapping[str, object]) -> bool:
    whole = overrides.get("policy")
    return "policy.v" in overrides or (isinstance(whole, Mapping) and "v" in whole)


def _policy_name(data: Any) -> str | None:
    policy = data.get("policy")
    return str(policy.get("name", "")) if isinstance(policy, dict) else None


def _caused_by(overrides: list[str], error: ScenarioError) -> InputError:
    """The key at fault is left out if it is the override's own."""
    names = ", ".join(map(shortened, overrides))
    return InputError(f"override {names}: {error.cause if names == dotted(error.key) else error}")


def _checked(data: object, document: Document) -> Scenario:
    anchor_files(data, Path())
    errors = []
    for scenario in with_each_slot(with_framing(validate(data))):
        try:
            _excuse_faults(scenario, document)
            resolve(scenario)
            return scenario
        except ScenarioError as error:
            errors.append(error)
    raise errors[0]


def _excuse_faults(scenario: Scenario, document: Document) -> None:
    """A fault is no mistake if it comes too late only because an override shortened the run."""
    assert isinstance(document.data, dict)
    if not scenario.faults:
        return
    bare = before = converted(scenario)
    with contextlib.suppress(ValueError, ScenarioError):
        unshortened = scenario.model_copy()
        unshortened.slots = document.data.get("slots", Scenario.model_fields["slots"].default)
        before = converted(unshortened)
    for fault, timed in zip(scenario.faults, bare.faults, strict=True):
        fault.optional |= comes_too_late(timed, bare) and not comes_too_late(timed, before)


def _blame(
    key: Key, changed: dict[str, Key], document: Document, overrides: Mapping[str, object]
) -> list[str]:
    """The overrides behind an error: the one that wrote the key, or those without which all is well."""

    def passes(without: list[str]) -> bool:
        rest = {name: value for name, value in overrides.items() if name not in without}
        try:
            _checked(_overridden(document, rest)[0], document)
        except InputError:
            return False
        return True

    for name, own in reversed(changed.items()):
        if key[: len(own)] == own:
            return [name]
        if own[: len(key)] == key and document.root and not document.locate(key)[1]:
            return [name]
    needed = [name for name in changed if passes([name])]
    return needed or (list(changed) if len(changed) > 1 and passes(list(changed)) else [])
