"""Runs a failure study, and stores its tables and its figure."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from dwcnc.api import Folder, Source, load_with
from dwcnc.errors import InputError
from dwcnc.policies.programs import PolicySources
from dwcnc.scenario.scalars import describe, optional_path
from dwcnc.studies.cases import Cases, read_cases
from dwcnc.studies.grid import Grid
from dwcnc.studies.impact.bands import bands
from dwcnc.studies.impact.entries import can_pair, entries, figure_rows
from dwcnc.studies.impact.planning import ImpactPlan, plan_impact
from dwcnc.studies.impact.sources import start_from
from dwcnc.studies.impact.trials import read_trial
from dwcnc.studies.impact.warnings import impact_warnings
from dwcnc.studies.over_time import OVER_TIME
from dwcnc.studies.point import Engine
from dwcnc.studies.rows import Row, Sample, paired
from dwcnc.studies.runner import Runner, Venue, run_study, tabulate
from dwcnc.studies.stored import Sweep
from dwcnc.studies.warnings import find_failures


def impact(
    scenario: Source,
    *,
    each_node: bool = False,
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
    """Run each of `seeds` seeds (20) with and without the faults. `summary["faults"]` says what each did.

    `scenario` may be a run directory, for the faults that it really had. `each_node` crashes every node in
    turn instead. The rest is as for `sweep`.
    """
    if not isinstance(each_node, bool | np.bool_):
        raise InputError(f"each_node: expected True or False, got {describe(each_node)}")
    venue, start = Venue(optional_path("out", out), workers, scheduler), start_from(scenario)
    base = load_with(start.scenario, overrides, slots=slots, seed=seed, warmup=warmup)
    grid, chosen = {} if over is None else over, [] if cases is None else read_cases(cases)
    plan = plan_impact(base, start.logged, grid, chosen, seeds, engine, policy, bool(each_node))
    return run_impact(plan, venue)


def run_impact(plan: ImpactPlan, venue: Venue) -> Sweep:
    return run_study("impact", plan, _findings, venue, {"each_node": plan.each_node})


def _findings(runner: Runner) -> dict[str, Any]:
    from dwcnc.studies.plots.drawing import draw_over_time

    plan = runner.plan
    assert isinstance(plan, ImpactPlan)
    samples, folder = runner.run(plan.settings), runner.folder
    read = [read_trial(sample, design) for sample, design in zip(samples, plan.designs, strict=True)]
    findings, warnings = tabulate(samples), find_failures(samples)
    faults: list[Row] = []
    for trial, index in zip(read, _references(samples), strict=True):
        if trial:
            reference = None if index is None else read[index]
            faults += entries(trial, reference, plan.each_node)
            if reference and not can_pair(trial, reference):
                ours, theirs = (each.sample.setting.label for each in (trial, reference))
                warnings.append(
                    f"{ours} is not set against {theirs}: they differ in seeds or in number of faults."
                )
    trials = [trial for trial in read if trial]
    if faults:
        folder.write_table("faults", [row for each in faults for row in figure_rows(findings["keys"], each)])
    folder.write_parts(OVER_TIME, list(bands(trials, plan.each_node)))
    findings |= {
        "faults": faults,
        "warnings": [*warnings, *impact_warnings(trials, faults, findings["keys"])],
    }
    return findings | {"figures": draw_over_time(folder.head | findings, folder.path)}


def _references(samples: Sequence[Sample]) -> list[int | None]:
    """For each, the first case at its place in the grid. With one case, the grid's first place."""
    places = len(samples) - len(paired(samples))
    step = places if places < len(samples) else 1
    return [None if index < step else index % step for index in range(len(samples))]
