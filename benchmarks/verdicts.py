"""How often `stable` is right, undecided and wrong, and how often the interval of the cost holds its mean.

    python -m benchmarks.verdicts [SEEDS] [FIRST_SEED]

Each load is a share of the exact capacity, so the right verdict is known. To call an overloaded run
settled is wrong too, and so it is for one whose queues fill until after its warm-up. Each run is judged with
the bound, and without it, as in a large network. The random networks change with the seed.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.results.preparing import prepare
from dwcnc.results.recorder import Recorder
from tests.scenarios import everything, pair, random_scenario

SHARES = (0.5, 0.8, 0.95, 1.05, 1.1, 1.5)
SLOTS = 20_000


def link(arrivals: Any = "poisson", **law: Any) -> dict[str, Any]:
    demands = [{"from": "a", "to": "b", "service": "carry", "rate": 5, "arrivals": arrivals}]
    return pair(
        capacity=10,
        policy={"name": "dwcnc", "v": 20},
        demands=demands,
        links=[{"from": "a", "to": "b", **law}],
    )


def markov(good_slots: float, bad_slots: float) -> dict[str, Any]:
    return link(transition=[[1 - 1 / bad_slots, 1 / bad_slots], [1 / good_slots, 1 - 1 / good_slots]])


def bursts(on_slots: float, off_slots: float) -> dict[str, Any]:
    return link({"kind": "onoff", "mean_on_slots": on_slots, "mean_off_slots": off_slots}, decode=[0.5])


def scenarios(seed: int) -> Iterator[tuple[str, Any]]:
    yield from (("plain", each) for each in (link(decode=[0.5]), "diamond"))
    for means in ((10, 10), (100, 100), (400, 50), (10_000, 10_000)):
        yield "slow", markov(*means)
    for means in ((10, 30), (100, 300), (1000, 3000)):
        yield "bursty", bursts(*means)
    yield "filling", link(decode=[0.5]) | {"policy": {"name": "dwcnc", "v": 300_000}}
    yield from (("networks", each) for each in ("offload", everything(), random_scenario(seed)))


def runs(seeds: range) -> Iterator[tuple[str, int, float, Recorder, Any]]:
    """The kind and number of the scenario, the share of its capacity, the run, and its bound."""
    for seed in seeds:
        for number, (kind, source) in enumerate(scenarios(seed)):
            if capacity := dwcnc.bound(source).summary["max_load"]:
                for share in SHARES:
                    settings = {"seed": seed, "slots": SLOTS, "warmup": None, "load": share * capacity}
                    recorder, outcome = simulate_into(None, prepare(dwcnc.load(source, settings)))
                    yield kind, number, share, recorder, outcome.bound


def report(found: Iterator[tuple[str, int, float, Recorder, Any]]) -> None:
    from dwcnc.results.stability import judge
    from dwcnc.results.summary import cost_margin

    counts: dict[tuple[str, float], Counter[tuple[bool, str]]] = defaultdict(Counter)
    costs = defaultdict(list)
    for kind, number, share, recorder, bound in found:
        for known in (True, False):
            verdict = judge(recorder, bound if known else None)
            wrong = verdict.stable == (share > 1) or (verdict.settled and (share > 1 or kind == "filling"))
            counts[kind, share][
                known, "wrong" if wrong else "null" if verdict.stable is None else "right"
            ] += 1
        if share < 1 and kind != "networks":
            rows = recorder.measured_series
            margin = cost_margin(rows["slots"], rows["cost"] / rows["slots"]) if verdict.settled else None
            costs[number, share].append((rows["cost"].sum() / rows["slots"].sum(), margin))
    print("Right / undecided / wrong\nScenarios  Load  With the bound  Without")
    for (kind, share), count in [*counts.items(), (("all", 0), sum(counts.values(), Counter()))]:
        cells = (
            " / ".join(str(count[k, each]) for each in ("right", "null", "wrong")) for k in (True, False)
        )
        print(f"{kind:10} {share or '':<5}", *(f"{cell:15}" for cell in cells))
    held = [
        abs(cost - sum(each for each, _ in group) / len(group)) <= margin + 1e-9
        for group in costs.values()
        for cost, margin in group
        if margin is not None
    ]
    print(f"{sum(held)} of {len(held)} intervals of the cost hold its mean over the seeds")


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    report(runs(range(first, first + count)))
