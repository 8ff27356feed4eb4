"""Runs the paper's experiments, and stores their figures, their data and the table of claims."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from dwcnc import api
from dwcnc.results.files import write_result
from dwcnc.results.warnings import warnings_of
from dwcnc.studies.design import Setting
from dwcnc.studies.kinds.paper.claims import judge_claims, judge_reading, markdown
from dwcnc.studies.kinds.paper.experiments import (
    READING,
    ByCoding,
    Experiments,
    Findings,
    design_experiments,
    design_reading,
    placement_rows,
)
from dwcnc.studies.measures import OK, Row
from dwcnc.studies.point import Point
from dwcnc.studies.runner import Runner, Venue, run_study
from dwcnc.studies.samples import Sample, tabulate
from dwcnc.studies.stored import Sweep
from dwcnc.studies.warnings import OF_ANY_STUDY

_DATA = ("case", "rate", "policy.v", "flag", "cost", "occupancy", "delay_mean", "delivered")
_LIMITS = ("cost_at_most", "occupancy_at_most")


def reproduce(quick: bool, venue: Venue) -> Sweep:
    design, experiments = design_experiments(quick)
    return run_study("reproduce", design, partial(_study, experiments, quick), venue)


def _study(experiments: Mapping[str, Experiments], quick: bool, runner: Runner) -> dict[str, Any]:
    from dwcnc.studies.kinds.paper.figures import draw_figures

    design, folder, reading = runner.design, runner.folder, design_reading(quick)
    experiments, settings = {**experiments, READING: reading}, [*design.settings, *reading.tradeoff]
    placed = {
        coding: Point(each.placement.scenario, design.seeds[0], tables=("functions",))
        for coding, each in experiments.items()
    }
    runner.run_points(
        [(experiments[coding].placement.label, point) for coding, point in placed.items()]
        + [(setting.label, point) for setting in settings for point in design.points(setting)]
    )
    samples, found = [runner.sample(setting) for setting in settings], {}
    for coding, each in experiments.items():
        record = runner.record(placed[coding])
        samples.append(Sample(each.placement, {placed[coding].seed: record}))
        functions = record.tables["functions"] if record and samples[-1].means["flag"] == OK else []
        tradeoff = [runner.sample(setting).means | _limits(setting) for setting in each.tradeoff]
        if coding == READING:  # its run for placement is also that of its largest V
            tradeoff.append(samples[-1].means | {"case": READING} | _limits(each.placement))
        found[coding] = Findings(
            each.max_rate,
            each.min_cost,
            [runner.sample(setting).means for setting in each.capacity],
            tradeoff,
            placement_rows(coding, functions),
        )
    for name, rows in _data(found).items():
        if rows:
            folder.write_table(name, rows)
    reread = found.pop(READING)
    claims, sensitivity = judge_claims(found), [each._asdict() for each in judge_reading(found, reread)]
    folder.write_table("sensitivity", sensitivity)
    write_result(folder.path / "claims.md", markdown(claims))
    figures = draw_figures(found, reread, quick, folder.path)
    judged = {"claims": [each._asdict() for each in claims], "sensitivity": sensitivity}
    return tabulate(samples) | judged | {"warnings": warnings_of(samples, OF_ANY_STUDY), "figures": figures}


def _limits(setting: Setting) -> Row:
    """Theorem 2's."""
    guarantee = api.bound(setting.scenario).summary["guarantee"]
    return {name: guarantee[name] for name in _LIMITS}


def _data(found: ByCoding) -> dict[str, list[Row]]:
    """What each figure shows."""

    def cut(row: Row, **limit: float) -> Row:
        return {name: row[name] for name in _DATA} | limit

    return {
        "capacity": [cut(row, max_rate=each.max_rate) for each in found.values() for row in each.capacity],
        "tradeoff": [
            cut(row, min_cost=each.min_cost) | {name: row[name] for name in _LIMITS}
            for each in found.values()
            for row in each.tradeoff
        ],
        "placement": [row for each in found.values() for row in each.placement],
    }
