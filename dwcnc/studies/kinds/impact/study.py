"""Runs a failure study, and stores its table of faults and its curves."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from dwcnc.api import Folder, Source, load_with
from dwcnc.jit.arrays import Array
from dwcnc.policies.programs import AppSource, PolicySources
from dwcnc.results.warnings import warnings_of
from dwcnc.scenario.reading.quantities import whole_slots
from dwcnc.scenario.scalars import flag, optional_path
from dwcnc.studies.design import loaded, make_design
from dwcnc.studies.grid import Cases, Grid, read_cases
from dwcnc.studies.kinds.impact.effects import Effect, PairedSample, Totals
from dwcnc.studies.kinds.impact.faults import start_from
from dwcnc.studies.kinds.impact.paired_sweep import SEEDS, PairedDesign, pair_up
from dwcnc.studies.kinds.impact.warnings import OF_A_FAILURE_STUDY, FailureStudy
from dwcnc.studies.measures import PHASES, Row, Summary, band_columns, drawn_of
from dwcnc.studies.point import Columns, Engine
from dwcnc.studies.runner import Runner, Venue, run_study
from dwcnc.studies.samples import paired, tabulate
from dwcnc.studies.showing.shown import fault_name
from dwcnc.studies.stored import ALL_FAULTS, NO_FAULTS, OVER_TIME, Sweep
from dwcnc.studies.warnings import ERRORS, FAILED

MOST_POINTS = 120
"""Of a curve."""
_NOTHING = dict.fromkeys(("mean", "low", "high"))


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
    app: AppSource | None = None,
    engine: Engine = "fast",
    workers: int | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
) -> Sweep:
    """Run each of `seeds` seeds (20) with and without the faults. `summary["faults"]` says what each did.

    `scenario` may be a run directory, for the faults that it really had. `each_node` crashes every node in
    turn instead. The rest is as for `sweep`.
    """
    each_node = flag("each_node", each_node)
    venue, start = Venue(optional_path("out", out), workers, scheduler), start_from(scenario)
    base = load_with(start.scenario, overrides, slots=slots, seed=seed, warmup=warmup)
    design = make_design(base, over, read_cases(cases), seeds, engine, policy, SEEDS, overrides, app)
    return run_impact(pair_up(design, start.logged, bool(each_node)), venue)


def run_impact(design: PairedDesign, venue: Venue) -> Sweep:
    return run_study(
        "impact", design, partial(_findings, design.each_node), venue, {"each_node": design.each_node}
    )


def _findings(each_node: bool, runner: Runner) -> Summary:
    """Each case is set against the first, as in a sweep. With one case, each place in the grid is."""
    from dwcnc.studies.showing.drawing import draw_over_time

    samples = [PairedSample(**vars(each)) for each in runner.run(runner.design.settings)]
    findings, finished, folder = tabulate(samples), [each for each in samples if each.finished], runner.folder
    pairs = paired(samples) or [(each, samples[0]) for each in samples[1:]]
    pairs = [(ours, theirs) for ours, theirs in pairs if ours.finished and theirs.finished]
    references = {id(ours): theirs for ours, theirs in pairs if ours.pairs_with(theirs)}
    faults = [row for each in finished for row in _faults(each, references.get(id(each)), each_node)]
    if faults:
        folder.write_table("faults", [row for each in faults for row in _csv_rows(findings["keys"], each)])
    folder.write_parts(OVER_TIME, list(_bands(finished, each_node)))
    failures = warnings_of(samples, [FAILED, ERRORS])
    doubts = warnings_of(FailureStudy(finished, pairs, faults), OF_A_FAILURE_STUDY)
    findings |= {"faults": faults, "warnings": failures + doubts}
    return findings | {"figures": draw_over_time(folder.head | findings, folder.path)}


def _faults(sample: PairedSample, reference: PairedSample | None, each_node: bool) -> list[Row]:
    """Its entries in the summary's `faults`."""
    rows = [_entry(sample, effect) for effect in sample.effects]
    if reference:
        for row, ours, theirs in zip(rows, sample.effects, reference.effects, strict=True):
            row["difference"] = {"against": reference.setting.label} | ours.less(theirs).estimates()
    if not each_node:
        return rows
    ranked = [rows[index] | {"rank": rank} for rank, index in enumerate(sample.ranking(), 1)]
    if sample.summaries[0]["bound"]["max_load"] is None:  # a run has a bound where that is cheap to find
        return ranked
    from dwcnc.optimum.bound import find_bound

    with loaded(sample.setting) as scenario:
        for row in ranked:
            found = find_bound(scenario, row["targets"], long_run_only=True).summary
            row["bound"] = {key: found[key] for key in ("max_load", "min_cost")}
    return ranked


def _entry(sample: PairedSample, effect: Effect) -> Row:
    episode = effect.episode
    return {
        **sample.place(),
        "slot": episode.slot,
        "kind": episode.event.kind,
        "targets": episode.targets,
        "duration": episode.end and episode.end - episode.slot,
        **effect.estimates(),
        "note": effect.recovery.note,
        "difference": None,
        "rank": None,
        "bound": None,
    }


def _csv_rows(keys: Sequence[str], fault: Row) -> Iterator[Row]:
    """One for each estimate."""
    place = {key: fault[key] for key in ("case", *keys, "slot")} | {"fault": fault_name(fault)}
    for each in filter(None, (fault, fault["difference"])):
        parts = {phase: each[phase] or {} for phase in PHASES}
        parts[""] = {key: each[key] for key in ("lost", "recovery_slots")}
        for phase, estimates in parts.items():
            for measure, numbers in estimates.items():
                what = {"against": each.get("against", ""), "phase": phase, "measure": measure}
                yield place | what | (numbers or _NOTHING)


def _bands(samples: Sequence[PairedSample], each_node: bool) -> Iterator[tuple[Row, Columns]]:
    """The parts of the table over time. All settings cover the same slots, as far as they ran."""
    spans = [_span(sample) for sample in samples]
    for sample in samples:
        edges = _even_edges(sample, min(start for start, _ in spans), max(end for _, end in spans))
        runs = [(ALL_FAULTS, sample.struck[0])]
        if each_node:
            runs = [
                (f"crash {sample.effects[n].episode.targets[0]}", sample.struck[n]) for n in sample.ranking()
            ]
        for name, totals in [*runs, (NO_FAULTS, sample.calm)]:
            curves = {measure: totals.between(measure, edges) for measure in drawn_of(totals.columns)}
            scenario = sample.setting.scenario
            if hello := scenario["control"].get("hello"):
                period = whole_slots(hello["period"], scenario["units"])
                curves["hello_air_bytes"] = _hello_bytes(totals, edges, period)
            columns = band_columns(edges[:-1].tolist(), np.diff(edges).tolist(), curves)
            yield sample.place() | {"with": name}, columns


def _hello_bytes(totals: Totals, edges: Array, period: int) -> Array:
    """Every seed says hello in the same slots, so a mean over less than a few periods would zigzag."""
    stored = totals.edges
    widths = np.maximum(np.diff(edges), min(4 * period, stored[-1] - stored[0]))
    starts = np.clip((edges[1:] + edges[:-1] - widths) / 2, stored[0], stored[-1] - widths)
    so_far = np.cumsum(totals.between("hello_air_bytes", stored) * np.diff(stored), axis=1)
    sums = [np.diff(np.interp([starts, starts + widths], stored, [0, *each]), axis=0)[0] for each in so_far]
    return np.asarray(np.array(sums) / widths)


def _span(sample: PairedSample) -> tuple[float, float]:
    """The faults and their recovery, with a stretch on either side."""
    slots, first, warmup = int(sample.calm.edges[-1]), sample.setting.start, sample.setting.warmup
    last = max(
        slots if each.recovery.is_late else (each.episode.end or slots) + (each.recovery.slots or 0)
        for each in sample.effects
    )
    reach = max(last - first, MOST_POINTS / 4)
    return max(first - reach / 2, warmup if warmup < first else 0), min(slots, last + reach)


def _even_edges(sample: PairedSample, start: float, end: float) -> Array:
    """Rows of nearly one length, so that noise looks the same throughout. They break at each fault."""
    edges = sample.calm.edges
    end = min(end, edges[-1])
    changes = {slot for each in sample.effects for slot in (each.episode.slot, each.episode.end or edges[-1])}
    coarsest = np.diff(edges)[(edges[1:] > start) & (edges[:-1] < end)].max()
    rows = max(1, min(MOST_POINTS, int((end - start) / coarsest)))
    even = edges[np.abs(edges - np.linspace(start, end, rows + 1)[:, None]).argmin(axis=1)]
    far = np.abs(even[:, None] - np.array([*changes])).min(axis=1) >= (end - start) / rows / 2
    return np.unique([even[0], *even[far], *changes, even[-1]])
