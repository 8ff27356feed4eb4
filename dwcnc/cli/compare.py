"""`dwcnc compare`."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from dwcnc.cli import study
from dwcnc.cli_common import options
from dwcnc.errors import InputError

if TYPE_CHECKING:
    from dwcnc.scenario.schema import Scenario

SEEDS = 5

Seeds = Annotated[
    int | None, options.count("--seeds", f"Seeds for each case, from --seed up. Default: {SEEDS}.")
]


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
    cases: study.Cases = None,
    over: study.Over = None,
    seeds: Seeds = None,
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
    policy: study.Policies = None,
    engine: study.Engine = "fast",
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    out: study.Out = None,
    as_json: options.Json = False,
) -> None:
    """Set cases side by side on the same draws, against the first."""
    from dwcnc.policies.programs import load_programs
    from dwcnc.studies.cases import cases_named, policy_case, read_cases
    from dwcnc.studies.grid import parse_grid
    from dwcnc.studies.plan import make_plan
    from dwcnc.studies.printing import print_comparison
    from dwcnc.studies.sweeps import compare_at_equal_cost, run_sweep

    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)
    own = [] if cases is None else read_cases(cases)
    programs = load_programs(policy or ())
    users = [policy_case(program.policy.name) for program in programs]
    chosen, grid = cases_named(names, users + own) if names else own, parse_grid(over or ())
    if len(chosen) < 2:
        chosen += [case for case in users if case.name not in (each.name for each in chosen)]
    if len(chosen) < 2:
        raise InputError("a comparison needs two or more cases, as in: dwcnc compare paper standard lean")
    plan = make_plan(
        scenario, grid, chosen, SEEDS if seeds is None and "seed" not in grid else seeds, engine, programs
    )
    comparison = partial(run_sweep, plan, kind="compare")
    if equal_cost or cost is not None:
        comparison = partial(
            compare_at_equal_cost, plan, cost=None if cost is None else _per_slot(cost, scenario)
        )
    study.carry_out(
        comparison, print_comparison, out=out, workers=workers, scheduler=scheduler, as_json=as_json
    )


def _per_slot(cost: str, scenario: Scenario) -> float:
    from dwcnc.results.display import conversion_of
    from dwcnc.scenario.schema.units import COST, has_unit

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
