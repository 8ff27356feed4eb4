"""The summary's `faults`, and the rows of the two tables that a failure study adds."""

from collections.abc import Iterator, Sequence

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.studies.impact.effects import PHASES, Effect
from dwcnc.studies.impact.planning import loaded
from dwcnc.studies.impact.trials import Trial
from dwcnc.studies.keeping import Columns
from dwcnc.studies.labels import fault_name
from dwcnc.studies.over_time import ALL_FAULTS, NO_FAULTS, band_columns, drawn_of
from dwcnc.studies.rows import Row

DRAWN_ROWS = 120
_NOTHING = dict.fromkeys(("mean", "low", "high"))


def entries(trial: Trial, reference: Trial | None, each_node: bool) -> list[Row]:
    """Faults are paired in their order with those of the `reference`, if it has as many on the same seeds."""
    rows = [_entry(trial, effect) for effect in trial.effects]
    if reference and can_pair(trial, reference):
        against = {"against": reference.sample.setting.label}
        for row, ours, theirs in zip(rows, trial.effects, reference.effects, strict=True):
            row["difference"] = against | ours.less(theirs).figures()
    if not each_node:
        return rows
    ranked = [rows[index] | {"rank": rank} for rank, index in enumerate(_ranking(trial), 1)]
    if not _has_bound(trial):
        return ranked
    from dwcnc.optimum.bound import find_bound

    with loaded(trial.sample.setting) as scenario:
        for row in ranked:
            found = find_bound(scenario, row["targets"]).summary
            row["bound"] = {key: found[key] for key in ("max_load", "min_cost")}
    return ranked


def can_pair(trial: Trial, reference: Trial) -> bool:
    return (trial.seeds, len(trial.effects)) == (reference.seeds, len(reference.effects))


def figure_rows(keys: Sequence[str], entry: Row) -> Iterator[Row]:
    """An entry as rows of faults.csv, one for each figure."""
    place = {key: entry[key] for key in ("case", *keys, "slot")} | {"fault": fault_name(entry)}
    for each in filter(None, (entry, entry["difference"])):
        figures: list[tuple[str, str, Row | None]] = [
            (phase, *item) for phase in PHASES for item in (each[phase] or {}).items()
        ]
        for phase, measure, figure in (
            *figures,
            *(("", key, each[key]) for key in ("lost", "recovery_slots")),
        ):
            what = {"against": each.get("against", ""), "phase": phase, "measure": measure}
            yield {**place, **what, **(figure or _NOTHING)}


def bands(trial: Trial, each_node: bool) -> Iterator[tuple[Row, Columns]]:
    """Parts of over_time.csv."""
    edges, runs = _drawn_edges(trial), [(ALL_FAULTS, trial.struck[0])]
    if each_node:
        runs = [(f"crash {trial.effects[n].episode.targets[0]}", trial.struck[n]) for n in _ranking(trial)]
    for name, totals in [*runs, (NO_FAULTS, trial.calm)]:
        samples = {measure: totals.between(measure, edges) for measure in drawn_of(totals.columns)}
        columns = band_columns(edges[:-1].tolist(), np.diff(edges).tolist(), samples)
        yield trial.sample.place() | {"with": name}, columns


def _entry(trial: Trial, effect: Effect) -> Row:
    episode = effect.episode
    return {
        **trial.sample.place(),
        "slot": episode.slot,
        "kind": episode.event.kind,
        "targets": episode.targets,
        "duration": episode.end and episode.end - episode.slot,
        **effect.figures(),
        "note": effect.recovery.note,
        "difference": None,
        "rank": None,
        "bound": None,
    }


def _has_bound(trial: Trial) -> bool:
    """A run's summary has one where it is cheap to find."""
    summaries = (record.summary for record in trial.sample.records.values() if record and record.summary)
    return next(summaries)["bound"]["max_load"] is not None


def _ranking(trial: Trial) -> list[int]:
    """The nodes, from the one whose crash took most from throughput while it lasted."""
    changes = [(effect.phases["effect"] or {})["throughput"].mean() for effect in trial.effects]
    return sorted(range(len(changes)), key=lambda n: changes[n])


def _drawn_edges(trial: Trial) -> Array:
    """Nearly even rows over the faults and their recovery, with a stretch on either side."""
    edges, first = trial.calm.edges, trial.effects[0].episode.slot
    changes = {slot for each in trial.effects for slot in (each.episode.slot, each.episode.end or edges[-1])}
    last = max((each.episode.end or edges[-1]) + (each.recovery.slots or 0) for each in trial.effects)
    reach = max(last - first, DRAWN_ROWS / 4)
    start = max(first - reach / 2, trial.design.warmup if trial.design.warmup < first else 0)
    stays_out = any(each.recovery.is_late for each in trial.effects)
    end = edges[-1] if stays_out else min(edges[-1], last + reach)
    coarsest = np.diff(edges)[(edges[1:] > start) & (edges[:-1] < end)].max()
    rows = max(1, min(DRAWN_ROWS, int((end - start) / coarsest)))
    even = edges[np.abs(edges - np.linspace(start, end, rows + 1)[:, None]).argmin(axis=1)]
    far = np.abs(even[:, None] - np.array([*changes])).min(axis=1) >= (end - start) / rows / 2
    return np.unique([even[0], *even[far], *changes, even[-1]])
