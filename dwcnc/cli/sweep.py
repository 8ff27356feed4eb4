"""`dwcnc sweep`."""

from functools import partial
from typing import Annotated

from dwcnc.cli import study
from dwcnc.cli_common import options

Seeds = Annotated[int | None, options.count("--seeds", "Seeds for each setting, from --seed up. Default: 1.")]


def sweep(
    source: options.Source,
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
    """Run a grid of scenario keys, cases and seeds. The same command resumes it."""
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

    from dwcnc.studies.cases import read_cases
    from dwcnc.studies.grid import parse_grid
    from dwcnc.studies.plan import make_plan
    from dwcnc.studies.printing import print_sweep
    from dwcnc.studies.sweeps import run_sweep

    plan = make_plan(
        scenario, parse_grid(over or ()), [] if cases is None else read_cases(cases), seeds, engine, policy
    )
    runs = partial(run_sweep, plan)
    study.carry_out(runs, print_sweep, out=out, workers=workers, scheduler=scheduler, as_json=as_json)
