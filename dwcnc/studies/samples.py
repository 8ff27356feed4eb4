"""The runs of each setting as rows of a study's tables: their flags, their means, and paired differences."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from dwcnc.studies.design import Setting
from dwcnc.studies.measures import (
    FLAGS,
    MEASURES,
    OK,
    OPTIONAL_MEASURES,
    SUFFIXES,
    WITH_DEADLINES,
    WITH_UNITS,
    Row,
    Summary,
    estimate,
)
from dwcnc.studies.point import Record

LEAST_DELIVERED = 0.98


@dataclass(frozen=True)
class Sample:
    """A setting with the record of each seed. None stands for a run that has not ended."""

    setting: Setting
    records: dict[int, Record | None]

    @cached_property
    def finished(self) -> dict[int, Record]:
        return {seed: each for seed, each in self.records.items() if each and each.summary}

    @cached_property
    def summaries(self) -> list[Summary]:
        """Of the runs that have finished."""
        return [each.summary for each in self.finished.values() if each.summary]

    @cached_property
    def runs(self) -> list[Row]:
        return [self.place() | {"seed": seed} | _run(record) for seed, record in self.records.items()]

    @cached_property
    def means(self) -> Row:
        """Flagged runs are averaged in, and flag the row: to drop them would keep only the lucky seeds."""
        finished = [run for run in self.runs if run["digest"]]
        row = self.place() | _over_seeds(finished, [run["flag"] for run in self.runs])
        if len(finished) == 1:  # one seed has no spread, but the run has an interval of its own
            row |= {end: self.summaries[0]["bound"].get(end) for end in ("gap_low", "gap_high")}
        return row

    def against(self, reference: "Sample") -> Row:
        """The mean of this case less the reference, seed by seed."""
        pairs = list(zip(self.runs, reference.runs, strict=True))
        flags = [_worst([ours["flag"], theirs["flag"]]) for ours, theirs in pairs]
        differences = [
            {
                name: None if None in (ours[name], theirs[name]) else ours[name] - theirs[name]
                for name in MEASURES
            }
            for ours, theirs in pairs
            if ours["digest"] and theirs["digest"]
        ]
        return self.place() | {"against": reference.setting.case} | _over_seeds(differences, flags)

    def place(self) -> Row:
        return {"case": self.setting.case, **self.setting.values}


AnySample = TypeVar("AnySample", bound=Sample)


def paired(samples: Sequence[AnySample]) -> list[tuple[AnySample, AnySample]]:
    """Each sample of a later case, with that of the first case at the same place in the grid."""
    first = [each for each in samples if each.setting.case == samples[0].setting.case]
    return [(each, first[index % len(first)]) for index, each in enumerate(samples[len(first) :])]


def tabulate(samples: Sequence[Sample]) -> dict[str, Any]:
    """The findings that every study has."""
    units = samples[0].setting.units
    bounds = (each["bound"] for sample in samples for each in sample.summaries)
    ignores = list(dict.fromkeys(name for bound in bounds for name in bound.get("ignores", ())))
    return {
        "keys": list(samples[0].setting.values),
        **({"key_units": units} if units else {}),
        **({"bound_ignores": ignores} if ignores else {}),
        "runs": needed_columns([run for sample in samples for run in sample.runs], samples),
        "means": needed_columns([sample.means for sample in samples], samples),
    }


def needed_columns(rows: Sequence[Row], samples: Sequence[Sample]) -> list[Row]:
    """Without the measures of limits, losses, deadlines or airtime, if no run has those."""
    summaries = [each for sample in samples for each in sample.summaries]
    names = [] if any("lifetime" in each or _drops(each) for each in summaries) else [*OPTIONAL_MEASURES]
    names += [] if any("max_on_time" in each["bound"] for each in summaries) else WITH_DEADLINES
    names += [] if any(each["control"].get("airtime") is not None for each in summaries) else WITH_UNITS
    spare = {name + end for name in names for end in SUFFIXES}
    return [{key: cell for key, cell in row.items() if key not in spare} for row in rows]


def _run(record: Record | None) -> Row:
    summary = record.summary if record else None
    measured = summary if summary and summary["cost"] is not None else None
    return {
        "flag": _flag(record),
        **{name: measure.read(measured) if measured else None for name, measure in MEASURES.items()},
        "digest": summary["digest"] if summary else None,
        "warnings": " ".join(summary["warnings"]) or None if summary else None,
        "error": record.error if record else None,
    }


def _flag(record: Record | None) -> str:
    if record is None:
        return "missing"
    if record.summary is None:
        return "failed"
    if record.summary["stable"] is False:
        return "unstable"
    settled = record.summary["settled"] and record.summary["stable"]
    return OK if settled and not _holds_data_back(record.summary) else "unsettled"


def _holds_data_back(summary: dict[str, Any]) -> bool:
    """Queues that stop filling soon after warm-up can pass for settled, and make the run look cheap."""
    if summary["faults"] or _drops(summary) or not summary["offered"]:
        return False
    return bool(summary["throughput"] < LEAST_DELIVERED * summary["offered"])


def _drops(summary: dict[str, Any]) -> bool:
    return bool(summary["ledger"]["lost"] or summary["ledger"]["refused"])


def _worst(flags: Iterable[str]) -> str:
    return min(flags, key=(*FLAGS, OK).index)


def _over_seeds(runs: Sequence[Row], flags: Sequence[str]) -> Row:
    row: Row = {"seeds": len(runs), "flagged": sum(flag != OK for flag in flags), "flag": _worst(flags)}
    for name in MEASURES:
        row[name], row[f"{name}_low"], row[f"{name}_high"] = estimate([run[name] for run in runs])
    return row
