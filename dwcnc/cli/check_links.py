"""The part of `dwcnc check` about link budgets, designed layers and wires."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import RenderableType

from dwcnc.scenario.display import Display
from dwcnc.scenario.figures import LinkFigures, link_figures
from dwcnc.scenario.portable import decibels
from dwcnc.scenario.radio.layers import rate_table
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.system.terminal import plain, table
from dwcnc.text import amount, counted

MOST_ROWS = 50

Data = dict[str, Any]
Row = tuple[str, ...]


def describe_links(scenario: Scenario, topology: Topology) -> Data:
    """The JSON keys `radios` and `wires`, each only if the scenario has any."""
    ids = [node.id for node in topology.nodes]
    radios = [_radio(scenario, ids, figures) for figures in link_figures(scenario, topology)]
    wires = [
        {"sender": ids[wire.sender], "receiver": ids[wire.receiver]}
        | {"rate": wire.rate, "cost": wire.cost, "latency": wire.latency}
        for wire in topology.wires
    ]
    return {name: found for name, found in (("radios", radios), ("wires", wires)) if found}


def _radio(scenario: Scenario, ids: Sequence[str], figures: LinkFigures) -> Data:
    physics, power = figures.physics, max(figures.physics.powers)
    rates = rate_table(scenario.radio.profiles[figures.profile], physics, scenario.coding, ())
    layers = zip(
        physics.thresholds_db, physics.power_shares, rates[physics.powers.index(power)][1:], strict=True
    )
    columns = (figures.distance, figures.snr_db, figures.decode, figures.mean_rate)
    return {
        "profile": figures.profile,
        "design_distance": physics.design_distance,
        "layers": [
            {"threshold_db": threshold, "snr_db": threshold + decibels(power)}
            | {"power_share": share / math.fsum(physics.power_shares), "rate": rate}
            for threshold, share, rate in layers
        ],
        "links": [
            {"sender": ids[link.sender], "receiver": ids[link.receiver]}
            | dict(zip(("distance", "snr_db", "decode", "mean_rate"), values, strict=True))
            for link, *values in zip(figures.links, *(each.tolist() for each in columns), strict=True)
        ],
    }


def link_tables(described: Data, display: Display, moves: bool) -> Iterator[RenderableType]:
    rates = [layer["rate"] for radio in described.get("radios", ()) for layer in radio["layers"]]
    unit, scale = display.rate.fit(*rates)
    moving = ", at their median lengths" if moves else ""
    for radio in described.get("radios", ()):
        distance = radio["design_distance"]
        design = f", designed for {amount(distance)} m" if distance else ""
        yield from _titled(
            f"Profile {radio['profile']}: {counted(len(radio['layers']), 'layer')}{design}",
            ("Layer", "Needs gain, dB", "Needs SNR, dB", "Share of power", f"Rate, {unit}"),
            [_layer_row(number, layer, scale) for number, layer in enumerate(radio["layers"], 1)],
        )
        yield from _titled(
            f"Its {counted(len(radio['links']), 'one-way link')}, shortest first{moving}",
            ("Link", "Distance, m", "Mean SNR, dB", "Chance of each layer, %", f"Mean rate, {unit}"),
            _both_ways(
                (link, _link_cells(link, scale))
                for link in sorted(radio["links"], key=lambda link: link["distance"])
            ),
        )
    if wires := described.get("wires"):
        scales = {"rate": display.rate, "cost": display.cost, "latency": display.time}
        units = {key: each.fit(*(wire[key] for wire in wires)) for key, each in scales.items()}
        yield from _titled(
            counted(len(wires), "one-way wire"),
            ("Wire", *(f"{key.capitalize()}, {each.name}" for key, each in units.items())),
            _both_ways((wire, tuple(units[key].number(wire[key]) for key in units)) for wire in wires),
        )


def _layer_row(number: int, layer: Data, scale: float) -> Row:
    needs = f"{layer['threshold_db']:.2f}", f"{layer['snr_db']:.2f}"
    return str(number), *needs, f"{100 * layer['power_share']:.3g}%", amount(layer["rate"] * scale)


def _link_cells(link: Data, scale: float) -> Row:
    chances = " ".join(f"{100 * chance:5.1f}" for chance in link["decode"])
    return amount(link["distance"]), f"{link['snr_db']:.1f}", chances, amount(link["mean_rate"] * scale)


def _both_ways(hops: Iterator[tuple[Data, Row]]) -> list[Row]:
    """One row for two directions that read the same."""
    arrows: dict[tuple[str, str, Row], str] = {}
    for hop, cells in hops:
        if (back := (hop["receiver"], hop["sender"], cells)) in arrows:
            arrows[back] = "<->"
        else:
            arrows[hop["sender"], hop["receiver"], cells] = "->"
    return [(f"{one} {arrow} {other}", *cells) for (one, other, cells), arrow in arrows.items()]


def _titled(title: str, headings: Row, rows: list[Row]) -> Iterator[RenderableType]:
    if len(rows) > MOST_ROWS:
        title += f" ({MOST_ROWS} of {len(rows):,} rows, evenly spread; --json has all)"
        rows = [rows[step * (len(rows) - 1) // (MOST_ROWS - 1)] for step in range(MOST_ROWS)]
    yield from ("", plain(title, "bold"), table(headings, rows, numbers_from=1))
