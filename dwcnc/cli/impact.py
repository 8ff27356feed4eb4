"""`dwcnc impact`."""

from functools import partial
from typing import Annotated

import typer

from dwcnc.cli import study
from dwcnc.cli_common import options

Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO|DIR",
        help="A scenario with faults, or a run directory, for the faults that it really had.",
        show_default=False,
    ),
]
Seeds = Annotated[
    int | None, options.count("--seeds", "Seeds for each setting, from --seed up. Default: 20.")
]
EachNode = Annotated[bool, typer.Option("--each-node", help="Crash every node in turn, and rank them.")]


def impact(
    source: Source,
    each_node: EachNode = False,
    over: study.Over = None,
    cases: study.Cases = None,
    seeds: Seeds = None,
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
    """Measure what faults do, by running each seed with and without them."""
    from dwcnc.studies.cases import read_cases
    from dwcnc.studies.grid import parse_grid
    from dwcnc.studies.impact.planning import plan_impact
    from dwcnc.studies.impact.sources import start_from
    from dwcnc.studies.impact.study import run_impact
    from dwcnc.studies.printing import print_impact

    start = start_from(source)
    scenario = options.load_scenario(start.scenario, overrides, slots=slots, seed=seed, warmup=warmup)
    grid, chosen = parse_grid(over or ()), [] if cases is None else read_cases(cases)
    plan = plan_impact(scenario, start.logged, grid, chosen, seeds, engine, policy, each_node)
    runs = partial(run_impact, plan)
    study.carry_out(runs, print_impact, out=out, workers=workers, scheduler=scheduler, as_json=as_json)
