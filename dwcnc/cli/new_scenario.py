"""`dwcnc import` and `generate`, which write a new scenario and say what it holds."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dwcnc.cli_common import options
from dwcnc.errors import InputError
from dwcnc.scenario import limits
from dwcnc.scenario.scalars import whole_number
from dwcnc.system.terminal import console, facts, plain, print_json

if TYPE_CHECKING:
    from dwcnc.importing.building import NewScenario
    from dwcnc.importing.source_graph import SourceGraph


Out = Annotated[Path, options.out("SCENARIO.yaml", "A new file for the scenario.")]
Seed = Annotated[str, typer.Option("--seed", metavar="N", help="Fixes every random choice.")]
File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        parser=options.path,
        help="A table, NetJSON, meshviewer, node-link JSON, GraphML, GML, K7, ns-2, BonnMotion, SUMO or GPX.",
        show_default=False,
    ),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="positions, links, trace, netjson, meshviewer, node-link, graphml, gml or movement. "
        "Default: by content.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=MEANING",
        help="What a column means, such as weight=delivery, 1=source or 't=time (ms)'. Repeatable.",
    ),
]
Coordinates = Annotated[
    str | None,
    typer.Option(
        "--coordinates", metavar="KIND", help="degrees (x is longitude) or plane. Default: by name."
    ),
]
MissedRounds = Annotated[
    str | None,
    typer.Option(
        "--missed-rounds",
        metavar="RULE",
        help="In a trace, a receiver that misses a round gets zero, or can hold its last sample.",
    ),
]
Dialect = Annotated[
    str | None,
    typer.Option(
        "--dialect", metavar="NAME", help="Who wrote ns-2 commands: ns-2, core, sumo or bonnmotion."
    ),
]
Wired = Annotated[bool, typer.Option("--wired", help="Take every link that names no radio for a wire.")]
Layout = Annotated[
    Literal["line", "grid", "random"],
    typer.Argument(metavar="LAYOUT", help="line, grid or random.", show_default=False),
]
Nodes = Annotated[str, typer.Option("--nodes", metavar="N", help="How many nodes: 2 to 10,000.")]
Degree = Annotated[
    str | None,
    typer.Option("--degree", metavar="N", help="For random: the mean number of neighbours. Default: 8."),
]
Flows = Annotated[
    str | None,
    typer.Option("--flows", metavar="N", help="How many demands, of two commodities each. Default: up to 4."),
]


def import_network(
    path: File,
    out: Out,
    file_format: Format = None,
    columns: Columns = None,
    coordinates: Coordinates = None,
    missed_rounds: MissedRounds = None,
    dialect: Dialect = None,
    wired: Wired = False,
    seed: Seed = "1",
    as_json: options.Json = False,
) -> None:
    """Make a runnable scenario of a network or movement file."""
    from dwcnc.importing.building import build, check_free, save
    from dwcnc.importing.choices import Choices, parse_columns
    from dwcnc.importing.detection import read_network

    seed_number = whole_number("--seed", seed, 0, limits.MAX_SEED)
    check_free(out)
    network = read_network(
        path, Choices(file_format, parse_columns(columns or ()), coordinates, missed_rounds, dialect, wired)
    )
    new = build(network, f"Imported from {path.name} ({network.format}).", seed_number, folder=out.parent)
    save(new, out)
    _report(network, new, out, as_json, read=True)


def generate(
    layout: Layout,
    nodes: Nodes,
    out: Out,
    degree: Degree = None,
    flows: Flows = None,
    seed: Seed = "1",
    as_json: options.Json = False,
) -> None:
    """Write a seeded scenario on a line, a grid or a random geometric network."""
    from dwcnc.importing import generating
    from dwcnc.importing.building import build, check_free, save

    count = whole_number("--nodes", nodes, 2, limits.MAX_NODES)
    seed_number = whole_number("--seed", seed, 0, limits.MAX_SEED)
    most_flows = min(count, limits.MAX_COMMODITIES // 2)
    flow_count = None if flows is None else whole_number("--flows", flows, 1, most_flows)
    if degree is not None and layout != "random":
        raise InputError(f"--degree is for random networks; in a {layout}, nodes link to those next to them")
    neighbours = generating.USUAL_DEGREE
    if degree is not None:
        neighbours = whole_number("--degree", degree, generating.LEAST_DEGREE, generating.MOST_DEGREE)
    check_free(out)
    if layout == "random":
        network = generating.scattered(count, neighbours, seed_number)
    else:
        network = generating.line(count) if layout == "line" else generating.grid(count)
    given = {"nodes": count, "degree": degree and neighbours, "flows": flow_count, "seed": seed_number}
    command = " ".join(f"--{name} {value}" for name, value in given.items() if value is not None)
    new = build(network, f"Made by: dwcnc generate {layout} {command}", seed_number, flow_count)
    save(new, out)
    _report(network, new, out, as_json, read=False)


def _report(network: SourceGraph, new: NewScenario, out: Path, as_json: bool, read: bool) -> None:
    """`read` says whether the network came from a file."""
    counts = {"nodes": len(new.scenario.nodes), "links": new.links, "flows": len(new.scenario.demands)}
    if network.choices.wired or new.wires:
        counts["wires"] = new.wires
    if as_json:
        source = {"format": network.format, "nodes_read": len(network.nodes), "pairs_read": network.pairs()}
        notes = {"assumed": network.assumed, **({"left_out": network.left_out} if read else {})}
        print_json({"path": str(out.absolute()), **(source if read else {}), **counts, **notes})
        return
    pairs = "" if network.links is None else f"; linked pairs: {network.pairs():,}"
    rows = [("Read", f"{network.format}; nodes: {len(network.nodes):,}{pairs}")] if read else []
    wires = f" one-way wires: {new.wires:,};" if "wires" in counts else ""
    sizes = f"nodes: {counts['nodes']:,}; one-way links: {new.links:,};{wires} flows: {counts['flows']:,}"
    rows.append(("Scenario", sizes))
    for label, sentences in (("Assumed", network.assumed), ("Left out", network.left_out)):
        rows += [("" if index else label, sentence) for index, sentence in enumerate(sentences)]
    screen = console()
    screen.print(facts(rows))
    name = str(out) if out.suffix and not str(out).startswith("-") else os.path.join(".", out)  # noqa: PTH118
    screen.print()
    screen.print(plain(f"Wrote {out}. To run it: dwcnc simulate {shlex.quote(name)}"), soft_wrap=True)
