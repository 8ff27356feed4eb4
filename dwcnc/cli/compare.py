"""`dwcnc compare`."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

import typer
from rich.console import Console

from dwcnc import options
from dwcnc.cli import study
from dwcnc.errors import InputError
from dwcnc.results.printing import heading
from dwcnc.terminal import plain, table

SEEDS = 5
BUILTIN_SLOTS = 40_000
"""A built-in's own slots suit a first look at the cluster, and are too few for its queues to settle."""

Seeds = Annotated[
    int | None, options.count("--seeds", f"Seeds for each case, from --seed up. Default: {SEEDS}.")
]


def compare(
    source: options.Source,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="CASE...",
            help="Policies, control presets or names in --cases. Default: all of --cases.",
            show_default=False,
        ),
    ] = None,
    cases: study.Cases = None,
    over: study.Over = None,
    seeds: Seeds = None,
    equal_cost: Annotated[
        bool, typer.Option("--equal-cost", help="Search each case's V until it costs what the first does.")
    ] = False,
    cost: Annotated[
        float | None, typer.Option("--cost", metavar="N", help="Search every case's V until it costs this.")
    ] = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    engine: study.Engine = "fast",
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    out: study.Out = None,
    as_json: options.Json = False,
) -> None:
    """Set cases side by side on the same draws, against the first."""
    from dwcnc.policies.programs import load_program
    from dwcnc.scenario.loading import builtin_names
    from dwcnc.studies.cases import Case, cases_named, read_cases
    from dwcnc.studies.grid import parse_grid
    from dwcnc.studies.plan import make_plan
    from dwcnc.studies.sweeps import compare_at_equal_cost, run_sweep

    if source in builtin_names():
        overrides = [f"slots={BUILTIN_SLOTS}", *(overrides or ())]
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)
    own = [] if cases is None else read_cases(cases)
    program = load_program(policy)
    users = [Case(program.policy.name, {})] if program else []
    chosen, grid = cases_named(names, users + own) if names else own, parse_grid(over or ())
    if len(chosen) < 2:
        raise InputError("a comparison needs two or more cases, as in: dwcnc compare paper standard lean")
    plan = make_plan(
        scenario, grid, chosen, SEEDS if seeds is None and "seed" not in grid else seeds, engine, program
    )
    comparison = partial(run_sweep, plan, kind="compare")
    if equal_cost or cost is not None:
        comparison = partial(compare_at_equal_cost, plan, cost=cost)
    study.carry_out(comparison, _show, out=out, workers=workers, scheduler=scheduler, as_json=as_json)


def _show(screen: Console, summary: dict[str, Any]) -> None:
    """A table for each later case and place in the grid, so that any number of them fits the screen."""
    from dwcnc.studies.labels import extent, row_label

    means, differences = summary["means"], summary["differences"]
    intervals = "; ± gives the 95% interval" if len(summary["seeds"]) > 1 else ""
    screen.print(heading(summary, f"{extent(summary)}, the same for each case{intervals}"))
    places = len(means) - len(differences)
    for index, difference in enumerate(differences):
        first, other = means[index % places], means[places + index]
        headings = ["", row_label(summary, first), row_label(summary, other), "Paired difference", "Change"]
        rows = list(_rows(summary, first, other, difference))
        if summary["matches"]:
            rows.append(["At the target cost", *(_matched(summary, row) for row in (first, other)), "", ""])
        screen.print()
        screen.print(table(headings, rows, numbers_from=1))


def _rows(
    summary: dict[str, Any], first: dict[str, Any], other: dict[str, Any], difference: dict[str, Any]
) -> Iterator[list[object]]:
    from dwcnc.studies.labels import measures_to_show
    from dwcnc.studies.measures import MEASURES

    names = measures_to_show(summary)
    names[1:1] = ["min_cost", "gap"]
    names.insert(names.index("control_air_bytes") + 1, "control_unicast_bytes")
    for name in names:
        change = _change(first[name], difference, name) if MEASURES[name].scale == 1 else ""
        sides = [study.estimate(row, name) for row in (first, other)]
        yield [MEASURES[name].heading, *sides, study.estimate(difference, name, signed=True), change]
    yield ["Flag", study.flag(first), study.flag(other), "", ""]


def _matched(summary: dict[str, Any], row: dict[str, Any]) -> object:
    from dwcnc.studies.labels import is_unmatched

    if all(match["case"] != row["case"] for match in summary["matches"]):
        return "sets it"
    return plain("NO", "bold yellow") if is_unmatched(summary, row) else "yes"


def _change(reference: float | None, difference: dict[str, Any], name: str) -> str:
    """As a share of the first case, unless the interval of the difference holds zero."""
    mean, low, high = (difference[f"{name}{end}"] for end in ("", "_low", "_high"))
    if mean is None or not reference:
        return ""
    if low is not None and low < high and low <= 0 <= high:
        return "within noise"
    share = 100 * mean / reference
    return "none" if not mean else f"{share:+,.0f}%" if abs(share) >= 100 else f"{share:+.3g}%"
