"""The commands that make many runs: `sweep`, `compare`, `impact`, `plan` and `reproduce`."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich.console import Console
from rich.text import Text

from dwcnc.cli_common import options
from dwcnc.errors import ExitCode, InputError
from dwcnc.results.printing import heading, print_footer
from dwcnc.system.terminal import console, plain, print_json, table, tell

if TYPE_CHECKING:
    from dwcnc.scenario.schema import Scenario
    from dwcnc.studies.runner import Venue
    from dwcnc.studies.showing.tables import Table, Toned
    from dwcnc.studies.stored import Sweep

COMPARED_SEEDS = 5

Over = Annotated[
    list[str] | None,
    typer.Option("--over", metavar="KEY=A,B,C", help="A scenario key and its values. Repeat it for a grid."),
]
Cases = Annotated[
    str | None,
    typer.Option("--cases", metavar="FILE", help="A YAML or JSON file of named sets of overrides."),
]
Policies = Annotated[
    list[Path] | None,
    typer.Option("--policy", metavar="FILE.py", help="Run this file, and use its policy. Repeatable."),
]
Engine = Annotated[
    Literal["fast", "cluster"], typer.Option("--engine", help="That of simulate, or that of run.")
]
Workers = Annotated[int | None, options.count("--workers", "Runs at a time. Default: one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster for the runs.")
]
Out = Annotated[
    Path | None,
    options.out("DIR", "A new or empty folder, or this study's own to resume it. Default: under ./runs."),
]

_STYLES = {"": "", "good": "green", "doubt": "bold yellow", "bad": "bold red", "faint": "dim"}


def _seeds(of: str, default: int) -> Any:
    return options.count("--seeds", f"Seeds for each {of}, from --seed up. Default: {default}.")


def sweep(
    source: options.Source,
    over: Over = None,
    cases: Cases = None,
    seeds: Annotated[int | None, _seeds("setting", 1)] = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: Policies = None,
    app: options.App = None,
    engine: Engine = "fast",
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: options.Json = False,
) -> None:
    """Run a grid of scenario keys, cases and seeds. The same command resumes it."""
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

    from dwcnc.studies.design import make_design
    from dwcnc.studies.grid import parse_grid, read_cases
    from dwcnc.studies.kinds.sweep import run_sweep

    design = make_design(
        scenario,
        parse_grid(over or ()),
        read_cases(cases),
        seeds,
        engine,
        policy,
        overrides=options.changes_of(overrides),
        app=app,
    )
    _carry_out(partial(run_sweep, design), out, workers, scheduler, as_json)


def compare(
    source: options.Source,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="CASE...",
            help="Policies, control presets or names in --cases. Default: all of --cases, or of --policy.",
            show_default=False,
        ),
    ] = None,
    cases: Cases = None,
    over: Over = None,
    seeds: Annotated[int | None, _seeds("case", COMPARED_SEEDS)] = None,
    equal_cost: Annotated[
        bool, typer.Option("--equal-cost", help="Search each case's V until it costs what the first does.")
    ] = False,
    cost: Annotated[
        str | None,
        typer.Option(
            "--cost", metavar="N", help="Search every case's V until it costs this per slot, or as in 50W."
        ),
    ] = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: Policies = None,
    app: options.App = None,
    engine: Engine = "fast",
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: options.Json = False,
) -> None:
    """Set cases side by side on the same draws, against the first."""
    from dwcnc.policies.programs import load_programs
    from dwcnc.studies.design import make_design
    from dwcnc.studies.grid import cases_named, parse_grid, policy_case, read_cases
    from dwcnc.studies.kinds.equal_cost import compare_at_equal_cost
    from dwcnc.studies.kinds.sweep import run_sweep

    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)
    own, programs = read_cases(cases), load_programs(policy or ())
    users = [policy_case(program.policy.name) for program in programs]
    chosen, grid = cases_named(names, users + own) if names else own, parse_grid(over or ())
    if len(chosen) < 2:
        chosen += [case for case in users if case.name not in (each.name for each in chosen)]
    if len(chosen) < 2:
        raise InputError("a comparison needs two or more cases, as in: dwcnc compare paper standard lean")
    design = make_design(
        scenario, grid, chosen, seeds, engine, programs, COMPARED_SEEDS, options.changes_of(overrides), app
    )
    comparison = partial(run_sweep, design, kind="compare")
    if equal_cost or cost is not None:
        comparison = partial(
            compare_at_equal_cost, design, cost=None if cost is None else _per_slot(cost, scenario)
        )
    _carry_out(comparison, out, workers, scheduler, as_json)


def _per_slot(cost: str, scenario: Scenario) -> float:
    from dwcnc.scenario.display import conversion_of
    from dwcnc.scenario.schema.units import COST
    from dwcnc.units import has_unit

    try:
        if not has_unit(cost):
            return float(cost)
        value, dimension = COST.quantity(cost).reading
    except ValueError as error:
        raise InputError(f"--cost: {error}") from None
    conversion = conversion_of(scenario)
    if not (conversion and conversion.costs_are_energy):
        raise InputError("--cost: give a bare number, since not all of the scenario's costs have a unit")
    return float(min(value, Fraction(10) ** 300)) * (
        conversion.slot_seconds if dimension is COST.dimension else 1
    )


def impact(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO|DIR",
            help="A scenario with faults, or a run directory, for the faults that it really had.",
            show_default=False,
        ),
    ],
    each_node: Annotated[
        bool, typer.Option("--each-node", help="Crash every node in turn, and rank them.")
    ] = False,
    over: Over = None,
    cases: Cases = None,
    seeds: Annotated[int | None, _seeds("setting", 20)] = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: Policies = None,
    app: options.App = None,
    engine: Engine = "fast",
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: options.Json = False,
) -> None:
    """Measure what faults do, by running each seed with and without them."""
    from dwcnc.studies.design import make_design
    from dwcnc.studies.grid import parse_grid, read_cases
    from dwcnc.studies.kinds.impact.faults import start_from
    from dwcnc.studies.kinds.impact.paired_sweep import SEEDS, pair_up
    from dwcnc.studies.kinds.impact.study import run_impact

    start = start_from(source)
    scenario = options.load_scenario(start.scenario, overrides, slots=slots, seed=seed, warmup=warmup)
    design = make_design(
        scenario,
        parse_grid(over or ()),
        read_cases(cases),
        seeds,
        engine,
        policy,
        SEEDS,
        options.changes_of(overrides),
        app,
    )
    _carry_out(
        partial(run_impact, pair_up(design, start.logged, each_node)), out, workers, scheduler, as_json
    )


def plan(
    source: options.Source,
    survive: Annotated[
        bool, typer.Option("--survive", help="Also meet the demands without any one of the chosen nodes.")
    ] = False,
    over: Over = None,
    cases: Cases = None,
    seeds: Annotated[int | None, _seeds("choice", 5)] = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: Policies = None,
    app: options.App = None,
    engine: Engine = "fast",
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the candidate nodes that meet the demands at the least total cost."""
    from dwcnc.studies.design import make_design
    from dwcnc.studies.grid import parse_grid, read_cases
    from dwcnc.studies.kinds.plan.study import SEEDS, run_plan

    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)
    grid, changes = parse_grid(over or ()), options.changes_of(overrides)
    design = make_design(scenario, grid, read_cases(cases), seeds, engine, policy, SEEDS, changes, app)
    _carry_out(partial(run_plan, design, survive), out, workers, scheduler, as_json)


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Shorter runs than the paper's million slots: about a minute.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: options.Json = False,
) -> None:
    """Redo the paper's experiments, and set each of its claims beside our value."""
    from dwcnc.studies.kinds.paper import study as paper

    _carry_out(partial(paper.reproduce, quick), out, workers, scheduler, as_json)


def _carry_out(
    study: Callable[[Venue], Sweep],
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Print the result, also a partial one. A failed run makes the exit code 1."""
    from dwcnc.studies.runner import Venue

    def report(result: Sweep) -> None:
        if as_json:
            print_json(result.summary | {"path": str(result.path)})
        else:
            _print(result)
        if result.summary["state"] != "finished":
            tell("Not every run has finished. The same command does the rest, and keeps what is done.")

    try:
        result = study(Venue(out, workers, scheduler, tell, on_stop=report))
    except KeyboardInterrupt:
        raise typer.Exit(ExitCode.INTERRUPTED) from None
    report(result)
    if result.summary["state"] != "finished":
        raise typer.Exit(ExitCode.FAILED)


def _print(result: Sweep) -> None:
    from dwcnc.studies.showing.shown import as_shown
    from dwcnc.studies.showing.tables import KINDS, extent_of

    screen, summary = console(), as_shown(result.summary)
    if not screen.is_terminal:
        screen.width = 10_000  # in a file or a pipe, a row stays on one line
    screen.print(heading(summary, extent_of(summary)))
    for section in KINDS[summary["kind"]].answer(summary, screen.width):
        for each in section.tables:
            screen.print()
            _print_table(screen, each)
        if section.note:
            screen.print()
            screen.print(plain(section.note))
    print_footer(summary["warnings"], result.path)
    if figures := ", ".join(f"{name}.png" for name in summary["figures"]):
        console().print(f"Figures: {figures}, also as PDF")


def _print_table(screen: Console, described: Table) -> None:
    def text(cell: str | Toned) -> Text:
        return plain(cell) if isinstance(cell, str) else Text(cell.text, _STYLES[cell.tone])

    if described.title:
        screen.print(plain(described.title, "bold"))
    for line in described.lines:
        screen.print(plain(f"  {line}"))
    rows = [[*map(text, row)] for row in (described.units, *described.rows) if row]
    screen.print(table(described.headings, rows, described.numbers_from))
