"""Sweeps and comparisons. A comparison is a sweep that may search for V, and is shown side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from dwcnc.api import Folder, Source, load_with
from dwcnc.errors import InputError
from dwcnc.policies.programs import PolicySources
from dwcnc.scenario.scalars import optional_path
from dwcnc.studies.cases import Cases, read_cases
from dwcnc.studies.equal_cost import match_costs
from dwcnc.studies.grid import Grid
from dwcnc.studies.plan import Plan, label, make_plan
from dwcnc.studies.point import Engine
from dwcnc.studies.rows import Row, Sample, needed_columns, paired
from dwcnc.studies.runner import Runner, Venue, run_study, tabulate
from dwcnc.studies.series import write_series
from dwcnc.studies.stored import Sweep
from dwcnc.studies.warnings import find_twins


def sweep(
    scenario: Source,
    *,
    over: Grid | None = None,
    cases: Cases | None = None,
    seeds: int | None = None,
    slots: int | Literal["auto"] | None = None,
    seed: int | None = None,
    warmup: int | None = None,
    overrides: Mapping[str, object] | None = None,
    policy: PolicySources | None = None,
    engine: Engine = "fast",
    workers: int | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
) -> Sweep:
    """Run each case at each place of the grid `over`, on `seeds` seeds, into `out` or under ./runs.

    `over` maps dotted keys to their values. `cases` maps names to overrides, or is a file that does.
    `policy` may be a list of several, which all run.
    A run that fails raises nothing: see `summary["state"]`. After Ctrl-C, the same call resumes.
    """
    venue = Venue(optional_path("out", out), workers, scheduler)
    base = load_with(scenario, overrides, slots=slots, seed=seed, warmup=warmup)
    plan = make_plan(
        base, {} if over is None else over, [] if cases is None else read_cases(cases), seeds, engine, policy
    )
    return run_sweep(plan, venue)


def run_sweep(plan: Plan, venue: Venue, kind: str = "sweep") -> Sweep:
    return run_study(
        kind, plan, lambda runner: _findings(runner, runner.run(runner.plan.settings), []), venue
    )


def compare_at_equal_cost(plan: Plan, venue: Venue, cost: float | None) -> Sweep:
    """At the stated `cost`, or else at that of the first case."""
    if "policy.v" in plan.settings[0].values:
        raise InputError("a comparison at equal cost searches for V, so it cannot have a grid over policy.v")
    if cost is not None and not 0 < cost < math.inf:
        raise InputError(f"cost must be a finite number above 0; got {cost}")
    conversions = [each.conversion for each in plan.settings]
    if len({each.slot_seconds for each in conversions if each and each.costs_are_energy}) > 1:
        raise InputError(
            "equal cost in a slot is not equal power if slots differ: use one units.slot_seconds"
        )
    aim = {"equal_cost": cost}
    return run_study(
        "compare", plan, lambda runner: _findings(runner, *match_costs(runner, cost)), venue, aim
    )


def _findings(runner: Runner, samples: Sequence[Sample], matches: list[Row]) -> dict[str, Any]:
    from dwcnc.studies.plots.drawing import draw_figures, draw_over_time

    findings = tabulate(samples)
    differences = [sample.against(reference) for sample, reference in paired(samples)]
    findings["differences"] = needed_columns(differences, samples)
    findings["matches"] = matches
    grid, units = runner.plan.settings[0].values, runner.plan.settings[0].units
    findings["warnings"][:0] = [
        f"{label(row['case'], {key: row[key] for key in grid}, units)} is NOT at equal cost. {row['note']}"
        for row in matches
        if not row["matched"]
    ]
    findings["warnings"] += find_twins(samples)
    findings["warnings"] += write_series(samples, runner.folder)
    summary, path = runner.folder.head | findings, runner.folder.path
    return findings | {"figures": draw_figures(summary, path) + draw_over_time(summary, path)}
