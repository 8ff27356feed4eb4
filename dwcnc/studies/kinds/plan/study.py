"""`dwcnc plan`: the search asks, the bound and the runs answer, and the folder keeps both."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from dwcnc.api import Folder, Source, load_with
from dwcnc.errors import Error, InputError
from dwcnc.policies.programs import AppSource, PolicySources
from dwcnc.results.experiment import Length
from dwcnc.results.files import write_atomically
from dwcnc.results.warnings import warnings_of
from dwcnc.scenario.loading import as_yaml
from dwcnc.scenario.reading.quantities import conversion_warnings
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.scalars import flag, optional_path
from dwcnc.scenario.topology import Topology
from dwcnc.studies.design import Design, Setting, loaded, make_design
from dwcnc.studies.grid import ONLY_CASE, Cases, Grid, read_cases
from dwcnc.studies.kinds.plan import trials
from dwcnc.studies.kinds.plan.choices import candidates_of, tidied, without
from dwcnc.studies.kinds.plan.search import Search
from dwcnc.studies.measures import Row, Summary
from dwcnc.studies.point import Engine
from dwcnc.studies.runner import Runner, Venue, run_study
from dwcnc.studies.samples import Sample, tabulate
from dwcnc.studies.showing.plan import CHOSEN, EVEN_WITH, choice_name
from dwcnc.studies.stored import Sweep
from dwcnc.studies.warnings import OF_ANY_STUDY
from dwcnc.text import counted

SEEDS = 5
_MOST_LISTED = 1000
"""Of the choices that were decided without a bound or a run of their own."""


def plan(
    scenario: Source,
    *,
    survive: bool = False,
    over: Grid | None = None,
    cases: Cases | None = None,
    seeds: int | None = None,
    slots: int | Literal["auto"] | None = None,
    seed: int | None = None,
    warmup: int | None = None,
    overrides: Mapping[str, object] | None = None,
    policy: PolicySources | None = None,
    app: AppSource | None = None,
    engine: Engine = "fast",
    workers: int | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
) -> Sweep:
    """Find the candidates that meet the demands at the least total cost: see `summary["keep"]`.

    With `survive`, they must also be met without any one of those. The rest is as for `sweep`: the choice
    must do in every setting, and costs what it does in the first.
    """
    venue, survive = Venue(optional_path("out", out), workers, scheduler), flag("survive", survive)
    base = load_with(scenario, overrides, slots=slots, seed=seed, warmup=warmup)
    design = make_design(base, over, read_cases(cases), seeds, engine, policy, SEEDS, overrides, app)
    return run_plan(design, survive, venue)


def run_plan(design: Design, survive: bool, venue: Venue) -> Sweep:
    topologies, found = [], []
    for setting in design.settings:
        with loaded(setting) as scenario:
            topologies.append(resolve(scenario))
            found.append(candidates_of(scenario, topologies[-1]))
    if any(each != found[0] for each in found):
        raise InputError("every setting of a plan must have the same candidates")

    def study(runner: Runner) -> Summary:
        return _Planner(runner, topologies, found[0], survive).findings()

    return run_study("plan", design, study, venue, {"survive": survive}, has_pilots=False)


class _Planner:
    def __init__(
        self, runner: Runner, topologies: list[Topology], candidates: list[str], survive: bool
    ) -> None:
        self._runner, self._design, self._topologies = runner, runner.asked, topologies
        self._candidates, self._survive = candidates, survive
        costs = {node.id: node.fixed_cost for node in topologies[0].nodes}
        self._search = Search([costs.pop(name) for name in candidates], survive)
        self._always = sum(costs.values())
        self._why: dict[int, str] = {}
        self._samples: dict[int, list[Sample]] = {}
        self._doubts: list[str] = []

    def findings(self) -> Summary:
        from dwcnc.studies.showing.plan_figures import draw_plan

        while any(step := self._search.next_step()):
            self._bound(step.bound)
            self._run(step.run)
        best, least = self._search.best(), self._search.at_least()
        samples = [each for own in self._samples.values() for each in own]
        row: dict[str, Any] = (
            dict.fromkeys(("keep", "total_cost", "on_time")) if best is None else self._row(best)
        )
        found = (tabulate(samples) if samples else {}) | {
            "survive": self._survive,
            "candidates": self._candidates,
            **{key: row[key] for key in ("keep", "total_cost", "on_time")},
            "at_least": None if least is None else least + self._always,
            "tried": [*map(self._row, self._weighed())],
            "slots": sorted({each.setting.slots for each in samples}),
            "warmups": [each.setting.warmup for each in samples],
            "warnings": self._warnings(best),
        }
        folder = self._runner.folder
        if "units" in folder.head:
            found["units"] = folder.head["units"] * max(1, len(self._samples))
        if best is not None:
            write_atomically(folder.path / CHOSEN, as_yaml(tidied(self._settings(best)[0].scenario)))
        return found | {"figures": draw_plan(folder.head | found, self._topologies[0], folder.path)}

    def _names(self, chosen: int) -> list[str]:
        return [name for place, name in enumerate(self._candidates) if chosen >> place & 1]

    def _settings(self, chosen: int) -> list[Setting]:
        absent, name = self._names(self._search.all - chosen), choice_name(self._names(chosen))
        return [
            replace(
                each,
                case=name + f", {each.case}" * (each.case != ONLY_CASE.name),
                scenario=without(each.scenario, absent),
            )
            for each in self._design.settings
        ]

    def _in_setting(self, why: str | None, index: int) -> str | None:
        return f"at {self._design.settings[index].label}, {why}" if why and self._design.settings[1:] else why

    def _bound(self, sets: Sequence[int]) -> None:
        points = {}
        for chosen in sets:
            try:
                points[chosen] = [
                    trials.BoundPoint(each.scenario, self._design.seeds[0], traces=each.traces)
                    for each in self._settings(chosen)
                ]
            except InputError as error:
                self._tell_bound(chosen, [trials.Limit(why=str(error))])
        self._runner.fetch([each for own in points.values() for each in own])
        for chosen, own in points.items():
            records = self._runner.fetch(own)
            for record in (each for each in records if not each.summary):
                raise Error(f"the bound failed for {choice_name(self._names(chosen))}: {record.error}")
            self._tell_bound(chosen, [trials.Limit(**each.summary or {}) for each in records])

    def _tell_bound(self, chosen: int, limits: Sequence[trials.Limit]) -> None:
        why = next(filter(None, (self._in_setting(each.why, i) for i, each in enumerate(limits))), None)
        self._why |= {chosen: why} if why else {}
        self._doubts += [
            f"Some choices were run without a bound: {each.unknown}" for each in limits if each.unknown
        ]
        self._search.tell_bound(chosen, None if why else limits[0].cost)
        least = self._design.settings[0].display.cost.brief(self._search.least[chosen] + self._always)
        self._runner.tell(
            f"Bound for {choice_name(self._names(chosen))}: "
            + ("fails" if why else f"at least {least} in all")
        )

    def _run(self, sets: Sequence[int]) -> None:
        if not sets:
            return
        asked = [(chosen, i, each) for chosen in sets for i, each in enumerate(self._settings(chosen))]
        self._runner.fetch([self._design.pilot(each) for *_, each in asked if each.is_auto])
        timed = [(chosen, self._timed(each, self._topologies[i])) for chosen, i, each in asked]
        for chosen, each in (pair for pair in timed if pair[1].unsettled):
            self._why[chosen], self._search.costs[chosen] = trials.UNSETTLED[str(each.unsettled)], None
            self._runner.tell(f"{each.label}: {self._why[chosen]}")
        timed = [(chosen, each) for chosen, each in timed if chosen not in self._search.costs]
        points = [[*map(trials.with_tables, self._design.points(each))] for _, each in timed]
        self._runner.run_points(
            [(each.label, point) for (_, each), own in zip(timed, points, strict=True) for point in own],
            {each.label: each.display for _, each in timed},
        )
        for (chosen, each), own in zip(timed, points, strict=True):
            sample = Sample(each, {point.seed: self._runner.record(point) for point in own})
            self._samples.setdefault(chosen, []).append(sample)
        for chosen in dict(timed):
            reasons = (self._in_setting(trials.shortfall(e), i) for i, e in enumerate(self._samples[chosen]))
            why, cost = next(filter(None, reasons), None), trials.total_cost(self._samples[chosen][0])
            self._why |= {chosen: why} if why else {}
            self._search.costs[chosen] = cost["mean"] - self._always if cost and not why else None
            busy = trials.busy_nodes(self._samples[chosen])
            self._search.idle[chosen] = chosen - sum(
                1 << n for n, e in enumerate(self._candidates) if e in busy
            )

    def _timed(self, setting: Setting, topology: Topology) -> Setting:
        """Each choice has the length that it needs, since one that is nearly full settles slowly."""
        found = {}
        for pilot in self._runner.fetch([self._design.pilot(setting)] * setting.is_auto):
            if not pilot.summary:
                raise Error(f"a run of {setting.label} failed: {pilot.error}")
            has_faults = bool(setting.scenario["faults"])
            found[setting.label] = trials.long_enough(Length(**pilot.summary), topology, has_faults)
        return replace(self._design, settings=[setting]).timed(found).settings[0]

    def _weighed(self) -> list[int]:
        search = self._search
        least = search.least
        return sorted(
            {*search.bounded, *search.cheaper()[:_MOST_LISTED]}, key=lambda each: (least[each], each)
        )

    def _row(self, chosen: int) -> Row:
        search, (sample, *_) = self._search, self._samples.get(chosen, [None])
        why = next(filter(None, (self._reason(chosen, each) for each in search.needs(chosen))), None)
        meets = not why and (search.does(chosen) or None)
        if meets and (needless := search.needless(chosen)):
            why = f"it has no use for {choice_name(self._names(needless))}"
        return {
            "keep": self._names(chosen),
            "fixed_cost": float(search.fixed[chosen]) + self._always,
            "at_least": None
            if search.ruled_out_by[chosen] >= 0
            else float(search.least[chosen]) + self._always,
            "total_cost": trials.total_cost(sample) if sample else None,
            "on_time": trials.on_time(sample, self._topologies[0]) if sample else None,
            "meets": meets,
            "why": why,
        }

    def _reason(self, chosen: int, needed: int) -> str | None:
        if needed in self._why:
            why = self._why[needed]
        elif (larger := int(self._search.ruled_out_by[needed])) >= 0:
            why = f"{self._why[larger]}{EVEN_WITH}{choice_name(self._names(larger - needed))} added)"
        else:
            return None
        return why if needed == chosen else f"without {self._names(chosen - needed)[0]}, {why}"

    def _warnings(self, best: int | None) -> list[str]:
        found = [*dict.fromkeys(self._doubts)]
        if not self._search.fixed.any():
            found.append(
                "No candidate has a `fixed_cost`, so one more costs nothing, and chance may pick among them."
            )
        if best is None:
            found += conversion_warnings(self._design.scenario)
        if left := self._search.open():
            found.append(
                f"The search reached its limit with {counted(len(left), 'choice')} undecided that might "
                "cost less. Offer fewer candidates to decide them all."
            )
        if any(each.scenario["faults"] for each in self._design.settings):
            found.append("The runs have the scenario's faults, and the bound ignores them.")
        needed = [] if best is None else [e for own in self._search.needs(best) for e in self._samples[own]]
        cheaper = [e for own in self._search.cheaper() for e in self._samples.get(own, ()) if e not in needed]
        for sample in (*needed, *cheaper):
            for share, demand in trials.on_time_by_demand(sample):
                if share["low"] is not None and share["low"] < demand["required"] < share["high"]:
                    found.append(
                        f"It is a close call whether {sample.setting.label} is on time often enough for "
                        f"demands.{demand['demand']}. More --seeds would tell."
                    )
        return found + ([] if best is None else warnings_of(self._samples[best], OF_ANY_STUDY))
