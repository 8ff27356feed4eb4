"""What a failure study will run: the faults of each setting, its warm-up, and where it takes totals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from dwcnc.errors import InputError
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.requests import planned_events
from dwcnc.policies.programs import PolicySources
from dwcnc.results.experiment import FIRST_LENGTH, Length
from dwcnc.results.fault_log import event_from
from dwcnc.scenario.reading.quantities import conversion_warnings, converted, whole_slots
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Scenario
from dwcnc.studies.cases import Case
from dwcnc.studies.grid import Grid, checked_grid
from dwcnc.studies.impact.episodes import find_episodes
from dwcnc.studies.impact.paired_runs import Branch, PairedPoint
from dwcnc.studies.impact.totals import choose_edges
from dwcnc.studies.plan import Plan, Setting, loaded, make_plan
from dwcnc.studies.point import Engine, Point
from dwcnc.text import counted

SEEDS = 20
MOST_FAULTS = 20_000
"""Over all seeds and settings. Each takes up to about 100 kB."""

_EXAMPLE = "--set 'faults=[{{slot: {slot}, crash: NODE, duration: {duration}}}]'"


@dataclass(frozen=True)
class Design:
    """Of one setting."""

    branches: tuple[Branch, ...]
    edges: tuple[int, ...]
    warmup: int
    notes: list[str]
    """What was chosen or left out, as warnings."""


@dataclass(frozen=True)
class ImpactPlan(Plan):
    designs: list[Design] = field(default_factory=list)
    """One for each setting."""
    each_node: bool = False

    logged: Sequence[dict[str, Any]] = ()
    """The entries of a fault log."""

    def points(self, setting: Setting) -> list[Point]:
        if not self.designs:  # before its pilots, they only name the study
            return super().points(setting)
        design = next(each for own, each in zip(self.settings, self.designs, strict=True) if own is setting)
        return [
            PairedPoint(**vars(point), branches=design.branches, edges=design.edges)
            for point in super().points(setting)
        ]

    def timed(self, found: Mapping[str, Length]) -> Self:
        """Raises InputError."""
        settings, settled_by = self._with_one_length(found)
        designs, faults = [], 0
        for setting, usual in zip(settings, settled_by, strict=True):
            try:
                with loaded(setting) as own:
                    designs.append(_design(own, self.logged, self.each_node, usual))
            except InputError as error:
                raise InputError(f"{setting.label}: {error}") if settings[1:] else error from None
            faults += len(self.seeds) * sum(len(branch.episodes) for branch in designs[-1].branches)
            if faults > MOST_FAULTS:
                raise InputError(
                    f"the study has over {MOST_FAULTS:,} faults, counted over all its seeds and settings: "
                    "use fewer of those, or write many crashes as one churn"
                )
        settings = [
            replace(setting, scenario=setting.scenario | {"warmup": design.warmup}, warmup=design.warmup)
            for setting, design in zip(settings, designs, strict=True)
        ]
        return replace(self, settings=settings, designs=designs)


def plan_impact(
    scenario: Scenario,
    logged: Sequence[dict[str, Any]],
    over: Grid,
    cases: Sequence[Case],
    seeds: int | None,
    engine: Engine,
    policy: PolicySources | None,
    each_node: bool,
) -> ImpactPlan:
    """`logged` are entries of a fault log. Raises InputError."""
    grid = checked_grid(over)
    plan = make_plan(
        scenario, grid, cases, SEEDS if seeds is None and "seed" not in grid else seeds, engine, policy
    )
    if logged and engine == "cluster" and not each_node:
        raise InputError("only the fast engine repeats the faults of a recorded run: leave out --engine")
    asked = ImpactPlan(**vars(plan), each_node=each_node, logged=logged)
    scenarios = [each.scenario for each in plan.settings]
    last = max(
        (whole_slots(fault["slot"], each["units"]) for each in scenarios for fault in each["faults"]),
        default=0,
    )
    asked.timed({"": Length(last + FIRST_LENGTH, FIRST_LENGTH // 2, None)})  # refuse bad input at once
    return asked


def _design(written: Scenario, logged: Sequence[dict[str, Any]], each_node: bool, settled_by: int) -> Design:
    scenario = converted(written)
    topology, slots = resolve(scenario), int(scenario.slots)
    ids = [node.id for node in topology.nodes]
    events = [*planned_events(scenario, topology), *_events(logged, ids)]
    episodes, notes = find_episodes(events, ids, slots), list(conversion_warnings(written))
    warmup = settled_by if scenario.warmup is None else scenario.warmup
    slot, duration = warmup + (slots - warmup) // 5, max(1, (slots - warmup) // 20)
    if late := [each.slot for each in events if each.slot >= slots and each.kind != "restore"]:
        cause = f"ends after {counted(slots, 'slot')}, before the fault at slot {min(late):,}: raise --slots"
        if not episodes:
            raise InputError(f"the run {cause}")
        notes.append(f"The run {cause}.")
    if episodes:
        slot, duration = episodes[0].slot, (episodes[0].end or slots) - episodes[0].slot
    elif not each_node:
        example = _EXAMPLE.format(slot=slot, duration=duration)
        raise InputError(f"there are no faults to study: add some, as with {example}, or use --each-node")
    if each_node:
        branches = [_crash(n, ids, slot, duration, slots) for n in range(len(ids))]
        if episodes[1:]:
            notes.append("Each node crashes in place of the first fault, and the other faults are left out.")
    else:
        planned = [fault.model_dump() for fault in scenario.faults]
        branches = [Branch(planned, [each for each in events if each.slot >= slot], episodes)]
    if scenario.warmup is None and slot < warmup * 1.1:
        warmup = slot // 2
    edges = choose_edges(branches[0].episodes, warmup, slots)
    return Design(tuple(branches), tuple(edges.tolist()), warmup, notes)


def _crash(n: int, ids: Sequence[str], slot: int, duration: int, slots: int) -> Branch:
    events = [Event(slot, "crash", "scenario", "fault 0", (n,), duration=duration)]
    planned = [{"slot": slot, "crash": ids[n], "duration": duration}]
    return Branch(planned, events, find_episodes(events, ids, slots))


def _events(logged: Sequence[dict[str, Any]], ids: Sequence[str]) -> list[Event]:
    numbers = {name: n for n, name in enumerate(ids)}
    try:
        return [event_from(entry, numbers) for entry in logged]
    except KeyError as error:
        raise InputError(f"a fault of the recorded run names node {error}, which is gone") from None
