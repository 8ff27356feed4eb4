"""`dwcnc generate`."""

from enum import StrEnum
from typing import Annotated

import typer

from dwcnc.cli import new_scenario, options
from dwcnc.errors import InputError


class Layout(StrEnum):
    LINE = "line"
    GRID = "grid"
    RANDOM = "random"


Kind = Annotated[Layout, typer.Argument(metavar="LAYOUT", help="line, grid or random.", show_default=False)]
Nodes = Annotated[str, typer.Option("--nodes", metavar="N", help="How many nodes: 2 to 10,000.")]
Degree = Annotated[
    str | None,
    typer.Option("--degree", metavar="N", help="For random: the mean number of neighbours. Default: 8."),
]
Flows = Annotated[
    str | None,
    typer.Option("--flows", metavar="N", help="How many demands, of two commodities each. Default: up to 4."),
]


def generate(
    layout: Kind,
    nodes: Nodes,
    out: new_scenario.Out,
    degree: Degree = None,
    flows: Flows = None,
    seed: new_scenario.Seed = "1",
    as_json: options.Json = False,
) -> None:
    """Write a seeded scenario on a line, a grid or a random geometric network."""
    from dwcnc.importing import generating
    from dwcnc.importing.building import build, check_free, save
    from dwcnc.scenario import limits
    from dwcnc.scenario.scalars import whole_number

    count = whole_number("--nodes", nodes, 2, limits.MAX_NODES)
    seed_number = whole_number("--seed", seed, 0, limits.MAX_SEED)
    most_flows = min(count, limits.MAX_COMMODITIES // 2)
    flow_count = None if flows is None else whole_number("--flows", flows, 1, most_flows)
    if degree is not None and layout != Layout.RANDOM:
        raise InputError(f"--degree is for random networks; in a {layout}, nodes link to those next to them")
    neighbours = generating.USUAL_DEGREE
    if degree is not None:
        neighbours = whole_number("--degree", degree, generating.LEAST_DEGREE, generating.MOST_DEGREE)
    check_free(out)
    if layout == Layout.RANDOM:
        network = generating.scattered(count, neighbours, seed_number)
    else:
        network = generating.line(count) if layout == Layout.LINE else generating.grid(count)
    given = {"nodes": count, "degree": degree and neighbours, "flows": flow_count, "seed": seed_number}
    command = " ".join(f"--{name} {value}" for name, value in given.items() if value is not None)
    built = build(network, f"Made by: dwcnc generate {layout} {command}", seed_number, flow_count)
    save(built, out)
    new_scenario.report(network, built, out, as_json, read=False)
