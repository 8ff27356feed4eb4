"""Cases: named sets of overrides, from a file, from a dict, or by the name of a policy or a preset."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.scenario.control import PRESETS
from dwcnc.scenario.keys import shortened, unknown
from dwcnc.scenario.reading.reader import read_file
from dwcnc.scenario.reading.validation import plain
from dwcnc.scenario.scalars import describe
from dwcnc.scenario.schema import POLICIES, REMOVED_POLICIES

Cases = str | os.PathLike[str] | Mapping[str, Mapping[str, object] | None]

_EXAMPLE = "such as `patient: {policy.v: 2000}`"


@dataclass(frozen=True)
class Case:
    name: str
    overrides: dict[str, object]
    place: str = ""
    """Its file and line, as the start of a message."""

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.place}case {shortened(self.name)!r}: {cause}")


def read_cases(source: Cases) -> list[Case]:
    """From a YAML or JSON file, or from what such a file holds."""
    document = read_file(user_path(source)) if isinstance(source, str | os.PathLike) else None
    data = document.data if document else plain(source)

    def place(*key: str) -> str:
        return f"{source}:{document.locate(key)[0]}: " if document else ""

    if not isinstance(data, dict) or not data:
        got = "none" if data == {} else describe(data)
        raise InputError(f"{place()}expected cases by name, {_EXAMPLE}; got {got}")
    return [_case(name, overrides, place(name)) for name, overrides in data.items()]


def policy_case(name: str) -> Case:
    return Case(name, {"policy.name": name})


def cases_named(names: Sequence[str], own: Sequence[Case] = ()) -> list[Case]:
    """One of the user's `own` cases wins over a policy or a preset of its name."""
    known = {name: policy_case(name) for name in POLICIES}
    known |= {name: Case(name, {"control.preset": name}) for name in PRESETS}
    known |= {case.name: case for case in own}
    for name in names:
        if name not in known and name in REMOVED_POLICIES:
            raise InputError(REMOVED_POLICIES[name])
        if name not in known:
            raise InputError(f"{unknown('case', name, known)} (a policy, a control preset, or from --cases)")
        if names.count(name) > 1:
            raise InputError(f"case {shortened(name)!r} is named twice")
    return [known[name] for name in names]


def _case(name: str, overrides: object, place: str) -> Case:
    case = Case(name, {}, place)
    if not name.strip():
        raise case.error("a case needs a name")
    if not isinstance(overrides, dict | None):
        raise case.error(f"expected keys and their values, {_EXAMPLE}; got {describe(overrides)}")
    _gather(case, overrides or {}, "")
    if "seed" in case.overrides:
        raise case.error("all cases run on the same seeds; choose them with --seed and --seeds")
    return case


def _gather(case: Case, section: dict[str, object], prefix: str) -> None:
    """Nested keys become dotted ones, so that a case changes only what it names."""
    for name, value in section.items():
        if isinstance(value, dict) and value:
            _gather(case, value, f"{prefix}{name}.")
        elif prefix + name in case.overrides:
            raise case.error(f"{shortened(prefix + name)} is set twice")
        else:
            case.overrides[prefix + name] = value
