"""Takes a study from its design to its stored result, running only the points that it does not have yet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dwcnc.errors import Error
from dwcnc.results.experiment import Length
from dwcnc.results.lock import hold_lock
from dwcnc.results.phrases import loss_shares, losses_text
from dwcnc.results.warnings import warnings_of
from dwcnc.scenario.display import PLAIN, Display
from dwcnc.scenario.reading.quantities import whole_slots
from dwcnc.studies.design import Design, Setting
from dwcnc.studies.folder import StudyFolder
from dwcnc.studies.point import Point, Record
from dwcnc.studies.pools import Pool, open_pool
from dwcnc.studies.samples import Sample, tabulate
from dwcnc.studies.stored import Sweep, open_sweep
from dwcnc.studies.warnings import OF_ANY_STUDY
from dwcnc.text import counted


@dataclass(frozen=True)
class Venue:
    """Where a study runs and is kept. None of this changes a result."""

    out: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    tell: Callable[[str], None] = lambda line: None
    """Takes each line of progress."""
    on_stop: Callable[[Sweep], None] = lambda partial: None
    """Takes the partial result, before Ctrl-C or an Error is raised."""


class Runner:
    def __init__(self, design: Design, folder: StudyFolder, pool: Pool, tell: Callable[[str], None]) -> None:
        self.design, self.folder, self.tell = design, folder, tell
        self.asked, self._lengths = design, dict[str, Length]()
        self._pool = pool
        self._records: dict[str, Record] = {}

    def find_length(self, settings: Sequence[Setting]) -> None:
        """Make the runs long enough for these too, where they leave that to `auto`."""
        pilots = [(each, self.design.pilot(each)) for each in settings if each.is_auto]
        if due := [pilot for _, pilot in pilots if self.record(pilot) is None]:
            self.tell(f"Finding how long the runs must be, with {counted(len(due), 'pilot run')}")
        self.fetch(due)
        records = {each.label: self._records[pilot.name] for each, pilot in pilots}
        self._lengths |= {label: Length(**each.summary) for label, each in records.items() if each.summary}
        self.design = self.asked.timed(self._lengths)
        if not self.asked.is_auto:  # a study that resumes keeps those that it began with
            self.design = self.design.with_warmups(self.folder.head["warmups"])
        self.folder.head["slots"] = sorted({each.slots for each in self.design.settings})
        self.folder.head["warmups"] = [each.warmup for each in self.design.settings]
        for setting in self.design.settings:
            if (pilot := records.get(setting.label)) and pilot.error:
                self._records |= {point.name: pilot for point in self.design.points(setting)}

    def fetch(self, points: Sequence[Point]) -> list[Record]:
        """Their records, without a word of progress."""
        due = [each for each in points if self.record(each) is None]
        for index, record in self._pool.run(due):
            self._keep(due[index], record)
        return [self._records[each.name] for each in points]

    def _keep(self, point: Point, record: Record) -> None:
        if record.summary:
            self.folder.keep(point, record)
        self._records[point.name] = record

    def run(self, settings: Sequence[Setting]) -> list[Sample]:
        points = [(each.label, point) for each in settings for point in self.design.points(each)]
        self.run_points(points, {each.label: each.display for each in settings})
        return [self.sample(each) for each in settings]

    def run_points(
        self, labelled: Sequence[tuple[str, Point]], displays: Mapping[str, Display] | None = None
    ) -> None:
        """The longest go first, so that no core is left alone with one at the end."""
        distinct = {point.name: (label, point) for label, point in reversed(labelled)}
        due = [each for each in reversed(distinct.values()) if self.record(each[1]) is None]
        due.sort(key=lambda each: -whole_slots(each[1].scenario["slots"], each[1].scenario["units"]))
        done = f" ({len(distinct) - len(due):,} done already)" if len(due) < len(distinct) else ""
        self.tell(f"{counted(len(due), 'run')} to do{done}")
        for count, (index, record) in enumerate(self._pool.run([point for _, point in due]), 1):
            label, point = due[index]
            self._keep(point, record)
            cost = (displays or {}).get(label, PLAIN).cost.brief
            ending = f"cost {cost(record.summary['cost'])}" if record.summary else f"FAILED: {record.error}"
            if record.summary and record.summary.get("fixed_cost"):
                ending += f" + {cost(record.summary['fixed_cost'])} fixed"
            if record.summary and (dropped := losses_text(loss_shares(record.summary))):
                ending += f", with {dropped}"
            self.tell(f"[{count:,}/{len(due):,}] {label}, seed {point.seed}: {ending}")

    def record(self, point: Point) -> Record | None:
        name = point.name
        if name not in self._records and (stored := self.folder.recall(point)):
            self._records[name] = stored
        return self._records.get(name)

    def sample(self, setting: Setting) -> Sample:
        """With whatever has ended so far."""
        return Sample(setting, {point.seed: self.record(point) for point in self.design.points(setting)})

    def any_failed(self) -> bool:
        return any(record.error is not None for record in self._records.values())


Study = Callable[[Runner], dict[str, Any]]
"""Runs the points, draws the figures, and returns the keys of the summary that hold the findings."""


def run_study(
    kind: str, design: Design, study: Study, venue: Venue, aim: object = None, has_pilots: bool = True
) -> Sweep:
    """A failed point raises nothing: it makes the state `failed`, and is tried again on resuming."""
    with open_pool(design.engine, venue.workers, venue.scheduler) as pool:
        folder = StudyFolder.find_or_create(kind, design, aim, venue.out)
        with hold_lock(folder.path):
            runner = Runner(design, folder, pool, venue.tell)
            try:
                venue.tell(f"Running into {folder.path} {pool.describe()}")
                if has_pilots:
                    runner.find_length(design.settings)
                findings = study(runner)
                folder.write("failed" if runner.any_failed() else "finished", findings)
            except (KeyboardInterrupt, Error) as stop:
                samples = [runner.sample(setting) for setting in runner.design.settings]
                findings = tabulate(samples) | {"warnings": warnings_of(samples, OF_ANY_STUDY)}
                folder.write("failed" if isinstance(stop, Error) else "interrupted", findings)
                stop.add_note(f"The finished runs are in {folder.path}. The same call resumes the sweep.")
                venue.on_stop(open_sweep(folder.path))
                raise
    return open_sweep(folder.path)
