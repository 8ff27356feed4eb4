"""`dwcnc import`."""

from pathlib import Path
from typing import Annotated

import typer

from dwcnc.cli import new_scenario, options

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        parser=options.path,
        help="A table of positions or links, NetJSON, meshviewer, node-link JSON, GraphML, GML or K7.",
        show_default=False,
    ),
]


def import_network(
    path: File, out: new_scenario.Out, seed: new_scenario.Seed = "1", as_json: options.Json = False
) -> None:
    """Make a runnable scenario of a network file."""
    from dwcnc.importing.building import build, check_free, save
    from dwcnc.importing.formats import read_network
    from dwcnc.scenario.limits import MAX_SEED
    from dwcnc.scenario.scalars import whole_number

    seed_number = whole_number("--seed", seed, 0, MAX_SEED)
    check_free(out)
    network = read_network(path)
    built = build(network, f"Imported from {path.name} ({network.format}).", seed_number, folder=out.parent)
    save(built, out)
    new_scenario.report(network, built, out, as_json, read=True)
