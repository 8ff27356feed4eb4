"""What `import` and `generate` share: the file to write, and the account of what it holds."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dwcnc.cli import options
from dwcnc.cli.output import console, facts, plain, print_json

if TYPE_CHECKING:
    from dwcnc.importing.building import Built
    from dwcnc.importing.network import SourceGraph


Out = Annotated[
    Path,
    typer.Option("--out", metavar="SCENARIO.yaml", parser=options.path, help="A new file for the scenario."),
]
Seed = Annotated[str, typer.Option("--seed", metavar="N", help="Fixes every random choice.")]


def report(network: SourceGraph, built: Built, out: Path, as_json: bool, read: bool) -> None:
    """`read` says whether the network came from a file."""
    counts = {"nodes": len(built.scenario.nodes), "links": built.links, "flows": len(built.scenario.demands)}
    if as_json:
        source = {"format": network.format, "nodes_read": len(network.nodes), "pairs_read": network.pairs()}
        notes = {"assumed": network.assumed, **({"left_out": network.left_out} if read else {})}
        print_json({"path": str(out.absolute()), **(source if read else {}), **counts, **notes})
        return
    pairs = "" if network.links is None else f"; linked pairs: {network.pairs():,}"
    rows = [("Read", f"{network.format}; nodes: {len(network.nodes):,}{pairs}")] if read else []
    rows.append(("Scenario", "nodes: {nodes:,}; one-way links: {links:,}; flows: {flows:,}".format(**counts)))
    for label, sentences in (("Assumed", network.assumed), ("Left out", network.left_out)):
        rows += [("" if index else label, sentence) for index, sentence in enumerate(sentences)]
    screen = console()
    screen.print(facts(rows))
    name = str(out) if out.suffix and not str(out).startswith("-") else os.path.join(".", out)  # noqa: PTH118
    screen.print()
    screen.print(plain(f"Wrote {out}. To run it: dwcnc simulate {shlex.quote(name)}"), soft_wrap=True)
