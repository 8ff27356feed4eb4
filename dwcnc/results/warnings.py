"""Plain sentences on what makes a summary's numbers misleading."""

from collections.abc import Iterator
from typing import Any

from dwcnc.model.availability import Availability
from dwcnc.model.faults.description import describe
from dwcnc.results.display import Display, display_of, margin_text
from dwcnc.results.experiment import Experiment
from dwcnc.results.idle_faults import idle_faults
from dwcnc.results.recorder import Recorder
from dwcnc.results.stability import Stability, above_capacity
from dwcnc.results.timescale import NEARLY_A_PASS, least_slots, links_repeat
from dwcnc.scenario.devices import has_harvest
from dwcnc.scenario.faults import comes_too_late
from dwcnc.scenario.reading.quantities import conversion_warnings
from dwcnc.scenario.topology import WIRE
from dwcnc.text import counted, delivered_share

FEW_SAMPLES = 100
NEARLY_ALL = 0.95
ALMOST_NOTHING = 0.1
LEAST_GAP_SHOWN = 0.0005
BELOW_BOUND = "The cost is below the least"


def find_warnings(summary: dict[str, Any], recorder: Recorder, stability: Stability) -> list[str]:
    """The gravest come first."""
    found = [*_ending(summary, recorder), *_batteries(summary, recorder), *_overload(summary, recorder)]
    if recorder.slots > recorder.warmup:
        display = display_of(recorder.experiment.written)
        found += [
            *_delivery(summary),
            *_queues(summary, recorder, stability),
            *_faults(summary, recorder, display),
        ]
        found += [*_below_bound(summary, recorder, display), *_idle_faults(recorder), *_idle_wires(recorder)]
        found += _delay(summary, recorder, display)
        found += _traces(recorder)
    found += recorder.experiment.scenario_warnings
    found += conversion_warnings(recorder.experiment.written)
    return found


def _ending(summary: dict[str, Any], recorder: Recorder) -> Iterator[str]:
    experiment = recorder.experiment
    verbs = {"interrupted": "was interrupted", "failed": "failed", "running": "was last recorded"}
    if verb := verbs.get(summary["state"]):
        planned = f" of {experiment.slots:,}" if experiment.slots else ""
        yield f"The run {verb} after {recorder.slots:,}{planned} slots, so these results are partial."
    scenario = experiment.scenario
    control = experiment.topology.control
    if scenario.control.preset == "lean" and not (control.delta or control.ordered or control.quantum):
        yield "The preset `lean` has no effect, because other keys under `control` override all that it sets."
    if late := [fault.slot for fault in scenario.faults if comes_too_late(fault, scenario)]:
        yield f"The run ends before {counted(len(late), 'planned fault')}, the first at slot {min(late):,}."
    if experiment.unsettled == "filling":
        yield _not_settled(summary, recorder)
    elif recorder.slots == recorder.warmup:
        yield "No slot was measured, so there are no means."
    elif recorder.warmup < recorder.warmup_ends:
        yield (
            f"The run did not get past its warm-up of {recorder.warmup_ends:,} slots, "
            "so the means cover every slot, from empty queues on."
        )


def is_sparse(experiment: Experiment, slots: int) -> bool:
    """Whether too little arrives in the second half of so many slots to give a delay."""
    return 0 < sum(flow.rate for flow in experiment.topology.flows) * slots / 2 < 2 * FEW_SAMPLES


def _not_settled(summary: dict[str, Any], recorder: Recorder) -> str:
    experiment, max_load = recorder.experiment, summary["bound"]["max_load"]
    least, slowest = least_slots(experiment)
    cause = "They may fill slowly under this V, or the load may be near capacity."
    if slowest and 2 * least > (experiment.slots or 0):
        cause = f"It takes {least:,.0f} measured slots to tell, because {slowest} changes so slowly."
    elif is_sparse(experiment, experiment.slots or 0):
        cause = "The traffic is so sparse that too little arrived to tell."
    elif max_load and experiment.scenario.load < max_load / 2 and not summary["bound"].get("ignores"):
        cause = "The load is far below capacity, so they fill slowly: lower `policy.v`."
    return (
        f"The queues had not settled at the cap of `slots: auto`, so there are no long-run means. {cause} "
        "`series` shows the run over time. State `slots` to run longer, or to get the means of a stretch."
    )


def _finite_batteries(recorder: Recorder) -> set[int]:
    nodes = recorder.experiment.topology.nodes
    return {n for n, node in enumerate(nodes) if node.battery and node.battery.is_finite}


def spent_batteries(recorder: Recorder) -> list[tuple[int, int]]:
    """Slots and nodes, in order. A battery with a harvest to work on is meant to run low."""
    ran_out = recorder.charge_log.ran_out(recorder.charge, recorder.slots)
    return sorted((ran_out[n], n) for n in _finite_batteries(recorder) & ran_out.keys())


def next_spent_battery(recorder: Recorder) -> tuple[int, float] | None:
    return recorder.charge_log.next_to_run_out(_finite_batteries(recorder))


def _batteries(summary: dict[str, Any], recorder: Recorder) -> Iterator[str]:
    nodes = recorder.experiment.topology.nodes
    if spent := spent_batteries(recorder):
        (slot, n), more = spent[0], f", and later {len(spent) - 1:,} more" if spent[1:] else ""
        hidden = (
            " That was in the warm-up, so the means describe what came after."
            if slot < recorder.warmup
            else ""
        )
        if slot < recorder.slots - 1:
            yield f"The battery of {nodes[n].id!r} was empty at slot {slot:,}{more}.{hidden}"
    elif summary.get("lifetime", 0) is None:
        must = range(len(nodes)) if above_capacity(summary["bound"]) else _finite_batteries(recorder)
        if due := recorder.charge_log.next_to_run_out(must):
            name = nodes[due[0]].id
            yield f"The battery of {name!r} will run out, near slot {due[1]:,.0f}. The means hold until then."


def _overload(summary: dict[str, Any], recorder: Recorder) -> Iterator[str]:
    bound, experiment = summary["bound"], recorder.experiment
    if above_capacity(bound):
        at_most = "at most " if bound.get("ignores") else ""
        when = "" if links_repeat(experiment.topology) else " over the links of this run's stretch"
        when += " once the batteries' first charge is spent" if has_harvest(experiment.topology) else ""
        yield (
            f"No policy can carry this load{when}: `load` is {experiment.scenario.load:.7g}, and the "
            f"network's largest is {at_most}{bound['max_load']:.7g}. `dwcnc bound` names the bottlenecks."
        )


def _below_bound(summary: dict[str, Any], recorder: Recorder, display: Display) -> Iterator[str]:
    bound = summary["bound"]
    if bound["gap"] is not None and bound["gap"] <= -LEAST_GAP_SHOWN:
        rate = sum(flow.rate for flow in recorder.experiment.topology.flows)
        unit = display.source_rate.fit(rate)
        delivered = unit.text(summary["throughput"]).replace(" per slot", " a slot")
        yield (
            f"{BELOW_BOUND} that any policy can keep up, by {-bound['gap']:.1%}{margin_text(bound)}. "
            "By chance this run had less to do, or better links, than the long run: it delivered "
            f"{delivered}, and the flows' mean is {unit.number(rate)}."
        )


def _idle_faults(recorder: Recorder) -> Iterator[str]:
    if idle := list(idle_faults(recorder)):
        event, reason = idle[0]
        more = f" Nor had {counted(len(idle) - 1, 'later fault')}." if idle[1:] else ""
        fault = describe(event, recorder.experiment.topology)
        yield f"A fault had nothing to act on ({fault}): {reason}.{more}"


def _idle_wires(recorder: Recorder) -> Iterator[str]:
    experiment = recorder.experiment
    if experiment.topology.wires and not recorder.whole().busy[:, WIRE:].any():
        advice = " A policy of your own has to call `send` for them." if experiment.program else ""
        yield f"The policy sent nothing on any of the scenario's wires.{advice}"


def _traces(recorder: Recorder) -> Iterator[str]:
    links, measured = recorder.experiment.topology.links, recorder.slots - recorder.warmup
    longest = max((link.timetable.period for link in links if link.timetable), default=0)
    if measured < NEARLY_A_PASS * longest:
        yield (
            f"Only {measured:,} of a trace's {longest:,} slots were measured, and nodes decide on the "
            "averages of all: run longer, or raise the trace's speed."
        )


def _delivery(summary: dict[str, Any]) -> Iterator[str]:
    offered, throughput = summary["offered"], summary["throughput"]
    if not offered:
        yield "No data was offered in the measured slots."
    elif throughput < ALMOST_NOTHING * offered:
        yield (
            f"The cost is misleading: almost nothing is delivered ({throughput / offered:.1%} of the offered "
            "data), so most of the work has not been paid for."
        )
    elif throughput < NEARLY_ALL * offered:
        yield (
            f"Only {throughput / offered:.1%} of the offered data is delivered, so the cost and the delay "
            "are misleading: they are not those of serving the whole load."
        )


def _queues(summary: dict[str, Any], recorder: Recorder, stability: Stability) -> Iterator[str]:
    in_warmup = recorder.warmup < recorder.warmup_ends
    least, slowest = least_slots(recorder.experiment)
    too_few = recorder.slots - recorder.warmup < least
    if stability.stable is False:
        effect = (
            "have no long-run value" if summary["occupancy"] is None else "only reflect the length of the run"
        )
        cause = _why_they_grow(summary, recorder)
        yield f"The queues grow without end, so occupancy and delay {effect}. {cause}"
    elif stability.settled:
        if stability.stable is None:
            yield "The queues had settled before the faults, but were not seen to settle again after them."
    elif too_few and slowest:
        yield (
            f"The run is too short to tell whether the queues have settled, because {slowest} changes so "
            f"slowly. Measure at least {least:,.0f} slots."
        )
    elif stability.stable and any(fault["slot"] == recorder.warmup for fault in summary["faults"]):
        yield (
            f"The warm-up ended with the fault at slot {recorder.warmup:,}, before the queues were seen to "
            "settle, so the means may include their filling. A later fault would keep the two apart."
        )
    elif stability.stable and in_warmup:
        yield "The queues levelled off, but the means include their filling. Run past the warm-up."
    elif stability.stable and not too_few:
        yield (
            "The queues levelled off, but not by the end of warm-up, so the means include their filling. "
            "Use a longer warm-up."
        )
    elif stability.growing:
        causes = "A fault may be the cause, or they" if summary["faults"] else "They"
        when = "" if in_warmup else " after warm-up"
        yield (
            f"The queues were still growing{when}, so these are not long-run means. {causes} may be "
            "still filling, or the load may be above capacity. Run more slots, or lower `policy.v`, to tell."
        )
    else:
        yield "The run is too short to tell whether the queues have settled. Run more slots."


def _why_they_grow(summary: dict[str, Any], recorder: Recorder) -> str:
    bound, timeline = (
        summary["bound"],
        recorder.experiment.timeline(
            event for event, _ in recorder.faults if event.origin != "scenario" and not event.under_churn
        ),
    )
    timeline.skip_to(recorder.slots)
    if above_capacity(bound):
        return "Lower `load`."
    if spent_batteries(recorder):
        return "The network does not carry the load without that battery."
    if timeline.availability() != Availability() or any(event.under_churn for event, _ in recorder.faults):
        return (
            "Faults are in force to the end, and what they leave does not carry the load under this policy."
        )
    if bound["min_cost"] is not None and not bound.get("ignores"):
        return "The network can carry this load, so the policy is at fault."
    return "The load is above what this network carries under this policy. Lower `load`."


def _faults(summary: dict[str, Any], recorder: Recorder, display: Display) -> Iterator[str]:
    faults = [fault for fault in summary["faults"] if fault["kind"] != "restore"]
    if early := [
        event.slot for event, _ in recorder.faults if event.is_timed and event.slot < recorder.warmup
    ]:
        which = "A fault" if len(early) == 1 else f"The first of {len(early):,} faults"
        yield (
            f"{which} came at slot {early[0]:,}, inside the warm-up of {summary['warmup']:,} slots. "
            "The means leave out what happened before the warm-up ended; shorten it to include that."
        )
    ledger = summary["ledger"]
    if (ledger["lost"] or ledger["refused"]) and summary["offered"]:
        data = display.source_data.fit(ledger["lost"], ledger["refused"])
        yield (
            f"{data.text(ledger['lost'])} were lost and {data.number(ledger['refused'])} refused. "
            f"Work that is not done costs nothing, so read the cost with this: {delivered_share(summary)}."
        )
    if detected := [fault["slot"] for fault in faults if fault["origin"] == "detected"]:
        yield (
            f"A process or connection failed unasked at slot {detected[0]:,}, "
            "so from there on this run differs from others of the same scenario and seed."
        )


def _delay(summary: dict[str, Any], recorder: Recorder, display: Display) -> Iterator[str]:
    delay, queued = summary["delay"], summary["ledger"]["queued"]
    mean, age, samples = delay["mean"], delay["queued_age"], delay["samples"]
    if samples < FEW_SAMPLES and summary["throughput"]:
        yield f"Too few delay samples were delivered ({samples}) to trust the delay or its percentiles."
    if mean is not None and age is not None and summary["offered"]:
        delivered = summary["throughput"] * (summary["slots"] - summary["warmup"])
        if age > 2 * mean + 1 and queued * (age - mean) > 0.05 * (delivered + queued) * mean:
            yield (
                f"The mean delay of {display.time.text(mean, ',.1f')} counts delivered data only. It ignores "
                f"{display.source_data.text(queued, ',.0f')} that are still queued and much older: "
                f"{display.time.text(age, ',.0f')} on average. By Little's law, all data together stays "
                f"{display.time.text(summary['occupancy_source_units'] / summary['offered'], ',.0f')}."
            )
    if recorder.queued_tags is None and summary["on_time"] is not None:
        yield "The on-time share is too low: it counts all queued data as late, since its age is not known."
