"""One frame followed from its source to its end, by replaying those slots."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from dwcnc.engine.simulation import Simulator
from dwcnc.jit.arrays import Record
from dwcnc.model.faults.events import Event
from dwcnc.results.checkpoints import Saved
from dwcnc.results.experiment import Experiment
from dwcnc.scenario.topology import Topology
from dwcnc.slot.counters import CRASH


def steps_of_frame(
    experiment: Experiment,
    logged: Iterable[Event],
    flow: int,
    number: int,
    slots: range,
    saved: Saved | None,
    source: int | None,
) -> list[dict[str, Any]]:
    """`slots` are those after its admission, up to its end. `saved` is from no later than the first.

    Of several inputs, it follows one of that `source`, or else the first.
    """
    simulation, topology = Simulator(experiment, logged), experiment.topology
    if saved:
        simulation.restore(saved)
    simulation.run_to(slots.start)
    simulation.recorder.frames.keep_rows()
    followed = _followed(topology, flow, source)
    seen, frame = [], _find(simulation, flow, number, followed)
    for slot in slots:
        if frame is None:
            break
        simulation.run_to(slot + 1)
        before, frame = frame, _find(simulation, flow, number, followed)
        if frame is None:
            ended = np.concatenate(simulation.recorder.frames.table().chunks)
            frame = next(iter(ended[(ended["flow"] == flow) & (ended["number"] == number)]), None)
            if frame is None or frame["fate"] == CRASH:
                break
        activity = _activity(topology, before, frame) | (
            {"bytes": int(before["length"])} if experiment.app else {}
        )
        seen.append((slot, activity, topology.nodes[frame["node"]].id))
    steps = []
    for activity, group in groupby(seen, key=lambda each: each[1]):
        own = list(group)
        to = own[-1][2] if activity["what"] == "sending" and own[-1][2] != activity["at"] else None
        steps.append({"slot": own[0][0], "slots": len(own), **activity, "to": to})
    return steps


def _followed(topology: Topology, flow: int, source: int | None) -> list[int]:
    """The commodities of that input on its way to the flow's destination."""
    own, branches = topology.flows[flow], [each.branch for each in topology.commodities]
    if not own.inputs:
        return topology.made_from(own.commodity)
    streams = [each.stream.first if each else -1 for each in branches]
    fed = [c for n, c in own.feeds if n == source]
    first = not fed or any(each and each.leads for each in (branches[c] for c in fed))
    found = {streams[c] for c in fed[:1]}
    for each in sorted(
        (*topology.operation_on.values(), *topology.joins), key=lambda e: streams[e.outputs[0].commodity]
    ):
        if any(streams[c] in found for c, _ in each.inputs):
            found.add(streams[each.outputs[0].commodity])
    return [
        c
        for c, each in enumerate(branches)
        if each and each.destinations >> own.copy & 1 and (each.leads if first else streams[c] in found)
    ]


def _find(simulation: Simulator, flow: int, number: int, followed: list[int]) -> Record | None:
    store, topology = simulation.world.store, simulation.experiment.topology
    pool, flow = store.pool[: 1 + store.counts["used"][0]], flow - topology.flows[flow].copy
    parts = pool[(pool["flow"] == flow) & (pool["number"] == number) & (pool["quanta"] > 0)]
    return next(iter(parts[np.isin(parts["queue"] % len(topology.commodities), followed)]), None)


def _activity(topology: Topology, before: Record, after: Record) -> dict[str, Any]:
    """In the slot between the two. In a wire, a frame is `at` its far end."""
    place, c = divmod(int(before["queue"]), len(topology.commodities))
    what = next((name for name in ("computing", "sending") if after[name] > before[name]), "waiting")
    if (branch := topology.commodities[c].branch) and branch.site == before["node"]:
        what = "joining"
    elif what == "computing" and c not in topology.operation_on:  # it has the past of another part
        what = "waiting"
    return {
        "what": "on_wires" if place else what,
        "at": topology.nodes[before["node"]].id,
        "function": topology.operation_on[c].function if what == "computing" else None,
    }
