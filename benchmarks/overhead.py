"""The tables of docs/control.md. They count bytes, so any machine gives the same."""

import tempfile
from itertools import combinations
from typing import Any

import dwcnc

SLOTS = 100_000
PRESETS = ("standard", "lean")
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
    row(
        "Setting", "Backlog", "Feedback", "Instruction", "All", "With headers", "Unicast", "Cost", "Occupancy"
    )
    cases: dict[str, dict[str, object]] = {
        "standard": {},
        "deltas": {"backlog": {"mode": "delta"}},
        "period 4": {"backlog": {"period": 4}},
        "quantum 16": {"backlog": {"quantum": 16}},
        "threshold 30": {"backlog": {"threshold": 30}},
        "ordered feedback": {"feedback": "ordered"},
        "lean": {"preset": "lean"},
    }
    for name, control, load in [
        *((*case, 1) for case in cases.items()),
        ("lean, load 1.9", cases["lean"], 1.9),
    ]:
        found = summary(control=control, load=load)
        total = found["control"]
        sizes = [*(each["air_bytes"] for each in total["by_type"].values()), total["air_bytes"]]
        sizes += [total["air_bytes"] + 12 * total["air_messages"], total["unicast_bytes"]]
        means = (
            f"{found['cost']:.2f}",
            f"{found['occupancy']:,.0f}{'' if found['stable'] else ' (not stable)'}",
        )
        row(name, *(f"{size / SLOTS:,.1f}" for size in sizes), *means)


def largest_load(**overrides: object) -> float:
    """By bisection: the largest at which 99% of the offered data is delivered."""
    low, high = 0.0, 2.56
    for _ in range(7):
        found = summary(slots=30_000, load=(low + high) / 2, policy__v=50, **overrides)
        carried = found["throughput"] >= 0.99 * found["offered"]
        low, high = ((low + high) / 2, high) if carried else (low, (low + high) / 2)
    return low


def charge() -> None:
    row("Bits per unit", *PRESETS)
    row("not charged", *(f"{largest_load(control__preset=preset):.2f}" for preset in PRESETS))
    for bits in (8000, 1000, 250, 64, 16):
        charged = {"control__charge": "airtime", "units__bits_per_unit": bits}
        row(f"{bits:,}", *(f"{largest_load(control__preset=preset, **charged):.2f}" for preset in PRESETS))


def ring(degree: int, destinations: int) -> dict[str, Any]:
    """24 nodes, each linked to its nearest `degree`, that send 48 units a slot in all."""
    pairs = [[a, b] for a, b in combinations(range(24), 2) if min(b - a, 24 - b + a) <= degree // 2]
    return {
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
    for table in (settings, growth, charge, hellos):
        table()
        print()
