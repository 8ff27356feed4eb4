"""CPU seconds of `dwcnc.bound`, after a first call has loaded it.

Run: python -m benchmarks.bound [WORDS], where WORDS picks the cases that have them in their names.
"""

import sys
import time

import dwcnc
from tests.optimum.networks import (
    field,
    mesh,
    on_air,
    paper_with_a_round_trip,
    paper_with_markov_links,
    tangle,
)
from tests.optimum.timed import abilene, two_paths
from tests.scenario.moving import swarm

CASES = {
    "paper": ["paper"],
    "100 nodes, 20 flows": [field(seed=seed, spacing=apart) for seed in (1, 2, 3) for apart in (10, 13, 16)],
    "paper, 3 Markov links at a sender": [paper_with_markov_links(most=3)],
    "paper, every link Markov": [paper_with_markov_links()],
    "paper, collision": [on_air("paper", "collision")],
    "12 nodes, collision": [on_air(tangle(12, density, 1, 20), "collision") for density in (0.2, 0.4, 0.6)],
    "100 nodes that never fade, exclusive": [on_air(mesh(seed=seed), "exclusive") for seed in (1, 2, 3)],
    "paper, exclusive": [on_air("paper", "exclusive")],
    "paper, one node on a round trip": [paper_with_a_round_trip()],
    "10 roaming nodes, collision": [on_air(swarm(10, slots=20_000), "collision")],
    "100 nodes that never fade, collision": [on_air(mesh(), "collision")],
    "100 nodes, 20 flows, collision": [on_air(field(), "collision")],
    "drones, with its deadline": ["drones"],
    "two routes, with a deadline": [two_paths()],
    "Abilene, with a deadline": [abilene()],
}


def main() -> None:
    dwcnc.bound("diamond")
    for name, scenarios in CASES.items():
        for scenario in scenarios if " ".join(sys.argv[1:]) in name else ():
            most = dwcnc.bound(scenario, overrides={"load": 0}).summary["max_load"]
            load = 1 if "deadline" in name else 0.9 * most
            began = time.process_time()
            summary = dwcnc.bound(scenario, overrides={"load": load}).summary
            figures = {key: each for key, each in summary.items() if key.startswith(("max_", "min_"))}
            print(f"{name}: {time.process_time() - began:.2f} s, {figures}", flush=True)


if __name__ == "__main__":
    main()
