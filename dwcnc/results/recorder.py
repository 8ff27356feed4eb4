"""The books of a run. Either engine adds to the tally, and the recorder empties it every few slots."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array, Block
from dwcnc.model.faults.events import Event
from dwcnc.model.network import stages
from dwcnc.results.charge_log import ChargeLog
from dwcnc.results.experiment import FIRST_LENGTH, Experiment
from dwcnc.results.frame_log import FrameLog
from dwcnc.scenario.topology import QUANTA_PER_UNIT
from dwcnc.slot.counters import COUNTERS, CRASH, LOSS_REASONS, Tally, drop, new_delays
from dwcnc.slot.memory import CHARGE, TAG
from dwcnc.slot.rounds import ROUNDS, message_types, rounds_of
from dwcnc.slot.world import axes_of

# With the scenario's limit on offered load, these two keep every sum in a window below 2**63.
LONGEST_WINDOW = 500
MOST_QUEUED_UNITS = 4_000_000_000

MOST_SERIES_ROWS = 4096
_SERIES = (
    "start",  # the row's first slot
    "slots",  # how many it covers; every later field is a sum over them
    "cost",
    "occupancy",  # units of each commodity
    "backlog",  # from here to `lost`: quanta of source data
    *COUNTERS,
    "lost",
    "tag_weight",  # of the tags delivered
    "weighted_delay",
    "on_time",  # the weight of those delivered by their deadline
    "due",  # quanta offered by flows that have a deadline, or the weight of their frames
    "control_messages",
    "unicast_bytes",
)
"""The fields of a row of the time series, which ends in the air bytes of each type of control."""


@dataclass
class _Series:
    """When its rows fill up, neighbours are merged, so that a long run keeps its whole shape."""

    rows: Array
    count: int = 0
    least_slots: float = 0

    def add(self, row: list[float], boundary: int) -> None:
        """Rows are never merged across the slot `boundary`."""
        last = self.rows[self.count - 1]
        if self.count and last[1] < self.least_slots and row[0] != boundary:
            last[1:] += row[1:]
            return
        self.rows[self.count] = row
        self.count += 1
        if self.count == MOST_SERIES_ROWS:
            rows, self.count = self.rows.tolist(), 0
            self.least_slots = 2 * (row[0] + row[1]) / MOST_SERIES_ROWS
            for each in rows:
                self.add(each, boundary)


class Recorder:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.tally = Block(Tally, axes_of(experiment.network))
        self.delays = new_delays(experiment.topology)
        self.frames = FrameLog(experiment.topology, self.delays, experiment.app is not None)
        self.ledger = dict.fromkeys((*COUNTERS, "queued", "lost"), 0)
        """Quanta of source data over the whole run. They can outgrow 64 bits."""
        self.lost_by = dict.fromkeys(LOSS_REASONS, 0)
        self.faults: list[tuple[Event, int]] = []
        """Each event that took effect, with the quanta that it lost."""
        self.charge = np.zeros(experiment.network.batteries.shape, CHARGE)
        """Each node's battery after the last slot. Either engine keeps it up to date."""
        self.charge_log = ChargeLog(experiment.network.batteries)
        self.queued_tags: Array | None = np.zeros(0, TAG)
        """The tags still queued after the last slot. None if the engine has not gathered them."""
        self.queued_cohorts: Array = np.zeros(0, TAG)
        """Those of `slot.cohorts` that were gathered with them."""
        self.final_state: dict[str, Array] = {}
        """What a user's policy keeps, by node id. It is gathered with the tags."""
        self.slots = 0
        """The slots that are in the books."""
        self.warmup = 0
        """The slots that `measured` leaves out: 0 until the run has gone past its warm-up."""
        self.warmup_ends = experiment.warmup
        """The slot at which it is due to end. A fault that nobody planned ends it at once."""
        self._digest = 0
        self._sums = np.zeros(len(self.tally.words))
        self._sums_at_warmup = self._sums.copy()
        self.rounds = [ROUNDS[index] for index in rounds_of(experiment.network)]
        """Those that a tally counts, in its order."""
        self.message_types = message_types(experiment.network)
        self._fields = (*_SERIES, *(f"{kind}_air_bytes" for kind in self.message_types))
        self._series = _Series(np.zeros((MOST_SERIES_ROWS, len(self._fields))))
        slots = experiment.slots or FIRST_LENGTH
        self._window = min(LONGEST_WINDOW, max(math.ceil(slots / 2000), min(10, math.ceil(slots / 100))))
        counted = stages(experiment.topology)
        self.stage_units: Array = np.array([unit for *_, unit in counted])
        """[stage]: units of that stage's data in one quantum of source data."""
        names = [(service, stage) for service, stage, _ in counted]
        self.stage_names = sorted(set(names))
        """The services and stages that results show."""
        self._first_of_names = [*map(names.index, self.stage_names)]
        sources = experiment.network.sources.values
        is_timed, is_framed = self.delays.deadlines[sources["flow"]] >= 0, sources["rows"] > 0
        self._timed_fluid, self._timed_frames = is_timed & ~is_framed, is_timed & is_framed

    @property
    def digest(self) -> str:
        return f"{self._digest:016x}"

    @property
    def series(self) -> Array:
        return self._series.rows[: self._series.count].view([(name, float) for name in self._fields]).ravel()

    @property
    def measured_series(self) -> Array:
        """Its rows after `warmup`."""
        rows: Array = self.series[self.series["start"] >= self.warmup]
        return rows

    def by_name(self, amounts: Array) -> Array:
        """From a tally's stages, on the last axis, to the `stage_names`."""
        sums: Array = np.add.reduceat(amounts, self._first_of_names, axis=-1)
        return sums

    def whole(self) -> Tally:
        """The tally of all slots, as floats."""
        return self.tally.name_sums(self._sums)

    def committed(self) -> Tally:
        """The same, with the window that is open."""
        return self.tally.name_sums(self._sums + self.tally.words)

    def balances(self) -> bool:
        return (
            self.ledger["admitted"] == self.ledger["delivered"] + self.ledger["queued"] + self.ledger["lost"]
        )

    def measured(self) -> Tally:
        """The tally of the slots after `warmup`, as floats. `delays` covers the same slots."""
        return self.tally.name_sums(self._sums - self._sums_at_warmup)

    def open_window(self) -> int:
        """Get ready for more slots, and return the slot before which `close_window` is due at the latest."""
        warmup, slots = self.warmup_ends, self.experiment.slots
        if self.slots == warmup != self.warmup:
            self._measure_from_here()
        ends = [(self.slots // self._window + 1) * self._window, warmup, slots or 0]
        return min(end for end in ends if end > self.slots)

    def close_window(self, end: int, queued: int) -> None:
        """Book the tally of the slots before `end`, after which `queued` quanta are in the network."""
        if end == self.slots:
            return
        tally, ledger = self.tally.arrays, self.ledger
        counts = {name: int(tally.counters[name].sum()) for name in COUNTERS} | {
            "lost": int(tally.lost.sum())
        }
        ledger |= {name: ledger[name] + count for name, count in counts.items()} | {"queued": queued}
        for reason, quanta in zip(LOSS_REASONS, tally.lost.sum(axis=0).tolist(), strict=True):
            self.lost_by[reason] += quanta
        self._digest = (self._digest + int(tally.digest.sum())) % 2**64
        self._series.add(self._series_row(end, counts), self.warmup_ends)
        self.charge_log.add(end, self.charge)
        self._sums += self.tally.words
        self.tally.words.fill(0)
        self.delays.recent.fill(0)
        self.slots, self.queued_tags, self.final_state = end, None, {}
        if self.experiment.unsettled == "filling":  # its warm-up never ends
            self._measure_from_here()
        if not self.balances():
            raise Error(f"the ledger does not balance before slot {end}, which is a bug in dwcnc: {ledger}")
        if queued > MOST_QUEUED_UNITS * QUANTA_PER_UNIT:
            raise Error(
                f"stopped after {end:,} slots with more than {MOST_QUEUED_UNITS:,} source units queued, "
                "the most that dwcnc counts exactly: the network is overloaded, so lower `load`"
            )

    def keep_queued(self, tags: Array) -> None:
        """What the nodes hold after the last slot."""
        tags = np.concatenate([tags, self.frames.queued_tags()])
        self.queued_tags, self.queued_cohorts = tags[tags["flow"] >= 0], tags[tags["flow"] < 0]
        self.queued_cohorts["flow"] = ~self.queued_cohorts["flow"]

    def keep_state(self, rows: Array) -> None:
        """Each node's `view.state`, after the last slot."""
        if self.experiment.program and rows.size:
            ids = (node.id for node in self.experiment.topology.nodes)
            self.final_state = dict(zip(ids, rows.copy(), strict=True))

    def book_fault(self, event: Event, queued: Sequence[int]) -> None:
        """Note an event, before its slot. `queued` is the quanta at each node that it crashed."""
        self.faults.append((event, sum(queued)))
        if self._ends_warmup(event):
            self.warmup_ends = event.slot
            self._measure_from_here()
        for n, quanta in zip(event.crashed, queued, strict=True):
            drop(self.tally.arrays, n, CRASH, quanta)

    def save(self) -> dict[str, Array]:
        """All that is in the books, but for the events of `faults`."""
        series, losses = self._series, [lost for _, lost in self.faults]
        facts = (
            self.slots,
            self.warmup,
            self._digest,
            self.ledger,
            self.lost_by,
            series.count,
            series.least_slots,
        )
        books = {"books": np.array(json.dumps(facts)), "losses": np.array(losses, np.int64)}
        return self._arrays() | books | self.frames.save()

    def restore(self, saved: Mapping[str, Array], events: Sequence[Event]) -> None:
        for name, each in self._arrays().items():
            each[:] = saved[name]
        self.frames.restore(saved)
        series, facts = self._series, json.loads(saved["books"].item())
        self.slots, self.warmup, self._digest, self.ledger, self.lost_by, series.count, series.least_slots = (
            facts
        )
        self.faults, self.queued_tags = list(zip(events, saved["losses"].tolist(), strict=True)), None
        self.warmup_ends = next((each.slot for each in events if self._ends_warmup(each)), self.warmup_ends)

    def _ends_warmup(self, event: Event) -> bool:
        return event.is_timed and event.origin != "scenario" and event.slot < self.warmup_ends

    def _measure_from_here(self) -> None:
        self.warmup = self.delays.since[0] = self.slots
        self._sums_at_warmup = self._sums.copy()
        self.delays.histogram.fill(0)
        self.delays.flows.fill(0)
        self.frames.measure_anew()

    def _arrays(self) -> dict[str, Array]:
        sums = {"tally": self.tally.words, "sums": self._sums, "sums_at_warmup": self._sums_at_warmup}
        return (
            sums | {"series": self._series.rows, "charge_log": self.charge_log.rows} | self.delays._asdict()
        )

    def _series_row(self, end: int, counts: dict[str, int]) -> list[float]:
        tally, network, recent = self.tally.arrays, self.experiment.network, self.delays.recent[0]
        backlog, air = tally.backlog.sum(axis=0), tally.air["bytes"].sum(axis=0)
        return [
            self.slots,
            end - self.slots,
            (tally.busy * network.costs).sum(),
            (backlog * self.stage_units).sum(),
            backlog.sum(),
            *counts.values(),
            *recent.tolist(),
            tally.offered.values[self._timed_fluid].sum() + tally.tagged.values[self._timed_frames].sum(),
            tally.unicast["messages"].sum(),
            tally.unicast["bytes"].sum(),
            *(air[rounds].sum() for rounds in self.message_types.values()),
        ]
