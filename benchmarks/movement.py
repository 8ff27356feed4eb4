"""What movement costs the fast engine, in time and in memory. Run: python -m benchmarks.movement"""

import resource
import time
from typing import Any

import numpy as np

import dwcnc
from dwcnc.engine.simulation import Simulator
from dwcnc.results.preparing import prepare
from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.resolve import resolve
from tests.optimum.networks import field

NODES, SIDE, RANGE = 100, 130, 22
SLOTS_A_ROUND, ROUNDS = 2000, 5


def nodes(moving: bool) -> dict[str, Any]:
    """The paper's radios and services on a grid, with 8 flows. Moving, they roam it at 5 to 15 m/s."""
    scenario: dict[str, Any] = field(NODES, flows=8) | {"slots": "forever"}
    scenario["radio"] |= {"link_min_gain_db": None, "range": RANGE}
    for kind in scenario["node_types"].values() if moving else ():
        kind["moves"] = {"waypoint": {"speed": [5, 15], "area": [[0, 0], [SIDE, SIDE]]}}
    return scenario


def frozen(slot: int) -> dict[str, Any]:
    """At rest where the movement has them in this slot. Random waypoints crowd the middle of their area."""
    topology, scenario = resolve(dwcnc.load(nodes(moving=True))), nodes(moving=False)
    places = LinkChanges(topology).positions([slot])[0, :, :2].tolist()
    scenario["nodes"] = [node | {"position": at} for node, at in zip(scenario["nodes"], places, strict=True)]
    return scenario


def speed(simulator: Simulator) -> float:
    """Slots for each second of processor time."""
    began = time.process_time()
    simulator.run_to(simulator.slot + SLOTS_A_ROUND)
    return SLOTS_A_ROUND / (time.process_time() - began)


def main() -> None:
    cases = {"Moving": nodes(True), "At rest on the grid": nodes(False), "At rest on the way": frozen(6000)}
    experiments = [prepare(dwcnc.load(each)) for each in cases.values()]
    moving, *others = map(Simulator, experiments)
    rounds = np.array([[speed(each) for each in (moving, *others)] for _ in range(1 + ROUNDS)][1:])
    for name, experiment, speeds in zip(cases, experiments, rounds.T, strict=True):
        links = len(LinkChanges(experiment.topology).at(6000).links)
        low, middle, high = np.percentile(rounds[:, 0] / speeds, [0, 50, 100])
        ratio = "" if name == "Moving" else f"; moving has {middle:.2f} of that ({low:.2f} to {high:.2f})"
        print(f"{name}: {links:,} links, {np.median(speeds):,.0f} slots/s{ratio}")
    for slots in (moving.slot, 3 * moving.slot, 6 * moving.slot):
        moving.run_to(slots)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"Peak memory after {slots:,} slots: {peak:,.0f} MiB")


if __name__ == "__main__":
    main()
