"""The design of a failure study. Its point is a run without faults, from which others branch at the first."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from dwcnc.errors import Error, InputError
from dwcnc.jit.arrays import Array
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.requests import planned_events
from dwcnc.policies.programs import Program
from dwcnc.results.experiment import FIRST_LENGTH, Length
from dwcnc.results.fault_log import event_from
from dwcnc.scenario.reading.quantities import conversion_warnings, converted, whole_slots
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import QUANTA_PER_UNIT
from dwcnc.studies.design import Design, Setting, loaded
from dwcnc.studies.kinds.impact.faults import Episode, find_episodes
from dwcnc.studies.measures import AIR_BYTES, drawn_of
from dwcnc.studies.point import NAMED_SINCE, Engine, Point, Record, short_hash, unpacked
from dwcnc.text import counted

SEEDS = 20
MOST_FAULTS = 20_000
"""Over all seeds and settings. Each takes up to about 100 kB."""

EVEN_ROWS = 500
GROWTH = 24
"""Near a change, a row is as long as its distance from the change over this, and at least one slot."""
MOST_CLOSELY_SEEN = 10
"""With more faults than this, rows shorten only where one ends."""

_EXAMPLE = "--set 'faults=[{{slot: {slot}, crash: NODE, duration: {duration}}}]'"
_BY_LIMITS = ("refused", "overflow", "expired")


@dataclass(frozen=True)
class Branch:
    """One set of faults. There is one for each node that is crashed in turn, and else just one."""

    planned: list[dict[str, Any]]
    """The faults as a scenario states them, for a cluster."""
    events: list[Event]
    episodes: list[Episode]


@dataclass(frozen=True)
class PairedPoint(Point):
    """Its record has the summary of the run without faults, and the totals of all runs."""

    branches: tuple[Branch, ...] = ()
    edges: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        events = [[*map(asdict, branch.events)] for branch in self.branches]
        return short_hash([self.scenario, self.seed, self.engine, NAMED_SINCE, events, self.edges])

    def run(self, scratch: Path) -> Record:
        from dwcnc.engine.driver import result_of
        from dwcnc.engine.simulation import Simulator
        from dwcnc.optimum.cheap_bound import cheap_bound
        from dwcnc.results.experiment import Outcome

        def follow(simulation: Simulator, edges: tuple[int, ...]) -> list[Array]:
            """The sums of the series, which stay true however its rows are broken or merged."""
            totals = []
            for edge in edges:
                while simulation.slot < edge:
                    simulation.advance_window(edge)
                rows = simulation.recorder.series
                totals.append(rows.view(float).reshape(-1, rows.itemsize // 8).sum(axis=0).view(rows.dtype))
            return totals

        scenario: dict[str, Any] = unpacked(self.scenario, self.traces, scratch) | {"faults": []}
        experiment = self.experiment_of(scenario)
        calm, fork = Simulator(experiment), self.edges.index(self.branches[0].episodes[0].slot) + 1
        shared = follow(calm, self.edges[:fork])
        saved = calm.save()
        totals = shared + follow(calm, self.edges[fork:])
        calm.gather_tags()
        bound = cheap_bound(experiment.scenario, experiment.topology)
        result = result_of(None, calm.recorder, Outcome("fast", "finished", None, None, bound=bound))
        names = [*drawn_of(map(str, result.series)), "tags"]
        tables: dict[str, Any] = {"columns": names, "without": _packed(totals, names), "with": []}
        for branch in self.branches:
            struck = Simulator(experiment, branch.events).restore(saved)
            totals = shared + follow(struck, self.edges[fork:])
            losses = [(event, quanta) for event, quanta in struck.recorder.faults if quanta]
            lost = [
                sum(quanta for event, quanta in losses if episode.caused(event)) / QUANTA_PER_UNIT
                for episode in branch.episodes
            ]
            run: dict[str, Any] = {"digest": struck.recorder.digest, "lost": lost}
            run["totals"] = _packed(totals, names)
            if experiment.topology.has_limits:
                ours, theirs = (each.recorder.ledger | each.recorder.lost_by for each in (struck, calm))
                run["dropped"] = {key: (ours[key] - theirs[key]) / QUANTA_PER_UNIT for key in _BY_LIMITS}
            tables["with"].append(run)
        record = Record(result.summary, tables)
        if self.engine == "cluster":
            self._confirm(record, scenario, scratch)
        return record

    def _confirm(self, record: Record, scenario: dict[str, Any], scratch: Path) -> None:
        """A cluster cannot branch. It makes each run with faults in full, and must reach the same digest."""
        for index, (branch, run) in enumerate(zip(self.branches, record.tables["with"], strict=True)):
            digest = self.result_of(scenario | {"faults": branch.planned}, scratch / f"run{index}").digest
            if digest != run["digest"]:
                raise Error(f"the cluster's digest is {digest}, and the fast engine's {run['digest']}")


def _packed(totals: list[Array], names: list[str]) -> str:
    """[edge, name], as `Totals.read` takes it."""
    sums = np.concatenate(totals)
    columns = {name: sums[name] for name in names if name in (sums.dtype.names or ())} | {
        "throughput": sums["delivered"] / QUANTA_PER_UNIT,
        "delay_mean": sums["weighted_delay"],
        "tags": sums["tag_weight"],
    }
    columns["control_air_bytes"] = sum(columns[name] for name in columns if name.endswith(AIR_BYTES))
    table = np.column_stack([columns[name] for name in names])
    return base64.b64encode(table.astype("<f8").tobytes()).decode()


@dataclass(frozen=True, kw_only=True)
class PairedSetting(Setting):
    warmup: int
    branches: tuple[Branch, ...]
    edges: tuple[int, ...]
    """The slots at which all its runs take totals, whatever rows their series have."""
    notes: list[str]
    """What was chosen or left out, as warnings."""

    @property
    def start(self) -> int:
        """The slot of the first fault."""
        return self.branches[0].episodes[0].slot

    @property
    def slots_before(self) -> int:
        return self.start - self.warmup

    def point(self, seed: int, engine: Engine, program: Program | None, room: int) -> Point:
        calm = super().point(seed, engine, program, room)
        return PairedPoint(**vars(calm), branches=self.branches, edges=self.edges)


@dataclass(frozen=True)
class PairedDesign(Design):
    """Its settings become paired once their length is known."""

    each_node: bool = False
    logged: Sequence[dict[str, Any]] = ()
    """The entries of a fault log."""

    def timed(self, found: Mapping[str, Length]) -> Self:
        """Raises InputError."""
        settings: list[Setting] = []
        faults = 0
        for setting, settled_by in zip(*self._with_one_length(found), strict=True):
            try:
                settings.append(pair := _with_faults(setting, self.logged, self.each_node, settled_by))
            except InputError as error:
                raise InputError(f"{setting.label}: {error}") if self.settings[1:] else error from None
            faults += len(self.seeds) * sum(len(branch.episodes) for branch in pair.branches)
            if faults > MOST_FAULTS:
                raise InputError(
                    f"the study has over {MOST_FAULTS:,} faults, counted over all its seeds and settings: "
                    "use fewer of those, or write many crashes as one churn"
                )
        return replace(self, settings=settings)


def pair_up(design: Design, logged: Sequence[dict[str, Any]], each_node: bool) -> PairedDesign:
    """Raises InputError at once, for what would else be refused only after the pilots."""
    if logged and design.engine == "cluster" and not each_node:
        raise InputError("only the fast engine repeats the faults of a recorded run: leave out --engine")
    asked = PairedDesign(**vars(design), each_node=each_node, logged=logged)
    scenarios = [each.scenario for each in design.settings]
    starts = (whole_slots(fault["slot"], each["units"]) for each in scenarios for fault in each["faults"])
    asked.timed({"": Length(max(starts, default=0) + FIRST_LENGTH, FIRST_LENGTH // 2, None)})
    return asked


def _with_faults(
    setting: Setting, logged: Sequence[dict[str, Any]], each_node: bool, settled_by: int
) -> PairedSetting:
    with loaded(setting) as written:
        scenario = converted(written)
        topology, notes = resolve(scenario), list(conversion_warnings(written))
    ids, slots = [node.id for node in topology.nodes], int(scenario.slots)
    events = [*planned_events(scenario, topology), *_events(logged, ids)]
    episodes = find_episodes(events, ids, slots)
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
    timed = replace(setting, scenario=setting.scenario | {"warmup": warmup}, warmup=warmup)
    edges = _choose_edges(branches[0].episodes, warmup, slots)
    return PairedSetting(**vars(timed), branches=tuple(branches), edges=edges, notes=notes)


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


def _choose_edges(episodes: Sequence[Episode], warmup: int, slots: int) -> tuple[int, ...]:
    """Evenly over the run, and closely around each fault."""
    width = max(1, slots // EVEN_ROWS)
    steps = list(_steps(width))
    edges = {*range(0, slots, width), warmup, slots, *(episodes[0].slot - step for step in steps)}
    for each in episodes:
        edges.update(each.slot + step for step in (steps if len(episodes) <= MOST_CLOSELY_SEEN else [0]))
        edges.update(each.end + step for step in steps if each.end is not None)
    return tuple(sorted(int(edge) for edge in edges if 0 <= edge <= slots))


def _steps(widest: int) -> Iterator[int]:
    distance = 0
    while (width := max(1, distance // GROWTH)) <= widest:
        yield distance
        distance += width
