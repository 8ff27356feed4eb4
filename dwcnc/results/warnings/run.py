"""A run as the table of warnings reads it. A method returns the facts for its row, or None if all is well."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dwcnc.model.faults.events import Event, describe
from dwcnc.model.faults.timeline import Availability
from dwcnc.results.experiment import Experiment, Outcome
from dwcnc.results.phrases import margin_text, missed_demands, most_on_time_text
from dwcnc.results.recorder import Recorder
from dwcnc.results.stability import Stability, above_capacity
from dwcnc.results.tables import used_hops
from dwcnc.results.timescale import NEARLY_A_PASS, least_slots, links_repeat
from dwcnc.results.warnings import Facts
from dwcnc.scenario.devices import has_harvest
from dwcnc.scenario.display import display_of
from dwcnc.scenario.faults import comes_too_late
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.topology import WIRE
from dwcnc.text import MOST_NAMED, counted, delivered_share, listed

NEARLY_ALL, ALMOST_NOTHING = 0.95, 0.1
LEAST_GAP_SHOWN = 0.0005
_MOST_ROUTES = 200_000
"""Links x commodities, for which a summary can wait."""
_ENDINGS = {"interrupted": "was interrupted", "failed": "failed", "running": "was last recorded"}

Target = int | tuple[int, int]
"""A node, or a link as its two nodes with the lower first."""
Holds = dict[Target, dict[str | None, str]]
"""The kind of each fault that holds a target, by the name of its hold."""
MUCH_AIRTIME = 0.1


@dataclass
class Run:
    summary: dict[str, Any]
    recorder: Recorder
    outcome: Outcome
    stability: Stability

    def __post_init__(self) -> None:
        summary, recorder = self.summary, self.recorder
        self.experiment: Experiment = recorder.experiment
        self.scenario, self.topology = self.experiment.scenario, self.experiment.topology
        self.display = display_of(self.experiment.written)
        self.faults: list[Event] = [event for event, _ in recorder.faults]
        self.slots: int = recorder.slots
        self.warmup: int = recorder.warmup
        self.measured: int = recorder.slots - recorder.warmup
        self.in_warmup: bool = recorder.warmup < recorder.warmup_ends
        self.offered: float = summary["offered"] or 0
        self.throughput: float = summary["throughput"] or 0
        self.bound: dict[str, Any] = summary["bound"]
        self.is_overloaded: bool = above_capacity(self.bound)
        self.is_filling: bool = self.experiment.unsettled == "filling"
        least, slowest = least_slots(self.experiment)
        self.least_slots: float = least
        self.slowest: str | None = slowest

    @property
    def delivered(self) -> float:
        """As a share of what was offered."""
        return self.throughput / self.offered

    @property
    def effect_of_growth(self) -> str:
        is_withheld = self.summary["occupancy"] is None
        return "have no long-run value" if is_withheld else "only reflect the length of the run"

    @property
    def late_faults(self) -> list[int]:
        return sorted(fault.slot for fault in self.scenario.faults if comes_too_late(fault, self.scenario))

    @property
    def detected_faults(self) -> list[int]:
        return [event.slot for event in self.faults if event.origin == "detected" and event.kind != "restore"]

    def cut_short(self) -> Facts | None:
        ended, planned = _ENDINGS.get(self.outcome.state), self.experiment.slots
        return {"ended": ended, "planned": f" of {planned:,}" if planned else ""} if ended else None

    def overrides_preset(self) -> bool:
        control, preset = self.topology.control, self.scenario.control.preset
        if preset == "piggyback":
            return not control.piggyback
        return preset == "lean" and not (control.delta or control.ordered or control.quantum)

    def costly_control(self) -> Facts | None:
        """It takes half of the air, or the run falls short and control takes what it would have needed."""
        airtime, control = self.summary["control"]["airtime"] or 0, self.topology.control
        is_short = self.falls_short() or self.stability.stable is False or missed_demands(self.summary)
        is_full = airtime + self.scenario.load / (self.bound["max_load"] or math.inf) > 1 - MUCH_AIRTIME
        limits = bool(is_short and not self.faults and airtime > MUCH_AIRTIME * (1 if is_full else 3))
        if not (control.charged and (limits or airtime > 0.5)):
            return None
        return {
            "airtime": airtime,
            "limits": "limits this run: it " * limits,
            "preset": "`control.preset: piggyback`, or " * (not control.piggyback),
        }

    def control_is_flattered(self) -> Facts | None:
        airtime = self.summary["control"]["airtime"] or 0
        return {"airtime": airtime} if airtime > MUCH_AIRTIME and not self.topology.control.charged else None

    def empty_battery(self) -> Facts | None:
        """A run that ends with the battery has means that it did not touch."""
        nodes, spent = self.topology.nodes, self.recorder.charge_log.spent(self.recorder.charge, self.slots)
        if not spent or spent[0][0] == self.slots:
            return None
        (slot, n), more = spent[0], f", and later {len(spent) - 1:,} more" if spent[1:] else ""
        hidden = " That was in the warm-up, so the means describe what came after."
        return {
            "node": nodes[n].id,
            "slot": slot,
            "more": more,
            "hidden": hidden if slot < self.warmup else "",
        }

    def draining_battery(self) -> Facts | None:
        log = self.recorder.charge_log
        must = range(len(self.topology.nodes)) if self.is_overloaded else log.finite
        due = self.summary.get("lifetime", 0) is None and log.next_to_run_out(must)
        return {"node": self.topology.nodes[due[0]].id, "slot": due[1]} if due else None

    def has_capacity_to_spare(self) -> bool:
        return self.scenario.load < (self.bound["max_load"] or 0) / 2 and not self.bound.get("ignores")

    def overload(self) -> Facts | None:
        if not self.is_overloaded:
            return None
        when = "" if links_repeat(self.topology) else " over the links of this run's stretch"
        when += " once the batteries' first charge is spent" if has_harvest(self.topology) else ""
        return {"when": when, "at_most": "at most " if self.bound.get("ignores") else ""}

    def still_growing(self) -> Facts | None:
        they = "A fault may be the cause, or they" if self.faults else "They"
        when = "" if self.in_warmup else " after warm-up"
        return {"they": they, "when": when} if self.stability.growing else None

    def has_lasting_faults(self) -> bool:
        if any(event.under_churn for event in self.faults):
            return True
        timeline = self.experiment.timeline(event for event in self.faults if event.origin != "scenario")
        timeline.skip_to(self.slots)
        return timeline.availability() != Availability()

    def faults_in_warmup(self) -> Facts | None:
        early = [event.slot for event in self.faults if event.is_timed and event.slot < self.warmup]
        which = f"The first of {len(early):,} faults" if early[1:] else "A fault"
        return {"which": which, "slot": early[0]} if early else None

    def losses(self) -> Facts | None:
        lost, refused = self.summary["ledger"]["lost"], self.summary["ledger"]["refused"]
        if not ((lost or refused) and self.offered):
            return None
        may_expire = self.summary["on_time"] is not None and not missed_demands(self.summary)
        reasons = {reason for reason, units in self.summary["ledger"]["lost_by"].items() if units}
        drops = any(flow.drops for flow in self.topology.flows)
        if may_expire and drops and not refused and reasons <= {"expired", "unmatched"}:
            return None
        unit = self.display.source_data.fit(lost, refused)
        return {
            "lost": unit.text(lost),
            "refused": unit.number(refused),
            "share": delivered_share(self.summary) + " after the warm-up" * (self.summary["warmup"] > 0),
        }

    def falls_short(self) -> bool:
        """Of delivering what was offered, less what the demands that drop let it."""
        flows = self.topology.flows
        due = sum(flow.rate * (flow.on_time if flow.drops else 1) for flow in flows)
        return self.throughput * sum(flow.rate for flow in flows) < NEARLY_ALL * self.offered * due

    def missed_deadlines(self) -> Facts | None:
        if not (missed := missed_demands(self.summary)):
            return None
        names = listed((f"demands.{each['demand']}" for each in missed), MOST_NAMED)
        is_hopeless = self.bound.get("min_cost_on_time", 0) is None
        why = " No policy can meet every `on_time`: `dwcnc bound` says what is in the way." * is_hopeless
        if not (is_hopeless or self.experiment.policy.base.name == "adaptive" or self.experiment.program):
            why = (
                f" The policy `{self.scenario.policy.name}` does not look at deadlines, and `adaptive` does."
            )
        elif not is_hopeless and self._mixes_deadlines({each["demand"] for each in missed}):
            why = " It shares its queues with data of another deadline: give each a service of its own."
        return {"names": names, "why": why}

    def _mixes_deadlines(self, demands: set[int]) -> bool:
        flows = self.topology.flows
        deadlines = {flow.commodity: flow.deadline for flow in flows if flow.demand in demands}
        return any(deadlines.get(flow.commodity, flow.deadline) != flow.deadline for flow in flows)

    def stranded_data(self) -> Facts | None:
        """Backlog at a node from which no commodity of that stage has a way on, if it is much of all."""
        topology, backlog = self.topology, self.recorder.measured().backlog.copy()
        if not backlog.any() or len(topology.hops) * len(topology.commodities) > _MOST_ROUTES:
            return None
        whole, to_go = backlog.sum(), Quickest(topology, topology.flows).to_go
        for c, stage in enumerate(self.experiment.network.stage.tolist()):
            backlog[[*to_go[c]], stage] = 0
        if backlog.sum() < (1 - NEARLY_ALL) * whole:
            return None
        return {"node": topology.nodes[backlog.sum(axis=1).argmax()].id, "share": backlog.sum() / whole}

    def above_most_on_time(self) -> Facts | None:
        if "max_on_time" not in self.bound:
            return None
        most = self.bound["max_on_time"] + self.bound["max_on_time_error"] + LEAST_GAP_SHOWN
        return {"most": most_on_time_text(self.bound)} if (self.summary["on_time"] or 0) > most else None

    def below_bound(self) -> Facts | None:
        if (gap := self.bound["gap"]) is None or gap > -LEAST_GAP_SHOWN:
            return None
        rate = sum(flow.rate for flow in self.topology.flows)
        unit, margin = self.display.source_rate.fit(rate), margin_text(self.bound)
        throughput = unit.text(self.throughput).replace(" per slot", " a slot")
        return {"by": -gap, "margin": margin, "throughput": throughput, "rate": unit.number(rate)}

    def idle_fault(self) -> Facts | None:
        if not self.faults or not (idle := list(_idle_faults(self.faults, _used(self.recorder)))):
            return None
        event, reason = idle[0]
        more = f" Nor had {counted(len(idle) - 1, 'later fault')}." if idle[1:] else ""
        return {"fault": describe(event, self.topology), "reason": reason, "more": more}

    def idle_wires(self) -> Facts | None:
        is_wire = self.experiment.network.resources["kind"] == WIRE
        if not self.topology.wires or self.recorder.whole().busy.sum(axis=2).sum(axis=1, where=is_wire).any():
            return None
        return {
            "hint": "A policy of your own has to call `send` for them." if self.experiment.program else ""
        }

    def old_queued_data(self) -> Facts | None:
        """Data that is over twice as old as the mean delay, and enough to raise that by 5%."""
        delay, queued, time = self.summary["delay"], self.summary["ledger"]["queued"], self.display.time
        mean, age = delay["mean"], delay["queued_age"]
        if mean is None or age is None or not self.offered or age <= 2 * mean + 1:
            return None
        if queued * (age - mean) <= 0.05 * (self.throughput * self.measured + queued) * mean:
            return None
        return {
            "mean": time.text(mean, ",.1f"),
            "queued": self.display.source_data.text(queued, ",.0f"),
            "age": time.text(age, ",.0f"),
            "stay": time.text(self.summary["occupancy_source_units"] / self.offered, ",.0f"),
        }

    def part_of_a_trace(self) -> Facts | None:
        longest = max((link.timetable.period for link in self.topology.links if link.timetable), default=0)
        return {"period": longest} if self.measured < NEARLY_A_PASS * longest else None


def _used(recorder: Recorder) -> set[Target]:
    """Where data entered or passed."""
    used: set[Target] = {n for flow in recorder.experiment.topology.flows if flow.rate for n, _ in flow.feeds}
    for ends in ((hop.sender, hop.receiver) for hop in used_hops(recorder)):
        used |= {*ends, (min(ends), max(ends))}
    return used


def _idle_faults(events: list[Event], used: set[Target]) -> Iterator[tuple[Event, str]]:
    """Each fault that somebody asked for and that had nothing to act on, with the reason."""
    holds = {event.hold for event in events}
    crashes_of_churn = {f"{event.hold}, crash" for event in events if event.kind == "churn"}
    out: Holds = defaultdict(dict)
    covered: list[Event] = []
    for event in events:
        targets = _targets(event)
        if event.kind == "restore":
            for each in targets:
                out[each] = {hold: kind for hold, kind in out[each].items() if event.hold not in (None, hold)}
            covered = [each for each in covered if not _acts_alone(each, out, event.slot)]
            continue
        if targets and event.origin != "detected" and event.hold not in crashes_of_churn:
            if event.kind == "churn" and f"{event.hold}, crash" not in holds:
                yield event, "it crashed no node before the run ended"
            elif all(_is_covered(event, target, out) for target in targets):
                covered.append(event)
            elif event.slot and used.isdisjoint(targets):  # from slot 0 on, the fault may be why
                yield event, "no data passed there in the whole run"
        for target in targets if event.kind != "churn" else ():
            out[target][event.hold] = event.kind
    yield from ((event, "all that it names was already out") for event in covered)


def _targets(event: Event) -> list[Target]:
    return [*event.nodes, *event.links]


def _acts_alone(event: Event, out: Holds, slot: int) -> bool:
    """It still holds a target in this slot, and has outlasted whatever held that when it began."""
    lasts = event.duration is None or slot < event.slot + event.duration
    held = (each for each in _targets(event) if event.hold in out[each])
    return lasts and any(not _is_covered(event, each, out) for each in held)


def _is_covered(event: Event, target: Target, out: Holds) -> bool:
    """By another fault. A sleeping node still has queues for a crash to lose."""
    places = (target, *target) if isinstance(target, tuple) else (target,)
    kinds = [kind for each in places for hold, kind in out[each].items() if hold != event.hold]
    return "crash" in kinds or (event.kind != "crash" and bool(kinds))
