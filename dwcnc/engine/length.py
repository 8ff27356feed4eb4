"""`slots: auto`. Pilot runs on the fast engine find how long a run must be to describe the long run."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numba.extending import is_jitted

from dwcnc.engine.simulation import Simulator, check_room
from dwcnc.engine.stopping import deferring_stops
from dwcnc.policies.programs import AppSource, PolicySource
from dwcnc.results.batches import batch_means, margin
from dwcnc.results.experiment import FIRST_LENGTH, Experiment, Length, Unsettled, first_timed_fault
from dwcnc.results.preparing import prepare
from dwcnc.results.recorder import Recorder
from dwcnc.results.stability import SHARE_OF_TRAFFIC, grows_past_filling, has_levelled
from dwcnc.results.timescale import (
    FEW_SAMPLES,
    LEAST_CYCLES,
    LEAST_SLOTS,
    NEARLY_A_PASS,
    end_of_routes,
    is_sparse,
    least_slots,
)
from dwcnc.scenario.limits import MAX_FRAMES, MAX_SLOTS
from dwcnc.scenario.schema import Scenario

MOST_SLOTS = 2_048_000
MOST_WORK = 10**10
"""Slots times weights: a few minutes of one core. A clock would make lengths differ by machine."""
WEIGHTS_OF_A_NODE, WEIGHTS_OF_A_PYTHON_NODE = 100, 5_000
"""As many weights take about as long as the rest of a node's slot, and as a call of a policy in Python."""
MOST_DRIFT = 0.05
"""Of the mean delay, from one doubling to the next."""
LEAST_AFTERMATH = 1 / 8
"""Of the slots up to the last fault. A run's series is too coarse to show a shorter stretch settle."""

OnPilot = Callable[[int], None] | None
"""Takes the slots that the pilot has run."""


def prepare_run(
    scenario: Scenario,
    policy: PolicySource | None = None,
    on_pilot: OnPilot = None,
    app: AppSource | None = None,
) -> Experiment:
    """As `prepare`, with a number of slots in place of `auto`."""
    if scenario.slots != "auto":
        check_room(experiment := prepare(scenario, policy, app=app))
        return experiment
    endless = prepare(scenario.model_copy(update={"slots": "forever"}), policy, app=app)
    length = find_length(endless, on_pilot)
    timed = {"slots": length.slots}
    if scenario.warmup is None:
        fault = first_timed_fault(endless.scenario)
        timed["warmup"] = length.settled_by if fault is None else fault
    experiment = prepare(
        scenario.model_copy(update=timed), endless.program or policy, app=endless.app and endless.app.program
    )
    return replace(experiment, unsettled=length.unsettled)


def find_length(experiment: Experiment, on_pilot: OnPilot = None) -> Length:
    """Long enough to settle without faults, and then to outlast the faults and settle again.

    The pilot goes by stated sizes, since it may take many times as many frames as the run.
    """
    if experiment.app:
        rows = experiment.network.operations.copy()
        rows["byte"] = 0
        experiment = replace(experiment, app=None, network=experiment.network._replace(operations=rows))
        length = find_length(experiment, on_pilot)
        return (
            Length(FIRST_LENGTH, FIRST_LENGTH // 2, None)
            if length.unsettled and not experiment.scenario.faults
            else length
        )
    faults, stated, cap = experiment.scenario.faults, experiment.scenario.warmup or 0, most_slots(experiment)
    last = max((fault.slot + (fault.duration or 0) for fault in faults), default=0)
    fewest, end = max(last, stated) + LEAST_SLOTS, end_of_routes(experiment.topology)
    # What follows the end of a battery, or of the routes, is no longer the scenario.
    if lifetime := _lifetime(experiment, min(end or cap, cap), on_pilot):
        return Length(max(lifetime, fewest), lifetime // 2, None, until_spent=True)
    if end:
        slots = max(min(end, cap), fewest)
        return Length(slots, math.floor((1 - NEARLY_A_PASS) * slots), "filling" if end > slots else None)
    least = least_slots(experiment)[0]
    span, unsettled = _settle(_edited(experiment, faults=[]), 0, FIRST_LENGTH, cap, least, on_pilot)
    settled_by = span // 2
    if faults and not unsettled:
        least = max(least, _churn_slots(experiment), min(last * LEAST_AFTERMATH, cap / 2))
        span, unsettled = _settle(experiment, last, span, cap, least, on_pilot)
    return Length(min(max(last + span, stated + span // 2), MAX_SLOTS), settled_by, unsettled)


def most_slots(experiment: Experiment) -> int:
    """The cap, which is lower where a slot is dear, or could leave many frames queued."""
    topology = experiment.topology
    is_python = experiment.program and not is_jitted(experiment.policy.decide)
    per_node = WEIGHTS_OF_A_PYTHON_NODE if is_python else WEIGHTS_OF_A_NODE
    weights = len(topology.hops) * len(topology.commodities) + len(topology.nodes) * per_node
    cap = MOST_SLOTS
    frames = sum(flow.count_rate for flow in topology.flows if flow.frames)
    while cap > FIRST_LENGTH and (cap * weights > MOST_WORK or cap * frames > MAX_FRAMES):
        cap //= 2
    return cap


def _lifetime(experiment: Experiment, most: int, on_pilot: OnPilot) -> int | None:
    """The slot in which the first battery is spent for good, if that is within `most` slots."""
    if not any(node.battery for node in experiment.topology.nodes):
        return None
    pilot = Simulator(_edited(experiment, slots=most, warmup=0))
    books = pilot.recorder
    while books.charge_log.finite and pilot.slot < most:
        _advance(pilot, on_pilot)
        if spent := [slot for slot, _ in books.charge_log.spent(books.charge, books.slots) if slot]:
            return spent[0]
        due = books.charge_log.next_to_run_out(books.charge_log.finite)
        if pilot.slot >= most / 16 and (not due or due[1] > 4 * most):
            break
    return None


def _settle(
    experiment: Experiment, start: int, span: int, cap: int, least: float, on_pilot: OnPilot
) -> tuple[int, Unsettled]:
    """Double the `span` after slot `start`, until its second half and the quarter before get one verdict.

    One stretch alone looks level too often by chance, since so many are tried.
    """
    pilot = Simulator(_edited(experiment, slots=start + span // 2, warmup=start + span // 4))
    verdict = _verdict(pilot, on_pilot)
    while True:
        earlier, before = pilot.recorder, verdict
        carried = {name: each for name, each in pilot.save().items() if name != "books"}
        pilot = Simulator(_edited(experiment, slots=start + span, warmup=start + span // 2)).restore(carried)
        verdict = _verdict(pilot, on_pilot)
        agrees = verdict == before != "filling" and (verdict or _has_its_means(pilot.recorder, earlier))
        if span >= cap or (agrees and span / 2 >= least):
            too_few = pilot.recorder.delays.flows["tags"].sum() < FEW_SAMPLES and is_sparse(experiment, span)
            return span, "filling" if span / 2 < least or (too_few and not agrees) else verdict
        span *= 2


def _advance(pilot: Simulator, on_pilot: OnPilot) -> None:
    """Raises PolicyHangs, as a run would, if Ctrl-C finds a policy that does not return."""
    with deferring_stops(lambda: pilot.is_deciding) as ctrl_c:
        pilot.advance_window()
    if ctrl_c.is_set():
        raise KeyboardInterrupt
    if on_pilot:
        on_pilot(pilot.slot)


def _verdict(pilot: Simulator, on_pilot: OnPilot) -> Unsettled:
    while pilot.slot != pilot.experiment.slots:
        _advance(pilot, on_pilot)
    if has_levelled(pilot.recorder):
        return None
    return "overloaded" if grows_past_filling(pilot.recorder) else "filling"


def _has_its_means(recorder: Recorder, earlier: Recorder) -> bool:
    """Level queues are not enough. Their swing must be small beside the traffic, and the delay steady.

    Sparse traffic yields few samples of delay, and slow queues yield theirs late.
    """
    rows, flows, first = recorder.measured_series, recorder.delays.flows, earlier.delays.flows
    if not rows["delivered"].any():
        has_flows = any(flow.rate for flow in recorder.experiment.topology.flows)
        return bool(rows["lost"].any() or rows["refused"].any() or not has_flows)
    if flows["tags"].sum() < FEW_SAMPLES or not first["weight"].any():
        return False
    if np.ptp(rows["backlog"] / rows["slots"]) > SHARE_OF_TRAFFIC * rows["admitted"].sum():
        return False
    mean, before = (each["weighted_delay"].sum() / each["weight"].sum() for each in (flows, first))
    errors = (rows["weighted_delay"] - mean * rows["tag_weight"]) / rows["slots"]
    noise = margin(batch_means(rows["slots"], errors, 10)) * rows["slots"].sum() / rows["tag_weight"].sum()
    return bool(mean - before <= max(MOST_DRIFT * mean, 2 * noise))


def _churn_slots(experiment: Experiment) -> float:
    """The slots in which churn that never ends brings many crashes."""
    endless = [each.churn for each in experiment.scenario.faults if each.churn and not each.duration]
    return max((LEAST_CYCLES * (each.mean_up_slots + each.mean_down_slots) for each in endless), default=0)


def _edited(experiment: Experiment, **keys: object) -> Experiment:
    return replace(experiment, scenario=experiment.scenario.model_copy(update=keys))
