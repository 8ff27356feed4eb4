"""The rules that a release corrected. What an earlier one stored with such a rule opens, but cannot go on."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from packaging.version import InvalidVersion, Version

from dwcnc.errors import InputError
from dwcnc.scenario.old_rules import (
    carries_remainders,
    gains_were_corrected,
    had_other_control,
    has_buffer_behind_latency,
    movement_was_misread,
    period_was_corrected,
    rounds_away_from_nearest,
    traces_were_misread,
)
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import OLD_ADAPTIVE_PARAMETERS, REMOVED_POLICIES, Scenario
from dwcnc.scenario.topology import Topology


class Stored(NamedTuple):
    written: Scenario
    scenario: Scenario
    """In bare numbers."""
    topology: Topology
    has_tables: bool
    """A run keeps the laws that it drew from, and a study does not."""


CORRECTED: dict[str, dict[str, Callable[[Stored], bool]]] = {
    "0.2.0": {
        "the policy `adaptive`": lambda old: _had_adaptive(old.written),
        "the rounding of small rates": lambda old: carries_remainders(old.scenario, old.topology),
        "the rounding of times to slots": lambda old: rounds_away_from_nearest(old.written),
        "the room that data on a wire takes": lambda old: has_buffer_behind_latency(old.topology),
        "the cost of control": lambda old: had_other_control(old.scenario, old.topology, old.has_tables),
        "the reading of traces": lambda old: traces_were_misread(old.scenario),
        "the reading of movement": lambda old: movement_was_misread(old.scenario),
        "the gains of radios": lambda old: gains_were_corrected(old.scenario, old.topology, old.has_tables),
        "the period of movement": lambda old: period_was_corrected(old.scenario, old.topology),
    }
}
"""By the last release that had them: each rule, and whether a scenario uses it."""


def refuse_corrected(folder: Path, manifest: Mapping[str, Any], written: Scenario, has_tables: bool) -> None:
    """Raises InputError if the release in the `manifest` ran this scenario by other rules."""
    try:
        made_by = Version(manifest["versions"]["dwcnc"])
    except (InvalidVersion, KeyError, TypeError):
        return
    for release, rules in CORRECTED.items():
        if made_by <= Version(release) and (cause := _corrected(rules, written, has_tables)):
            raise InputError(
                f"{folder} was made by dwcnc {made_by}, and {cause}. Its results still open. "
                f"To repeat or continue it, use release {release}; for today's result, run its scenario anew"
            )


def _had_adaptive(written: Scenario) -> bool:
    """A user's policy that wrapped it has its parameters."""
    return written.policy.name == "adaptive" or written.policy.parameters.keys() >= OLD_ADAPTIVE_PARAMETERS


def _corrected(rules: Mapping[str, Callable[[Stored], bool]], written: Scenario, has_tables: bool) -> str:
    if written.policy.name in REMOVED_POLICIES and not written.policy.sha256:
        return REMOVED_POLICIES[written.policy.name]
    try:
        stored = Stored(written, converted(written), resolve(written), has_tables)
    except InputError as error:
        return f"its scenario is now refused ({error})"
    used = [rule for rule, uses in rules.items() if uses(stored)]
    return f"a later release corrected {' and '.join(used)}" if used else ""
