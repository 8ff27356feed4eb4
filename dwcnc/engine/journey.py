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
    experiment: Experiment, logged: Iterable[Event], flow: int, number: int, slots: range, saved: Saved | None
) -> list[dict[str, Any]]:
    """`slots` are those after its admission, up to its end. `saved` is from no later than the first."""
    simulation, topology = Simulator(experiment, logged), experiment.topology
    if saved:
        simulation.restore(saved)
    simulation.run_to(slots.start)
    simulation.recorder.frames.keep_rows()
    seen, frame = [], _find(simulation, flow, number)
    for slot in slots:
        simulation.run_to(slot + 1)
        before, frame = frame, _find(simulation, flow, number)
        if frame is None:
            ended = np.concatenate(simulation.recorder.frames.table().chunks)
            (frame,) = ended[(ended["flow"] == flow) & (ended["number"] == number)]
            if frame["fate"] == CRASH:
                break
        seen.append((slot, _activity(topology, before, frame), topology.nodes[frame["node"]].id))
    steps = []
    for activity, group in groupby(seen, key=lambda each: each[1]):
        own = list(group)
        to = own[-1][2] if activity["what"] == "sending" and own[-1][2] != activity["at"] else None
        steps.append({"slot": own[0][0], "slots": len(own), **activity, "to": to})
    return steps


def _find(simulation: Simulator, flow: int, number: int) -> Record | None:
    """In a graph, the part that leads to the flow's destination."""
    store, rows, copy = (
        simulation.world.store,
        simulation.world.network.operations,
        simulation.experiment.topology.flows[flow].copy,
    )
    pool = store.pool[: 1 + store.counts["used"][0]]
    parts = pool[(pool["flow"] == flow - copy) & (pool["number"] == number) & (pool["quanta"] > 0)]
    own = rows[parts["queue"] % len(rows)]
    return next(iter(parts[own["leads"] * own["destinations"] >> copy & 1 > 0]), None)


def _activity(topology: Topology, before: Record, after: Record) -> dict[str, str | None]:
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
