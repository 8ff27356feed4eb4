"""A sweep: every setting on every seed, with each case set against the first."""

import json
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from dwcnc.api import Folder, Source, load_with
from dwcnc.policies.programs import AppSource, PolicySources
from dwcnc.results.warnings import warnings_of
from dwcnc.scenario.scalars import optional_path
from dwcnc.studies.design import Design, make_design
from dwcnc.studies.folder import StudyFolder
from dwcnc.studies.grid import Cases, Grid, label, read_cases
from dwcnc.studies.measures import Row, Summary, band_columns, drawn_of, ratio_samples
from dwcnc.studies.point import Columns, Engine
from dwcnc.studies.runner import Runner, Venue, run_study
from dwcnc.studies.samples import Sample, needed_columns, paired, tabulate
from dwcnc.studies.stored import OVER_TIME, Sweep
from dwcnc.studies.warnings import OF_A_SWEEP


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
    app: AppSource | None = None,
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
    return run_sweep(
        make_design(base, over, read_cases(cases), seeds, engine, policy, overrides=overrides, app=app), venue
    )


def run_sweep(design: Design, venue: Venue, kind: str = "sweep") -> Sweep:
    return run_study(
        kind, design, lambda runner: sweep_findings(runner, runner.run(runner.design.settings)), venue
    )


def sweep_findings(runner: Runner, samples: Sequence[Sample], matches: Sequence[Row] = ()) -> Summary:
    """Also stores the series and the figures. `matches` are the rows of a search for equal cost."""
    from dwcnc.studies.showing.drawing import draw_figures, draw_over_time

    asked = runner.design.settings[0]
    unmatched = [
        f"{label(row['case'], {key: row[key] for key in asked.values}, asked.units)} is NOT at equal cost. "
        + row["note"]
        for row in matches
        if not row["matched"]
    ]
    findings = tabulate(samples) | {
        "differences": needed_columns([ours.against(theirs) for ours, theirs in paired(samples)], samples),
        "matches": list(matches),
        "warnings": [*unmatched, *warnings_of(samples, OF_A_SWEEP)],
    }
    _write_series(samples, runner.folder)
    summary, path = runner.folder.head | findings, runner.folder.path
    return findings | {"figures": draw_figures(summary, path) + draw_over_time(summary, path)}


def _write_series(samples: Sequence[Sample], folder: StudyFolder) -> None:
    """What the runs kept, as the tables of series, of flows, and of bands over time."""
    series, flows = ([_kept(sample, table) for sample in samples] for table in ("series", "flows"))
    folder.write_parts("series", [run for runs in series for run in runs])
    folder.write_parts("flows", [run for runs in flows for run in runs])
    bands = [(sample.place(), _bands(runs)) for sample, runs in zip(samples, series, strict=True) if runs]
    folder.write_parts(OVER_TIME, bands)


def _kept(sample: Sample, table: str) -> list[tuple[Row, Columns]]:
    return [
        (sample.place() | {"seed": seed}, json.loads(record.tables[table]))
        for seed, record in sample.finished.items()
        if table in record.tables
    ]


def _bands(runs: Sequence[tuple[Row, Columns]]) -> Columns:
    first = runs[0][1]
    alike = [columns for _, columns in runs if columns["slots"] == first["slots"]]
    samples = {name: np.array([columns[name] for columns in alike]) for name in drawn_of(first)}
    delays = samples["delay_mean"]
    weights = samples["throughput"] * ~np.isnan(delays)
    samples["delay_mean"] = ratio_samples(np.nan_to_num(delays) * weights, weights)
    return band_columns(first["slot"], first["slots"], samples)
