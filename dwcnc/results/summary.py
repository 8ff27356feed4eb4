"""The summary of a run: plain data, which is valid JSON however few slots there were."""

import math
from typing import Any

from dwcnc.jit.arrays import Array
from dwcnc.model.faults.events import Sighting
from dwcnc.optimum.joint_states import senders_in_step
from dwcnc.optimum.left_out import left_out
from dwcnc.results.batches import batch_means, margin
from dwcnc.results.delay import (
    Timeliness,
    deadlines_met,
    exact_percentiles,
    flow_percentiles,
    on_time_share,
    percentiles,
    queued_age,
    ratio,
    timeliness,
)
from dwcnc.results.experiment import Limits, Outcome
from dwcnc.results.files import FORMAT
from dwcnc.results.frame_log import TIMES
from dwcnc.results.recorder import Recorder
from dwcnc.results.stability import judge
from dwcnc.results.table_files import OF_QUEUES
from dwcnc.results.tables import control_counts
from dwcnc.results.timescale import links_repeat
from dwcnc.results.warnings import warnings_of
from dwcnc.results.warnings.run import Run
from dwcnc.results.warnings.table import RUN, advice_on_v
from dwcnc.scenario.devices import has_harvest
from dwcnc.scenario.reading.quantities import has_units
from dwcnc.scenario.topology import QUANTA_PER_UNIT, Topology
from dwcnc.slot.counters import AIRTIME_STEPS, loss_reasons

SLOTS_BEFORE = 300
COST_BATCHES = 10
_UNSEEN = Sighting()


def summarize(recorder: Recorder, outcome: Outcome) -> dict[str, Any]:
    scenario, stability = recorder.experiment.scenario, judge(recorder, outcome.bound)
    on_time, decided = timeliness(recorder)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "scenario": scenario.name,
        "policy": scenario.policy.name,
        "engine": outcome.engine,
        "state": outcome.state,
        "slots": recorder.slots,
        "warmup": recorder.warmup,
        "seed": scenario.seed,
        "digest": recorder.digest,
        **_means(recorder),
        "delay": _delay(recorder),
        "on_time": on_time_share(on_time.sum(), decided.sum()),
        **({"deadlines": deadlines_met(recorder)} if (recorder.delays.deadlines >= 0).any() else {}),
        **({"frames": _frames(recorder)} if recorder.frames.is_used else {}),
        **_batteries(recorder),
        "settled": stability.settled,
        "stable": stability.stable,
        "bound": None,
        "warnings": [],
        "advice": None,
        "ledger": _ledger(recorder),
        "control": _control(recorder),
        **_air(recorder),
        "emulator": {
            "messages": outcome.emulator_messages,
            "bytes": outcome.emulator_bytes,
            "dropped": outcome.dropped,
        },
        "faults": _faults(recorder),
        "timing": {
            "slots_per_second": _finite(outcome.slots_per_second),
            "startup_seconds": _finite(outcome.startup_seconds),
            "phase_seconds": outcome.phase_seconds,
        },
    }
    if recorder.experiment.unsettled == "overloaded":
        summary |= dict.fromkeys(key for key in summary if key.startswith(OF_QUEUES))
        summary["delay"] |= dict.fromkeys(key for key in summary["delay"] if key != "samples")
        if "frames" in summary:
            summary["frames"]["time"]["waiting"] = None
        for each in summary.get("deadlines", ()):
            each |= {"on_time": None, "met": None if each["met"] else each["met"]}
    rows, topology = recorder.measured_series, recorder.experiment.topology
    summary["bound"] = bound_with_gap(
        summary, outcome.bound, topology, rows["slots"], rows["cost"] / rows["slots"]
    )
    if scenario.app and outcome.bound:
        ignores = [*summary["bound"].get("ignores", ()), "the real lengths of frames"]
        summary["bound"] |= dict.fromkeys(("gap", "gap_low", "gap_high")) | {"ignores": ignores}
    run = Run(summary, recorder, outcome, stability)
    return summary | {"warnings": warnings_of(run, RUN), "advice": advice_on_v(run)}


def bound_with_gap(
    summary: dict[str, Any], limits: Limits | None, topology: Topology, slots: Array, costs: Array
) -> dict[str, Any]:
    """A summary's `bound`. `slots` and `costs` are the measured rows of the series, with costs per slot.

    Queues that still fill, lost or refused data, or a battery's first charge would flatter the gap. Averages
    of links would inflate it, and a limit for the whole run does not fit the measured slots. With
    deadlines, the gap is to the least cost of meeting them, and so only for a run that did.
    """
    ignores = left_out(topology) if limits else []
    bound: dict[str, Any] = {"min_cost": None, "max_load": None, **(limits or {})}
    bound |= dict.fromkeys(("gap", "gap_low", "gap_high")) | ({"ignores": ignores} if ignores else {})
    least, is_for_any_stretch = bound["min_cost"], False
    lost = [why for why, units in summary["ledger"]["lost_by"].items() if units]
    if topology.timed_flows:
        met = "deadlines" in summary and all(each["met"] is not False for each in summary["deadlines"])
        least, lost = (
            bound.get("min_cost_on_time") if met else None,
            [why for why in lost if why not in ("expired", "unmatched")],
        )
        is_for_any_stretch = (least or 0) > (bound["min_cost"] or 0)
    comparable = summary["settled"] and not summary["faults"] and not lost
    if topology.has_limits:
        comparable = comparable and not has_harvest(topology) and not summary["ledger"]["refused"]
    if (
        least
        and comparable
        and (is_for_any_stretch or (not senders_in_step(topology) and links_repeat(topology)))
    ):
        gap, half = summary["cost"] / least - 1, cost_margin(slots, costs) / least
        bound |= {"gap": gap, "gap_low": gap - half, "gap_high": gap + half}
    return bound


def cost_margin(slots: Array, costs: Array) -> float:
    """Half the width of the 95% interval of the long-run cost."""
    return float(margin(batch_means(slots, costs, COST_BATCHES)))


def _means(recorder: Recorder) -> dict[str, float | None]:
    rows, slots = recorder.measured_series, recorder.slots - recorder.warmup
    return {
        "cost": ratio(rows["cost"].sum(), slots),
        "fixed_cost": ratio(_fixed_costs(recorder), slots),
        "occupancy": ratio(rows["occupancy"].sum(), slots),
        "occupancy_source_units": ratio(rows["backlog"].sum(), slots * QUANTA_PER_UNIT),
        "offered": ratio(rows["admitted"].sum() + rows["refused"].sum(), slots * QUANTA_PER_UNIT),
        "throughput": ratio(rows["delivered"].sum(), slots * QUANTA_PER_UNIT),
    }


def _fixed_costs(recorder: Recorder) -> float:
    """Of the measured slots. A node that a fault has crashed or put to sleep pays none."""
    costs = [node.fixed_cost for node in recorder.experiment.topology.nodes]
    timeline = recorder.experiment.timeline(e for e, _ in recorder.faults if e.origin != "scenario")
    slot, paid = recorder.warmup, []
    while slot < recorder.slots and any(costs):
        timeline.skip_to(slot + 1)
        up, end = timeline.availability().awake, min(timeline.next_change() or recorder.slots, recorder.slots)
        paid.append((end - slot) * math.fsum(cost for n, cost in enumerate(costs) if up(n)))
        slot = end
    return math.fsum(paid)


def _percentiles(recorder: Recorder) -> dict[str, float | None]:
    """Exact if all data is frames, and else from the bins."""
    if all(flow.frames for flow in recorder.experiment.topology.flows):
        return exact_percentiles(*recorder.frames.delays()[1:])
    deadlines, histogram = recorder.delays.deadlines, recorder.delays.histogram.sum(axis=0, keepdims=True)
    timely = Timeliness(*(each.sum(keepdims=True) * (deadlines >= 0).all() for each in timeliness(recorder)))
    binned = percentiles(histogram, deadlines.max(initial=0, keepdims=True), timely)
    of_flows = flow_percentiles(recorder)  # which a wide bin must not make the whole exceed
    return {
        name: each and min(each, max(filter(None, of_flows[name]), default=each))
        for name, (each,) in binned.items()
    }


def _delay(recorder: Recorder) -> dict[str, float | None]:
    flows = recorder.delays.flows
    return {
        "mean": ratio(flows["weighted_delay"].sum(), flows["weight"].sum()),
        **_percentiles(recorder),
        "queued_age": queued_age(recorder),
        "samples": int(flows["tags"].sum()),
    }


def _frames(recorder: Recorder) -> dict[str, Any]:
    """Their fates over the whole run, and the mean slots of those that were delivered after warm-up."""
    sums, flows = recorder.frames.sums(), recorder.experiment.topology.flows
    return {
        "fates": {
            fate: count for fate, count in recorder.frames.fates().items() if count or fate == "delivered"
        },
        "time": {name: ratio(sums[name].sum(), sums["frames"].sum()) for name in TIMES},
        "beside_fluid": not all(flow.frames for flow in flows),
    }


def _ledger(recorder: Recorder) -> dict[str, Any]:
    ledger, lost_by = (
        {name: quanta / QUANTA_PER_UNIT for name, quanta in each.items()}
        for each in (recorder.ledger, recorder.lost_by)
    )
    reasons = loss_reasons(recorder.experiment.topology)
    return ledger | {"lost_by": {reason: lost_by[reason] for reason in reasons}}


def _control(recorder: Recorder) -> dict[str, Any]:
    """Over the whole run."""
    tally, scenario = recorder.whole(), recorder.experiment.scenario

    def counts(rounds: list[int] | slice) -> dict[str, int]:
        return {name: int(each.sum()) for name, each in control_counts(tally, rounds).items()}

    total, units = counts(slice(None)), scenario.units
    data_bits = (tally.aired * recorder.stage_units).sum() * units.bits_per_unit
    rates = {
        "air_bytes_per_delivered_unit": ratio(
            total["air_bytes"], recorder.ledger["delivered"] / QUANTA_PER_UNIT
        ),
        "air_bits_per_second": ratio(8 * total["air_bytes"], recorder.slots * units.slot_seconds),
        "share_of_data": ratio(8 * total["air_bytes"], data_bits),
    }
    return {
        **total,
        "by_type": {name: counts(rounds) for name, rounds in recorder.message_types.items()},
        "airtime": _airtime(recorder),
        **(dict.fromkeys(rates) if recorder.experiment.unsettled == "filling" else rates),
        "assumes": {
            **units.model_dump(exclude={"flop_per_op"}),
            "header_bytes": scenario.control.header_bytes,
        },
    }


def _airtime(recorder: Recorder) -> float | None:
    """Where control takes most. A slot's is booked in the next."""
    experiment = recorder.experiment
    if not experiment.topology.links:
        return 0.0 if has_units(experiment.written) else None
    if not experiment.topology.control.timed:
        return None
    return ratio(float(recorder.whole().airtime.max()) / AIRTIME_STEPS, max(recorder.slots - 1, 0))


def _batteries(recorder: Recorder) -> dict[str, float | None]:
    topology = recorder.experiment.topology
    if not topology.has_limits:
        return {}
    drain = math.fsum(node.battery.idle for node in topology.nodes if node.battery)
    lifetime = recorder.charge_log.lifetime(recorder.charge, recorder.slots)
    return {"lifetime": lifetime} | ({"idle_drain": drain} if drain else {})


def _air(recorder: Recorder) -> dict[str, Any]:
    if not recorder.experiment.scenario.air:
        return {}
    receptions = recorder.measured().receptions
    return {"air": {"collided": ratio(receptions["spoilt"].sum(), receptions["intended"].sum())}}


def _faults(recorder: Recorder) -> list[dict[str, Any]]:
    ids = [node.id for node in recorder.experiment.topology.nodes]
    return [
        {
            "slot": int(event.slot),
            "kind": event.kind,
            "targets": [*(ids[n] for n in event.nodes), *([ids[a], ids[b]] for a, b in event.links)]
            or [event.hold],
            "origin": event.origin,
            **vars(event.sighting or _UNSEEN),
            "lost": lost / QUANTA_PER_UNIT,
            "throughput_before": None if event.under_churn else _throughput_before(recorder, event.slot),
        }
        for event, lost in recorder.faults
    ]


def _throughput_before(recorder: Recorder, slot: int) -> float | None:
    """Over the rows of the series that lie in the last slots before it. None if those have been merged."""
    starts = recorder.series["start"]
    first, end = starts.searchsorted([slot - SLOTS_BEFORE, slot])
    rows = recorder.series[max(0, min(first, end - 1)) : end]
    if not len(rows) or rows["start"][-1] + rows["slots"][-1] != slot:
        return None
    return ratio(rows["delivered"].sum(), rows["slots"].sum() * QUANTA_PER_UNIT)


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
