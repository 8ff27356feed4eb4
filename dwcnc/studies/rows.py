"""The tables of a study, as rows of plain data: its runs, their means, and differences between cases."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dwcnc.studies.intervals import estimate
from dwcnc.studies.measures import LOSSES, MEASURES, OPTIONAL_MEASURES, SUFFIXES
from dwcnc.studies.plan import Setting
from dwcnc.studies.point import Record

Row = dict[str, Any]

FLAGS = ("unstable", "unsettled", "failed", "missing")
"""What can be wrong with a run. A row over several runs has the first of these that any of them has."""
OK = "ok"
LEAST_DELIVERED = 0.98


@dataclass(frozen=True)
class Sample:
    """A setting with the record of each seed. None stands for a run that has not ended."""

    setting: Setting
    records: dict[int, Record | None]

    @cached_property
    def runs(self) -> list[Row]:
        return [self.place() | {"seed": seed} | _run(record) for seed, record in self.records.items()]

    @cached_property
    def means(self) -> Row:
        """Flagged runs are averaged in, and flag the row: to drop them would keep only the lucky seeds."""
        finished = [run for run in self.runs if run["digest"]]
        row = self.place() | _over_seeds(finished, [run["flag"] for run in self.runs])
        if len(finished) == 1:  # one seed has no spread, but the run has an interval of its own
            bound = next(each.summary["bound"] for each in self.records.values() if each and each.summary)
            row |= {end: bound.get(end) for end in ("gap_low", "gap_high")}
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


def paired(samples: Sequence[Sample]) -> list[tuple[Sample, Sample]]:
    """Each sample of a later case, with that of the first case at the same place in the grid."""
    first = [each for each in samples if each.setting.case == samples[0].setting.case]
    return [(each, first[index % len(first)]) for index, each in enumerate(samples[len(first) :])]


def needed_columns(rows: Sequence[Row], samples: Sequence[Sample]) -> list[Row]:
    """Without the optional measures, unless a run has limits or dropped data."""
    summaries = (each.summary for sample in samples for each in sample.records.values() if each)
    if any("lifetime" in each or _drops(each) for each in summaries if each):
        return list(rows)
    spare = {name + end for name in OPTIONAL_MEASURES for end in SUFFIXES}
    return [{key: cell for key, cell in row.items() if key not in spare} for row in rows]


def losses_of(row: Row) -> dict[str, float]:
    """The share of the offered data that was dropped, by reason."""
    return {reason: row.get(name) or 0.0 for name, reason in LOSSES.items()}


def value(row: Row, name: str) -> float:
    """As people see it: a share is a percentage."""
    return float(row[name] * (MEASURES[name].scale if name in MEASURES else 1))


def values(rows: Sequence[Row], name: str) -> list[float]:
    return [value(row, name) for row in rows if row[name] is not None]


def margin(row: Row, name: str) -> float | None:
    """Half the width of the interval, if there is one."""
    if name not in MEASURES or row[f"{name}_high"] is None:
        return None
    return float((row[f"{name}_high"] - row[name]) * MEASURES[name].scale)


def is_within_noise(difference: Row, name: str) -> bool:
    """Whether the interval of a paired difference holds zero."""
    half = margin(difference, name)
    return bool(half and abs(value(difference, name)) <= half)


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
