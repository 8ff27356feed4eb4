"""`dwcnc bound`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from dwcnc.cli_common import options
from dwcnc.results.phrases import most_on_time_text
from dwcnc.scenario.display import Display, Scale, display_of
from dwcnc.system.terminal import console, facts, plain, print_json, table
from dwcnc.text import listed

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
    """Find the largest load and the least cost that any policy can reach, and what deadlines allow."""
    from dwcnc.optimum.bound import find_bound

    scenario = options.load_scenario(source, overrides)
    found = find_bound(scenario, without or ())
    summary = found.summary
    if as_json:
        print_json(
            summary | {name: getattr(found, name).to_dict("records") for name in ("links", "functions")}
        )
        return
    screen, display = console(), display_of(scenario)
    absent = f" without {', '.join(summary['without'])}" if summary["without"] else ""
    kind = "the exact optimum" if summary["exact"] else "bounds on the optimum"
    screen.print(Text.assemble(plain(summary["scenario"], "bold"), plain(f"{absent}: {kind}"), "\n"))
    screen.print(facts([*_figures(summary, display.cost), *_guarantee(summary["guarantee"], display)]))
    if summary["max_on_time"] is not None:
        screen.print("\nThose figures and the tables leave out the deadlines. With them:\n")
        screen.print(facts(_with_deadlines(summary, display)))
    for headings, rows in (
        (("Service", "Function", "Processed at"), list(_placement(found.functions))),
        _busiest(found.links, display.rate),
    ):
        if rows:
            screen.print()
            screen.print(table(headings, rows[:MOST_ROWS_SHOWN]))
        if len(rows) > MOST_ROWS_SHOWN:
            screen.print(f"  and {len(rows) - MOST_ROWS_SHOWN:,} more with --json")
    for note in summary["notes"]:
        screen.print()
        screen.print(plain(note, "yellow"))


def _figures(summary: dict[str, Any], costs: Scale) -> Iterator[tuple[str, str]]:
    load, cost, least = f"{summary['load']:g}", summary["min_cost"], summary["min_cost_lower"]
    most, unit = summary["max_load"], costs.fit(least)
    is_one_sided = not summary["exact"] and most == summary["max_load_upper"] and cost == least
    at_most, at_least = ("at most ", "at least ") if is_one_sided else ("", "")
    yield "Largest load", "no limit" if most is None else at_most + _span(most, summary["max_load_upper"])
    if least is None:
        yield "Least cost", f"none: load {load} cannot be carried"
    elif cost is None:
        yield "Least cost", f"at least {least * unit.factor:.6g} {unit.name}, if load {load} can be carried"
    else:
        yield (
            "Least cost",
            f"{at_least}{_span(least * unit.factor, cost * unit.factor)} {unit.name} at load {load}",
        )
    names = list(map(_bottleneck, summary["bottlenecks"]))
    if names:
        yield "Bottlenecks", listed(names, MOST_BOTTLENECKS_SHOWN)


def _with_deadlines(summary: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    sampled = ", from drawn arrivals and links" if summary["max_on_time_error"] else ""
    yield "Most on time", f"at most {most_on_time_text(summary)}{sampled}"
    if (least := summary["min_cost_on_time"]) is None:
        yield "Least cost on time", "none: no policy can meet every `on_time`"
    else:
        unit = display.cost.fit(least)
        yield "Least cost on time", f"at least {least * unit.factor:.6g} {unit.name}"
    tightest = sorted(
        summary["deadlines"], key=lambda each: -(each["least_delay"] or 0) / (each["deadline"] or 1)
    )
    for index, each in enumerate(tightest[:MOST_NODES_SHOWN]):
        time = display.time.text(each["deadline"])
        wanted = f"demands.{each['demand']}: {100 * each['required']:g}% within {time}"
        route = f"; {' → '.join(each['route'])} takes {display.time.text(each['least_delay'])} at best"
        yield "" if index else "Deadlines", wanted + route * bool(each["route"])
    if tightest[MOST_NODES_SHOWN:]:
        yield "", f"and {len(tightest) - MOST_NODES_SHOWN:,} more with --json"
    for index, sentence in enumerate(summary["in_the_way"][:MOST_ROWS_SHOWN]):
        yield "" if index else "In the way", sentence


def _guarantee(limits: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    figures = (("cost", display.cost), ("occupancy", display.data))
    known = [
        f"{name} at most {scale.fit(most).text(most)}"
        for name, scale in figures
        if (most := limits[f"{name}_at_most"]) is not None
    ]
    if known:
        yield "DWCNC's guarantee", ". ".join(filter(None, ["; ".join(known), limits["reason"]]))


def _placement(functions: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    for (service, _, function), rows in functions.groupby(["service", "stage", "function"]):
        ranked = rows.sort_values("share", ascending=False, kind="stable")
        names = [f"{node} ({share:.0%})" for node, share in zip(ranked["node"], ranked["share"], strict=True)]
        yield service, function, listed(names, MOST_NODES_SHOWN)


def _busiest(links: pd.DataFrame, rates: Scale) -> tuple[tuple[str, ...], list[tuple[object, ...]]]:
    totals = links.groupby(["sender", "receiver"], as_index=False, sort=False)[["carried"]].sum()
    unit = rates.fit(*totals["carried"])
    ranked = totals.sort_values("carried", ascending=False, kind="stable")
    rows = [(sender, receiver, unit.number(carried)) for sender, receiver, carried in ranked.to_numpy()]
    return ("Sender", "Receiver", unit.name if rates.units else unit.name.capitalize()), [*rows]


def _span(lower: float, upper: float) -> str:
    return " to ".join(dict.fromkeys(f"{value:.6g}" for value in (lower, upper)))


def _bottleneck(each: dict[str, Any]) -> str:
    from dwcnc.optimum.plan import resource_text

    return f"{resource_text(each)} ({each['share']:.0%})"
