"""The tables and the figure of docs/control.md, or those that are named. Any machine gives the same."""

import sys
import tempfile
from itertools import combinations
from typing import Any

import matplotlib.pyplot as plt

import dwcnc

SLOTS = 100_000
PRESETS = ("standard", "lean", "piggyback")
MOTES = {
    "slots": "60 s",
    "units": {"bits_per_unit": "100 B"},
    "radio": {
        "range": 50,
        "default_profile": "flat",
        "profiles": {"flat": {"fading": "none", "thresholds_db": [-90], "rates": ["250 kbit/s"]}},
    },
    "air": {"interference": "collision"},
    "node_types": {
        "mote": {"transmission": [{"cost": "50 mW"}]},
        "sink": {"transmission": [{"cost": "50 mW"}]},
    },
    "nodes": [
        {"id": "m", "type": "mote", "count": 1, "area": [[0, 0], [10, 10]]},
        {"id": "sink", "type": "sink", "position": [5, 5]},
    ],
    "services": {"carry": []},
    "demands": [{"from": {"type": "mote"}, "to": "sink", "service": "carry", "rate": "250 kbit/s"}],
}
ONE_LINK = {
    "policy": {"name": "dwcnc", "v": 0},
    "radio": {"default_profile": "flat", "profiles": {"flat": {"rates": [10]}}},
    "node_types": {"plain": {"transmission": [{"cost": 1}]}},
    "nodes": [{"id": name, "type": "plain"} for name in "ab"],
    "links": [{"from": "a", "to": "b", "decode": [1]}],
    "services": {"carry": []},
    "demands": [{"from": "a", "to": "b", "service": "carry", "rate": 6}],
    "faults": [{"slot": 6000, "cut": ["a", "b"], "duration": 1000}],
}


def summary(scenario: Any = "paper", slots: int = SLOTS, **overrides: object) -> dict[str, Any]:
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return dwcnc.simulate(scenario, slots=slots, overrides=keys).summary


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def settings() -> None:
    row("Setting", "Air bytes", "Air messages", "Messages", "Airtime", "Cost", "Occupancy")
    cases: dict[str, dict[str, object]] = {
        "standard": {},
        "deltas": {"backlog": {"mode": "delta"}},
        "period 4": {"backlog": {"period": 4}},
        "quantum 16": {"backlog": {"quantum": 16}},
        "threshold 30": {"backlog": {"threshold": 30}},
        "ordered feedback": {"feedback": "ordered"},
        "lean": {"preset": "lean"},
        "piggyback": {"preset": "piggyback"},
    }
    for name, control in cases.items():
        found = summary(control=control)
        share = summary(control=control | {"framing": "802.11", "charge": "airtime"})["control"]["airtime"]
        counts = (
            f"{found['control'][key] / SLOTS:,.1f}" for key in ("air_bytes", "air_messages", "messages")
        )
        row(name, *counts, f"{share:.1%}", f"{found['cost']:.2f}", f"{found['occupancy']:,.0f}")


def airtime() -> None:
    """All motes together offer the channel's whole rate."""
    figure, (taken, left) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    counts = 2, 3, 5, 10, 15, 20, 30, 40, 50
    row("Nodes", *counts)
    for preset in PRESETS:
        runs = [
            dwcnc.simulate(
                MOTES, overrides={"nodes.0.count": n - 1, "load": 1 / (n - 1), "control.preset": preset}
            ).summary
            for n in counts
        ]
        shares = [100 * each["control"]["airtime"] for each in runs]
        rates = [0.8 * each["throughput"] / each["control"]["assumes"]["slot_seconds"] for each in runs]
        taken.plot(counts, shares, "o-", label=preset)
        left.plot(counts, rates, "o-")
        row(preset, *(f"{share:.0f}%, {rate:.0f}" for share, rate in zip(shares, rates, strict=True)))
    taken.set(xlabel="Nodes on the channel", ylabel="Airtime of control (%)", ylim=(0, 100))
    left.set(xlabel="Nodes on the channel", ylabel="Data delivered (kbit/s)", ylim=(0, 250))
    figure.legend(loc="outside upper center", ncols=len(PRESETS), frameon=False)
    figure.savefig("docs/images/airtime.png", dpi=130)


def ring(degree: int, destinations: int) -> dict[str, Any]:
    """24 nodes, each linked to its nearest `degree`, that send 48 units a slot in all."""
    pairs = [[a, b] for a, b in combinations(range(24), 2) if min(b - a, 24 - b + a) <= degree // 2]
    return {
        "policy": {"name": "dwcnc", "v": 500},
        "radio": {"default_profile": "plain", "profiles": {"plain": {"rates": [8, 14, 28]}}},
        "node_types": {"plain": {"transmission": [{"cost": 1}]}},
        "nodes": [{"id": n, "type": "plain"} for n in range(24)],
        "links": [{"between": pair, "decode": [0.7, 0.4, 0.2]} for pair in pairs],
        "services": {"carry": []},
        "demands": [
            {
                "from": [*range(24)],
                "to": [*range(0, 24, 24 // destinations)],
                "service": "carry",
                "rate": 48 / 23 / destinations,
            }
        ],
    }


def growth() -> None:
    row("Degree", "Commodities", *(f"{preset}: {kind}" for preset in PRESETS for kind in ("air", "unicast")))
    for degree, destinations in ((4, 6), (8, 6), (16, 6), (8, 12), (8, 24)):
        totals = [
            summary(ring(degree, destinations), 20_000, control__preset=each)["control"] for each in PRESETS
        ]
        sizes = (total[kind] / 20_000 / 24 for total in totals for kind in ("air_bytes", "unicast_bytes"))
        row(degree, destinations, *(f"{size:,.1f}" for size in sizes))


def hellos() -> None:
    """A crash in the paper's network, and a cut of the one link from `a` to `b`."""
    periods = (1, 4, 16, 64, 256)
    cases = {"told": {}} | {str(period): {"control.hello.period": period} for period in periods}
    control = {"preset": "lean", "header_bytes": 12}
    crash = {"control": control, "faults": [{"slot": 6000, "crash": 6, "duration": 1000}]}
    found = [study("paper", 12_000, crash, cases), study(ONE_LINK, 12_000, {"control": control}, cases)]
    row("Period", "paper: bytes", "Throughput", "Recovery", "One link: bytes", "Recovery")
    for name, paper, link in zip(cases, *found, strict=True):
        effect = paper["effect"]["throughput"]
        lost = f"{effect['mean']:.1f} ± {effect['high'] - effect['mean']:.1f}"
        row(name, air_bytes(paper), lost, recovery(paper), air_bytes(link), recovery(link))


def study(
    scenario: Any, slots: int, overrides: dict[str, Any], cases: dict[str, Any]
) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as out:
        return dwcnc.impact(scenario, slots=slots, overrides=overrides, cases=cases, out=out).summary[
            "faults"
        ]


def air_bytes(fault: dict[str, Any]) -> str:
    return f"{fault['before']['control_air_bytes']['mean']:.1f}"


def recovery(fault: dict[str, Any]) -> str:
    return "{mean:,.0f} ({low:,.0f} to {high:,.0f})".format(**fault["recovery_slots"])


if __name__ == "__main__":
    for name in sys.argv[1:] or ("settings", "growth", "hellos", "airtime"):
        globals()[name]()
        print()
