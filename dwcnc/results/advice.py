"""Which way to move a V that is far off.

It takes two things: a sign in the run itself, and a V that is far from what the scenario's scales suggest.
A sign alone may have another cause, such as a weak policy or a short run, and a V alone may do no harm.
"""

from typing import Any

from dwcnc.policies.scales import suitable_v
from dwcnc.results.experiment import Experiment
from dwcnc.results.recorder import Recorder
from dwcnc.results.stability import Stability, above_capacity
from dwcnc.results.warnings import ALMOST_NOTHING, NEARLY_ALL, spent_batteries
from dwcnc.text import amount, delivered_share

FAR, VERY_FAR = 3, 10
"""Factors of V."""
WIDE_GAP = 0.1
WIDE_LOOSE_GAP = 0.5
"""Above a least cost that this run may have no way to reach, as with deadlines or faults."""

_WITHOUT_V = ("randomized",)
_SHORT_QUEUES = ("adaptive", "guided")
"""Under the others, the backlog and the time to build it up grow in proportion to V."""


def advice_on_v(summary: dict[str, Any], recorder: Recorder, stability: Stability) -> str | None:
    """Nothing is said of a user's policy, whose use of V is not known."""
    experiment = recorder.experiment
    if experiment.program or summary["policy"] in _WITHOUT_V or summary["state"] == "running":
        return None
    if experiment.unsettled == "filling" and not above_capacity(summary["bound"]):
        return _lower(summary, experiment, "queues that do not settle") if _has_idled(recorder) else None
    if not summary["offered"] or stability.stable is False or above_capacity(summary["bound"]):
        return None
    if any(slot < recorder.slots - 1 for slot, _ in spent_batteries(recorder)):
        return None
    if sign := _data_waits(summary):
        busiest = recorder.measured().busy.sum(axis=-1).max() / (recorder.slots - recorder.warmup)
        return _lower(summary, experiment, f"only {sign}") if busiest < NEARLY_ALL else None
    return None if stability.growing or _may_choke(experiment) else _raise(summary, experiment)


def _has_idled(recorder: Recorder) -> bool:
    return bool(recorder.whole().busy.sum(axis=-1).max() < NEARLY_ALL * recorder.slots)


def _may_choke(experiment: Experiment) -> bool:
    """Plain backpressure moves nothing if data is dropped before its queues are long enough."""
    topology = experiment.topology
    drops = any(flow.drops for flow in topology.flows) or any(node.buffer for node in topology.nodes)
    return drops and experiment.scenario.policy.name not in _SHORT_QUEUES


def _data_waits(summary: dict[str, Any]) -> str | None:
    if summary["throughput"] < NEARLY_ALL * summary["offered"]:
        return delivered_share(summary)
    if summary["on_time"] is not None and summary["on_time"] < NEARLY_ALL:
        return f"{summary['on_time']:.1%} on time"
    return None


def _lower(summary: dict[str, Any], experiment: Experiment, sign: str) -> str | None:
    suitable = _suitable(experiment)
    better = _v_to_try(experiment, suitable)
    if summary["offered"] and _has_choked(summary, experiment):
        better = min(better, float(f"{min(experiment.v, suitable) / (FAR + 1):.2g}"))
    if not better or experiment.v < FAR * better:
        return None
    return (
        f"V = {amount(experiment.v)} makes data wait while resources idle, with {sign}. "
        f"Lower it: try `--set policy.v={better:g}`."
    )


def _has_choked(summary: dict[str, Any], experiment: Experiment) -> bool:
    ledger = summary["ledger"]
    dropped = ledger["lost"] + ledger["refused"] > ledger["queued"] and not summary["faults"]
    idle = summary["cost"] < (summary["bound"]["min_cost"] or 0)
    starved = summary["throughput"] < ALMOST_NOTHING * summary["offered"]
    return bool(_may_choke(experiment) and dropped and idle and starved)


def _raise(summary: dict[str, Any], experiment: Experiment) -> str | None:
    bound = summary["bound"]
    if not bound["min_cost"]:
        return None
    times = summary["cost"] / bound["min_cost"]
    if bound["gap"] is not None:
        is_dear, far, sign = bound["gap_low"] > WIDE_GAP, FAR, f"{bound['gap']:.0%} above the least"
    else:
        is_dear, far, sign = times > 1 + WIDE_LOOSE_GAP, VERY_FAR, f"{times:.1f} times the bound's"
    if not is_dear or (better := _v_to_try(experiment, _suitable(experiment))) <= far * experiment.v:
        return None
    price = "" if summary["policy"] in _SHORT_QUEUES else " Queues will be longer, and slower to settle."
    return (
        f"V = {amount(experiment.v)} leaves the cost {sign}. "
        f"Raise it: try `--set policy.v={better:g}`.{price}"
    )


def _suitable(experiment: Experiment) -> float:
    short_queues = experiment.scenario.policy.name in _SHORT_QUEUES
    return suitable_v(experiment.network, experiment.topology, short_queues)


def _v_to_try(experiment: Experiment, suitable: float) -> float:
    """Plain backpressure gets less, or its queues would take too long to fill. Dropping keeps them short."""
    drops = any(flow.drops for flow in experiment.topology.flows)
    return suitable if drops or experiment.scenario.policy.name in _SHORT_QUEUES else suitable / 10
