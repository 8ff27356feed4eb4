"""The design of a study: its settings and its seeds. All of it is checked before the first run starts."""

import itertools
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from dwcnc.apps.fitting import check_app, record_of
from dwcnc.errors import InputError
from dwcnc.policies.builtin import is_builtin
from dwcnc.policies.interface import Policy
from dwcnc.policies.programs import AppSource, PolicySources, Program, load_app, load_programs
from dwcnc.policies.selection import check_fit, choose_policy, naming_builtin
from dwcnc.results.experiment import FIRST_LENGTH, Length, Unsettled, first_timed_fault
from dwcnc.scenario import limits
from dwcnc.scenario.display import PLAIN, Conversion, Display, conversion_of
from dwcnc.scenario.keys import unknown
from dwcnc.scenario.loading import load, sets_v
from dwcnc.scenario.reading.named_files import packed
from dwcnc.scenario.reading.quantities import converted, quantities_in, whole_slots
from dwcnc.scenario.reading.validation import plain
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.scalars import describe, whole_number
from dwcnc.scenario.schema import POLICIES, REMOVED_POLICIES, Scenario
from dwcnc.scenario.slot_length import shared_slot
from dwcnc.studies.grid import (
    ONLY_CASE,
    Case,
    Cell,
    Grid,
    cell,
    checked_grid,
    in_one_unit,
    label,
    policy_case,
)
from dwcnc.studies.point import MOST_ROWS, Engine, Pilot, Point, unpacked

MOST_RUNS = 100_000


@dataclass(frozen=True)
class Setting:
    """One case at one place in the grid. It runs once for each seed."""

    case: str
    values: dict[str, Cell]
    scenario: dict[str, Any]
    traces: dict[str, bytes] = field(default_factory=dict, repr=False)
    units: dict[str, str] = field(default_factory=dict, kw_only=True)
    """Of those `values` that were written with one."""
    conversion: Conversion | None = field(default=None, kw_only=True)
    first_fault: int = field(default=limits.MAX_SLOTS, kw_only=True)
    """The slot that its warm-up should not pass."""
    warmup: int | None = field(default=None, kw_only=True)
    unsettled: Unsettled = field(default=None, kw_only=True)
    until_spent: bool = field(default=False, kw_only=True)

    @property
    def display(self) -> Display:
        return self.conversion.display() if self.conversion else PLAIN

    @property
    def label(self) -> str:
        return label(self.case, self.values, self.units)

    @property
    def is_auto(self) -> bool:
        return bool(self.scenario["slots"] == "auto")

    @property
    def slots(self) -> int:
        return whole_slots(self.scenario["slots"], self.scenario["units"])

    def point(self, seed: int, engine: Engine, program: Program | None, room: int) -> Point:
        return Point(
            self.scenario,
            seed,
            engine,
            program=program,
            traces=self.traces,
            room=room,
            warmup=self.warmup,
            unsettled=self.unsettled,
            until_spent=self.until_spent,
        )

    def at_v(self, v: float) -> "Setting":
        scenario = self.scenario | {"policy": self.scenario["policy"] | {"v": float(v)}}
        unsettled = self.unsettled if scenario == self.scenario else None
        return replace(self, values=self.values | {"policy.v": v}, scenario=scenario, unsettled=unsettled)


@dataclass(frozen=True)
class Design:
    scenario: Scenario
    settings: list[Setting]
    seeds: list[int]
    engine: Engine
    programs: dict[str, Program] = field(default_factory=dict)
    """The user's policies, by name."""
    app: Program | None = None

    @property
    def is_auto(self) -> bool:
        return any(each.is_auto for each in self.settings)

    def points(self, setting: Setting) -> list[Point]:
        program = self.programs.get(setting.scenario["policy"]["name"])
        room = MOST_ROWS // (len(self.settings) * len(self.seeds))
        return [replace(setting.point(seed, self.engine, program, room), app=self.app) for seed in self.seeds]

    def pilot(self, setting: Setting) -> Pilot:
        program = self.programs.get(setting.scenario["policy"]["name"])
        return Pilot(setting.scenario, self.seeds[0], program=program, traces=setting.traces, app=self.app)

    def timed(self, found: Mapping[str, Length]) -> Self:
        """With what the pilots have `found`, by label. Settings of one length get one warm-up."""
        spent = {label: each for label, each in found.items() if each.until_spent}
        settings, settled_by = self._with_one_length({k: v for k, v in found.items() if k not in spent})
        for index, each in enumerate(settings):
            if own := spent.get(each.label):
                settings[index] = replace(
                    each, scenario=each.scenario | {"slots": own.slots}, until_spent=True
                )
                settled_by[index] = own.settled_by
        first_faults: dict[int, int] = {}
        for each in settings:
            first_faults[each.slots] = min(each.first_fault, first_faults.get(each.slots, each.first_fault))
        warmups = []
        for asked, each, usual in zip(self.settings, settings, settled_by, strict=True):
            fault, stated = first_faults[each.slots], each.scenario["warmup"]
            default = fault if asked.is_auto and fault < each.slots else min(usual, fault)
            warmups.append(default if stated is None else stated)
        return replace(self, settings=settings).with_warmups(warmups)

    def with_warmups(self, warmups: Iterable[int | str]) -> Self:
        pairs = zip(self.settings, warmups, strict=True)
        settings = [replace(each, warmup=whole_slots(own, each.scenario["units"])) for each, own in pairs]
        return replace(self, settings=settings)

    def _with_one_length(self, found: Mapping[str, Length]) -> tuple[list[Setting], list[int]]:
        """The longest, for those with `auto`. One that never settles has no means to wait for.

        Also the warm-up that each setting would take if there were no faults.
        """
        lengths = [each for each in found.values() if each.unsettled != "filling"] or found.values()
        slots = max((each.slots for each in lengths), default=FIRST_LENGTH)
        settled_by = max((each.settled_by for each in lengths), default=slots // 2)
        settings = [
            replace(
                each,
                scenario=each.scenario | {"slots": slots},
                unsettled=found[each.label].unsettled if each.label in found else None,
            )
            if each.is_auto
            else each
            for each in self.settings
        ]
        return settings, [settled_by if each.is_auto else each.slots // 2 for each in self.settings]


def make_design(
    scenario: Scenario,
    over: Grid | None,
    cases: Sequence[Case],
    seeds: int | None,
    engine: Engine = "fast",
    policy: PolicySources | None = None,
    default_seeds: int = 1,
    overrides: Mapping[str, object] | None = None,
    app: AppSource | None = None,
) -> Design:
    """Raises InputError. A grid over `seed` names the seeds, which else count up from the scenario's.

    A user's `policy` runs in every setting that names no other. Of several, that is the first.
    `overrides` are those that the scenario was loaded with. A V among them holds under every policy.
    """
    given = scenario
    sources: list[Any] = list(policy) if isinstance(policy, list | tuple) else [policy]
    if len(sources) == 1:
        scenario, sources[0] = naming_builtin(scenario, sources[0])
    if any(map(is_builtin, sources)):
        raise InputError("among several policies, name a built-in in a case or in a grid over policy.name")
    programs = {each.policy.name: each for each in load_programs(sources)}
    scenario = _with_first(scenario, list(programs.values()))
    if record := record_of(code := load_app(app), scenario):
        scenario = scenario.model_copy(update={"app": record})
    if not (isinstance(engine, str) and engine in ("fast", "cluster")):
        raise InputError(f"engine must be fast or cluster; got {describe(engine)}")
    grid = checked_grid(over)
    if len(programs) > 1:
        grid, cases = _with_each(list(programs), grid, cases)
    chosen = _seeds(scenario, seeds, default_seeds, grid.pop("seed", None))
    runs = math.prod(map(len, grid.values())) * max(1, len(cases)) * len(chosen)
    if runs > MOST_RUNS:
        raise InputError(f"the sweep has {runs:,} runs; the limit is {MOST_RUNS:,}")
    places = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    pairs = list(itertools.product(cases or [ONLY_CASE], places))
    slot = shared_slot(given, (case.overrides | values for case, values in pairs))
    scenario = scenario.model_copy(update={"units": scenario.units.model_copy(update={"slot_seconds": slot})})
    held = {"policy.v": scenario.policy.v} if sets_v(overrides or {}) else {}
    settings = [_setting(scenario, held, case, values, programs) for case, values in pairs]
    for key in grid:
        if axis := in_one_unit(key, (each.values[key] for each in settings)):
            unit, numbers = axis
            for each in settings:
                each.values[key], each.units[key] = numbers[each.values[key]], unit
    for setting in settings:
        if code:
            with loaded(setting) as changed:
                check_app(code.app, changed)
    return Design(scenario, settings, list(chosen), engine, programs, code)


@contextmanager
def loaded(setting: Setting) -> Iterator[Scenario]:
    with tempfile.TemporaryDirectory(prefix="dwcnc-setting-") as scratch:
        yield load(unpacked(setting.scenario, setting.traces, Path(scratch)))


def _with_first(scenario: Scenario, programs: Sequence[Program]) -> Scenario:
    """Each policy takes those of the scenario's parameters that it declares."""
    declared = {name for each in programs for name in each.policy.defaults}
    for program in programs:
        own = {
            name: value
            for name, value in scenario.policy.parameters.items()
            if name in program.policy.defaults or name not in declared
        }
        choose_policy(scenario.policy.model_copy(update={"parameters": own}), program)
    if not programs:
        return scenario
    first = {
        "name": programs[0].policy.name,
        "sha256": programs[0].sha256,
        "files": programs[0].hashes or None,
    }
    return load(scenario, {f"policy.{key}": value for key, value in first.items()})


def _with_each(
    names: list[str], grid: dict[str, list[object]], cases: Sequence[Case]
) -> tuple[dict[str, list[object]], Sequence[Case]]:
    """Each of several policies becomes a case, or runs in every case if those name no policy."""
    if "policy.name" in grid:
        if unused := [name for name in names if name not in grid["policy.name"]]:
            raise InputError(f"the grid over policy.name leaves out the policy {unused[0]!r}")
        return grid, cases
    if cases and not any("policy.name" in case.overrides for case in cases):
        return {"policy.name": list(names), **grid}, cases
    used = [case.overrides.get("policy.name", names[0]) for case in cases]
    more = [policy_case(name) for name in names if name not in used]
    for case in cases:
        if case.name in (each.name for each in more):
            raise case.error("it has the name of a policy that it does not run")
    return grid, [*cases, *more]


def _seeds(scenario: Scenario, count: int | None, default: int, named: list[object] | None) -> Sequence[int]:
    if named is not None:
        if count is not None:
            raise InputError("give either a number of seeds or a grid over seed, not both")
        return list(dict.fromkeys(load(scenario, {"seed": seed}).seed for seed in named))
    count = whole_number("seeds", default if count is None else count, 1, MOST_RUNS)
    if scenario.seed + count - 1 > limits.MAX_SEED:
        raise InputError(f"{count:,} seeds from {scenario.seed} pass the largest seed, {limits.MAX_SEED}")
    return range(scenario.seed, scenario.seed + count)


def _setting(
    scenario: Scenario,
    held: Mapping[str, object],
    case: Case,
    values: dict[str, object],
    programs: Mapping[str, Program],
) -> Setting:
    for key, own in itertools.product(values, case.overrides):
        if f"{own}.".startswith(f"{key}."):
            raise case.error(f"it sets {own}, and the grid over {key} would undo that")
    try:
        changed = load(scenario, {**held, **case.overrides, **values})
        policy = _settle_policy(changed, scenario, programs, case.overrides | values)
        if changed.air:
            check_fit(policy, resolve(changed))
    except InputError as error:
        in_grid = any(str(error).startswith(f"override {key}:") for key in values)
        raise error if in_grid or case is ONLY_CASE else case.error(error) from None
    if changed.slots == "forever":
        raise InputError("every run of a sweep must end: give a number of slots, not `forever`")
    stored, traces = packed(changed)
    quantities = {".".join(map(str, key)): each for key, each in quantities_in(changed)}
    cells = {key: quantities.get(key, cell(value)) for key, value in values.items()}
    first_fault = limits.MAX_SLOTS if (slot := first_timed_fault(converted(changed))) is None else slot
    return Setting(
        case.name, cells, plain(stored), traces, conversion=conversion_of(changed), first_fault=first_fault
    )


def _settle_policy(
    changed: Scenario, base: Scenario, programs: Mapping[str, Program], overrides: Mapping[str, object]
) -> Policy:
    """A setting leaves behind those of the scenario's parameters that are meant for another policy."""
    policy, program = changed.policy, programs.get(changed.policy.name)
    if policy.name != base.policy.name or program:
        policy.parameters = {
            name: value
            for name, value in policy.parameters.items()
            if base.policy.parameters.get(name) != value
            or (program and (name in program.policy.defaults or f"policy.parameters.{name}" in overrides))
        }
        policy.sha256, policy.files = (program.sha256, program.hashes or None) if program else (None, None)
        if not program and policy.name not in POLICIES:
            removed = REMOVED_POLICIES.get(policy.name)
            raise InputError(removed or unknown("policy", policy.name, [*POLICIES, *programs]))
    chosen, _ = choose_policy(policy, program)
    return chosen
