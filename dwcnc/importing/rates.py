"""Turns the speeds and latencies that a file states into a scenario's, and picks a slot that suits them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from dwcnc.formats.text import Doubt
from dwcnc.importing.radio import MEASURED_RATE
from dwcnc.importing.source_graph import Edge, Pair, SourceGraph
from dwcnc.scenario.limits import MAX_AMOUNT
from dwcnc.scenario.schema import Units
from dwcnc.text import counted

_SLOWEST_RATE = 1e-4


class Rates(NamedTuple):
    wires: dict[Pair, float]
    radios: dict[Pair, float]
    """Both are in units a slot. No radio has a rate of its own unless the file states one, with a unit."""
    latencies: dict[Pair, float]
    """In seconds."""
    slot_seconds: float | None = None
    bit_rate: float | None = None
    """Of one unit a slot, if the speeds have units."""


def fit_rates(network: SourceGraph, records: Sequence[Edge]) -> Rates:
    """Parallel wires add up. Of speeds without a unit, only the ratios count."""
    by_medium: dict[str, dict[Pair, list[Edge]]] = {"wire": defaultdict(list), "radio": defaultdict(list)}
    for link in records:
        for pair in [link[:2], link[1::-1]][: 1 + link.two_way]:
            by_medium[link.medium][pair].append(link)
    wires, known = by_medium["wire"], [link for link in records if link.speed]
    speeds = {medium: [link.speed for link in known if link.medium == medium] for medium in by_medium}
    usual = {medium: median_low(speeds[medium] or [max(speeds["radio"], default=1)]) for medium in by_medium}
    totals = {pair: math.fsum(each.speed or usual["wire"] for each in own) for pair, own in wires.items()}
    radios = {pair: max(each.speed for each in own) for pair, own in by_medium["radio"].items()}
    latencies = {pair: most for pair, own in wires.items() if (most := max(each.latency for each in own))}
    fastest = max(totals.values(), default=1) if known else 1
    slot = _slot_seconds([*latencies.values()], max(fastest, *speeds["radio"], 0) * network.has_bit_rates)
    unit = Units().bits_per_unit / slot if network.has_bit_rates else fastest / MEASURED_RATE
    _explain(network, records, speeds)
    if any(len(own) > 1 for own in wires.values()):
        network.assumed.append("Parallel wires became one, with their total rate and their longest latency.")
    if min(totals.values(), default=unit) < _SLOWEST_RATE * unit:
        network.assumed.append(Doubt(f"The slowest wires are raised to {_SLOWEST_RATE:g} units a slot."))
    return Rates(
        {pair: max(total / unit, _SLOWEST_RATE) for pair, total in totals.items()},
        {pair: (speed or usual["radio"]) / unit for pair, speed in radios.items() if speeds["radio"]},
        latencies,
        slot if latencies or network.has_bit_rates else None,
        unit if network.has_bit_rates else None,
    )


def _slot_seconds(latencies: list[float], bit_rate: float) -> float:
    """Short beside the latencies that matter, and so short that the fastest link's rate is allowed."""
    longest = max(min(latencies) / 4, max(latencies) / 200) if latencies else math.inf
    longest = min(longest, MAX_AMOUNT / 10 * Units().bits_per_unit / (bit_rate or 1))
    steps = (float(f"{digit}e-{power}") for power in range(3, 10) for digit in (10, 5, 2))
    return next((step for step in steps if step <= longest), 1e-9)


def _explain(network: SourceGraph, records: Sequence[Edge], speeds: dict[str, list[float]]) -> None:
    wires, notes = [link for link in records if link.medium == "wire"], network.assumed
    if speeds["wire"] and not network.has_bit_rates:
        notes.append(f"Speeds have no unit, so wires keep their ratios, up to {MEASURED_RATE} units a slot.")
    elif wires and not network.has_bit_rates:
        notes.append(f"Wires state no speed, so each carries {MEASURED_RATE} units a slot.")
    if unknown := sum(not link.speed and bool(speeds[link.medium] or speeds["radio"]) for link in records):
        notes.append(
            f"The column of speeds has none for {counted(unknown, 'link')}, so the median stands in."
        )
    if measured := sum(link.forward not in (None, 1) for link in wires):
        network.left_out.append(f"The qualities of {counted(measured, 'wire')}, since a wire loses nothing.")
