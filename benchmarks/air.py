"""What each access carries on one channel, and how fast it runs. Loads are the same on any machine.

Run: python -m benchmarks.air [random] [paper] [speed]. `paper` also draws docs/images/access.png.
"""

import random
import statistics
import sys
import time
from bisect import bisect_left
from pathlib import Path
from typing import Any

import dwcnc
from dwcnc.engine.simulation import Simulator
from dwcnc.results.preparing import prepare
from dwcnc.scenario.topology import ACCESS
from dwcnc.studies.showing.drawing import LIMIT, new_figure
from tests.optimum.networks import mesh, tangle

ENDS, STEPS, NEARLY_ALL, STILL_FALLING = (20_000, 40_000, 80_000, 160_000), 50, 0.99, 0.75
BEHIND_TEXT = {"facecolor": "white", "linewidth": 0, "pad": 0.3}
FIGURE = Path(__file__).parents[1] / "docs/images/access"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def delivers(scenario: dwcnc.Scenario, load: float) -> bool:
    """Nearly all that is admitted in a run's second half. The run doubles while its queues only fill."""
    simulation = Simulator(prepare(dwcnc.load(scenario, {"load": load, "slots": ENDS[-1]})))
    before, shortfall = dict(simulation.recorder.ledger), 1.0
    for end in ENDS:
        simulation.advance(end)
        now, earlier = dict(simulation.recorder.ledger), shortfall
        shortfall = (now["queued"] - before["queued"]) / (now["admitted"] - before["admitted"])
        if shortfall <= 1 - NEARLY_ALL or shortfall > STILL_FALLING * earlier:
            break
        before = now
    return shortfall <= 1 - NEARLY_ALL


def carried(source: Any, access: str, coding: str = "broadcast") -> tuple[float, float]:
    """The share of the bound that DWCNC carries under `collision`, by bisection; and that bound."""
    air = {"interference": "collision", "access": access}
    scenario = dwcnc.load(source, {"air": air, "coding": coding, "policy.v": 0})
    most = dwcnc.bound(scenario, overrides={"load": 0}).summary["max_load"]
    steps = bisect_left(range(1, STEPS + 1), True, key=lambda k: not delivers(scenario, most * k / STEPS))
    return steps / STEPS, most


def on_random_networks() -> None:
    row("Seed", "Nodes", "Bound", "greedy", "max-weight")
    shares = []
    for seed in range(1, 11):
        rng = random.Random(f"air {seed}")
        nodes = rng.randint(6, 10)
        network = tangle(nodes, rng.uniform(0.15, 0.5), seed, flows=4)
        (greedy, most), (best, _) = (carried(network, access) for access in ("greedy", "max-weight"))
        shares.append((greedy, best))
        row(seed, nodes, f"{most:.3f}", f"{greedy:.0%}", f"{best:.0%}")
    for pick in (min, statistics.median):
        row(pick.__name__, "", "", *(f"{pick(each):.0%}" for each in zip(*shares, strict=True)))


def on_paper() -> None:
    row("Coding", "Bound", *ACCESS)
    found = {}
    for coding in ("broadcast", "outage"):
        shares, bounds = zip(*(carried("paper", access, coding) for access in ACCESS), strict=True)
        found[coding] = bounds[0], shares
        row(coding, f"{bounds[0]:.4f}", *(f"{share:.0%}" for share in shares))
    draw(found)


def draw(found: dict[str, tuple[float, tuple[float, ...]]]) -> None:
    with new_figure(FIGURE, height=2.7, width=5) as figure:
        axes = figure.subplots()
        for (coding, (most, shares)), shift, colour in zip(
            found.items(), (-0.2, 0.2), ("#0072B2", "#D55E00"), strict=True
        ):
            places, loads = [k + shift for k in range(len(ACCESS))], [most * share for share in shares]
            bars = axes.bar(places, loads, 0.38, color=colour, label=f"{coding} coding")
            axes.bar_label(
                bars, [f"{share:.0%}" for share in shares], fontsize=7, padding=1, bbox=BEHIND_TEXT
            )
            axes.axhline(most, color=colour, label=f"its bound, {most:.3f}", **LIMIT)
        axes.set_xticks(range(len(ACCESS)), ACCESS)
        axes.set(
            xlabel="air.access, with its share of the bound",
            ylabel="Largest load (times the demands)",
            ymargin=0.1,
        )
        axes.grid(axis="x", visible=False)
        handles, labels = axes.get_legend_handles_labels()
        order = (2, 0, 3, 1)
        figure.legend(
            [handles[k] for k in order], [labels[k] for k in order], loc="outside upper center", ncols=2
        )
    FIGURE.with_suffix(".pdf").unlink()


def microseconds(nodes: int, interference: str, slots: int) -> float:
    """Processor time for a slot, the best of three, once 20 flows have filled the queues."""
    settings = {"air.interference": interference, "policy.v": 0, "slots": 100_000, "load": nodes / 60}
    simulation = Simulator(prepare(dwcnc.load(mesh(nodes, flows=20), settings)))
    simulation.advance(2000)
    times = []
    for _ in range(3):
        began = time.process_time()
        simulation.run_to(simulation.slot + slots)
        times.append(time.process_time() - began)
    return 1e6 * min(times) / slots


def speed() -> None:
    kinds = ("none", "exclusive", "collision")
    row("Nodes", *(f"{kind}: µs a slot (a node)" for kind in kinds), "Speed beside none")
    for nodes in (60, 250, 1000):
        times = [microseconds(nodes, kind, 100_000 // nodes) for kind in kinds]
        ratios = ", ".join(f"{times[0] / each:.2f}" for each in times[1:])
        row(nodes, *(f"{each:,.0f} ({each / nodes:.2f})" for each in times), ratios)


if __name__ == "__main__":
    tables = {"random": on_random_networks, "paper": on_paper, "speed": speed}
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()
