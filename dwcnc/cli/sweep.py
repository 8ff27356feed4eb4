"""`dwcnc sweep`."""

from functools import partial
from typing import Annotated, Any

from rich.console import Console

from dwcnc import options
from dwcnc.cli import study
from dwcnc.results.printing import heading
from dwcnc.terminal import table
from dwcnc.text import counted

_SHOWN = ("cost", "occupancy", "delay_mean", "delivered")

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
    policy: options.Policy = None,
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
    from dwcnc.studies.sweeps import run_sweep

    plan = make_plan(
        scenario, parse_grid(over or ()), [] if cases is None else read_cases(cases), seeds, engine, policy
    )
    runs = partial(run_sweep, plan)
    study.carry_out(runs, _show, out=out, workers=workers, scheduler=scheduler, as_json=as_json)


def _show(screen: Console, summary: dict[str, Any]) -> None:
    from dwcnc.studies.grid import shown
    from dwcnc.studies.labels import extent
    from dwcnc.studies.measures import MEASURES
    from dwcnc.studies.plan import ONLY_CASE

    means = summary["means"]
    named = any(row["case"] != ONLY_CASE.name for row in means)
    place = ["case", *summary["keys"]] if named else summary["keys"]
    rows = [
        [
            *(shown(row[key]) for key in place),
            study.flag(row),
            *(study.estimate(row, name) for name in _SHOWN),
        ]
        for row in means
    ]
    names, units = [MEASURES[name].title for name in _SHOWN], [MEASURES[name].unit for name in _SHOWN]
    intervals = "; ± gives the 95% interval" if len(summary["seeds"]) > 1 else ""
    screen.print(heading(summary, f"{counted(len(means), 'setting')} on {extent(summary)}{intervals}"))
    screen.print()
    screen.print(table([*place, "Flag", *names], [[""] * (len(place) + 1) + [*units], *rows], len(place) + 1))
