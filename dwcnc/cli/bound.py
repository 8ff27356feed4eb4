"""`dwcnc bound`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from dwcnc import options
from dwcnc.terminal import console, facts, plain, print_json, table
from dwcnc.text import amount, listed

if TYPE_CHECKING:
    import pandas as pd

MOST_BOTTLENECKS_SHOWN = 8
MOST_NODES_SHOWN = 5
MOST_ROWS_SHOWN = 10

Without = Annotated[
    list[str] | None,
    typer.Option("--without", metavar="NODE", help="Leave out a node, and its own flows. Repeatable."),
]


def bound(
    source: options.Source,
    without: Without = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Find the largest load and the least cost that any policy can reach."""
    from dwcnc.optimum.bound import find_bound

    found = find_bound(options.load_scenario(source, overrides), without or ())
    summary = found.summary
    if as_json:
        print_json(
            summary | {name: getattr(found, name).to_dict("records") for name in ("links", "functions")}
        )
        return
    screen = console()
    absent = f" without {', '.join(summary['without'])}" if summary["without"] else ""
    kind = "the exact optimum" if summary["exact"] else "bounds on the optimum"
    screen.print(Text.assemble(plain(summary["scenario"], "bold"), plain(f"{absent}: {kind}"), "\n"))
    screen.print(facts(_figures(summary)))
    for headings, rows in (
        (("Service", "Function", "Processed at"), list(_placement(found.functions))),
        (("Sender", "Receiver", "Units per slot"), list(_busiest(found.links))),
    ):
        if rows:
            screen.print()
            screen.print(table(headings, rows[:MOST_ROWS_SHOWN]))
        if len(rows) > MOST_ROWS_SHOWN:
            screen.print(f"  and {len(rows) - MOST_ROWS_SHOWN:,} more with --json")
    for note in summary["notes"]:
        screen.print()
        screen.print(plain(note, "yellow"))


def _figures(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    load, cost, least = f"{summary['load']:g}", summary["min_cost"], summary["min_cost_lower"]
    most = summary["max_load"]
    yield "Largest load", "no limit" if most is None else _span(most, summary["max_load_upper"])
    if least is None:
        yield "Least cost", f"none: load {load} cannot be carried"
    elif cost is None:
        yield "Least cost", f"at least {least:.6g} per slot, if load {load} can be carried"
    else:
        yield "Least cost", f"{_span(least, cost)} per slot at load {load}"
    names = [f"{each['resource']} of {each['node']} ({each['share']:.0%})" for each in summary["bottlenecks"]]
    if names:
        yield "Bottlenecks", listed(names, MOST_BOTTLENECKS_SHOWN)


def _placement(functions: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    for (service, _, function), rows in functions.groupby(["service", "stage", "function"]):
        ranked = rows.sort_values("share", ascending=False, kind="stable")
        names = [f"{node} ({share:.0%})" for node, share in zip(ranked["node"], ranked["share"], strict=True)]
        yield service, function, listed(names, MOST_NODES_SHOWN)


def _busiest(links: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    totals = links.groupby(["sender", "receiver"], as_index=False, sort=False)[["carried"]].sum()
    for sender, receiver, carried in totals.sort_values("carried", ascending=False, kind="stable").to_numpy():
        yield sender, receiver, amount(carried)


def _span(lower: float, upper: float) -> str:
    return " to ".join(dict.fromkeys(f"{value:.6g}" for value in (lower, upper)))
