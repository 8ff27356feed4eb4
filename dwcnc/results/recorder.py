"""The books of a run. Either engine adds to the tally, and the recorder empties it every few slots."""

import math
from dataclasses import dataclass, field

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.model.faults.events import Event
from dwcnc.model.network import stages
from dwcnc.results.experiment import Experiment
from dwcnc.scenario.topology import QUANTA_PER_UNIT
from dwcnc.slot.delays import new_delays
from dwcnc.slot.memory import MESSAGE_TYPES, TAG, Tally, new_tally

# With the scenario's limit on offered load, these two keep every sum in a window below 2**63.
LONGEST_WINDOW = 500
MOST_QUEUED_UNITS = 4_000_000_000

MOST_SERIES_ROWS = 4096
SERIES = np.dtype(
    [
        (name, np.float64)
        for name in (
            "start",  # the row's first slot
            "slots",  # how many it covers; every later field is a sum over them
            "cost",
            "occupancy",  # units of each commodity
            "backlog",  # from here to `lost`: quanta of source data
            "admitted",
            "delivered",
            "refused",
            "lost",
            "tag_weight",  # of the tags delivered
            "weighted_delay",
            "on_time",  # the weight of those delivered by their deadline
            "due",  # quanta offered by flows that have a deadline
            "control_messages",
            "unicast_bytes",
            *(f"{kind}_air_bytes" for kind in MESSAGE_TYPES),
        )
    ]
)


@dataclass
class Ledger:
    """Quanta of source data over the whole run."""

    admitted: int = 0
    delivered: int = 0
    queued: int = 0
    lost: int = 0
    refused: int = 0

    def balances(self) -> bool:
        return self.admitted == self.delivered + self.queued + self.lost


@dataclass
class _Series:
    """Rows of SERIES. When they fill up, neighbours are merged, so that a long run keeps its whole shape."""

    rows: Array = field(default_factory=lambda: np.zeros((MOST_SERIES_ROWS, SERIES.itemsize // 8)))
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
        self.tally = new_tally(experiment.network)
        self.delays = new_delays(experiment.topology)
        self.ledger = Ledger()
        self.faults: list[tuple[Event, int]] = []
        """Each event that took effect, with the quanta that it lost."""
        self.queued_tags: Array | None = np.zeros(0, TAG)
        """The tags still queued after the last slot. None if the engine has not gathered them."""
        self.slots = 0
        """The slots that are in the books."""
        self.warmup = 0
        """The slots that `measured` leaves out: 0 until the run has gone past its warm-up."""
        self._digest = 0
        self._sums = np.zeros(len(self.tally.words))
        self._sums_at_warmup = self._sums.copy()
        self._series = _Series()
        self._lost_in_window = 0
        slots = experiment.slots or 2000
        self._window = min(LONGEST_WINDOW, max(math.ceil(slots / 2000), min(10, math.ceil(slots / 100))))
        topology = experiment.topology
        units = {(each.service, each.stage): each.scale / QUANTA_PER_UNIT for each in topology.commodities}
        self.stage_units: Array = np.array([units[stage] for stage in stages(topology)])
        """[stage]: units of that stage's data in one quantum of source data."""
        self._has_deadline = self.delays.deadlines[experiment.network.sources["flow"]] >= 0

    @property
    def digest(self) -> str:
        return f"{self._digest:016x}"

    @property
    def series(self) -> Array:
        return self._series.rows[: self._series.count].view(SERIES).ravel()

    def whole(self) -> Tally:
        """The tally of all slots, as floats."""
        return self.tally.name_sums(self._sums)

    def measured(self) -> Tally:
        """The tally of the slots after `warmup`, as floats. `delays` covers the same slots."""
        return self.tally.name_sums(self._sums - self._sums_at_warmup)

    def open_window(self) -> int:
        """Get ready for more slots, and return the slot before which `close_window` is due at the latest."""
        warmup, slots = self.experiment.warmup, self.experiment.slots
        if self.slots == warmup != self.warmup:
            self.warmup = self.delays.since[0] = warmup
            self._sums_at_warmup = self._sums.copy()
            self.delays.histogram.fill(0)
            self.delays.flows.fill(0)
        ends = [(self.slots // self._window + 1) * self._window, warmup, slots or 0]
        return min(end for end in ends if end > self.slots)

    def close_window(self, end: int, queued: int) -> None:
        """Book the tally of the slots before `end`, after which `queued` quanta are in the network."""
        if end == self.slots:
            return
        totals, ledger = self.tally.arrays.totals, self.ledger
        admitted, delivered, refused, lost = (
            int(totals[name].sum()) for name in ("admitted", "delivered", "refused", "lost")
        )
        ledger.lost += lost
        self._lost_in_window += lost
        ledger.admitted += admitted
        ledger.delivered += delivered
        ledger.refused += refused
        ledger.queued = queued
        self._digest = (self._digest + int(totals["digest"].view(np.uint64).sum())) % 2**64
        self._series.add(self._series_row(end, admitted, delivered, refused), self.experiment.warmup)
        self._sums += self.tally.words
        self.tally.words.fill(0)
        self.delays.recent.fill(0)
        self.slots, self._lost_in_window, self.queued_tags = end, 0, None
        if not ledger.balances():
            raise Error(f"the ledger does not balance before slot {end}, which is a bug in dwcnc: {ledger}")
        if queued > MOST_QUEUED_UNITS * QUANTA_PER_UNIT:
            raise Error(
                f"stopped after {end:,} slots with more than {MOST_QUEUED_UNITS:,} source units queued, "
                "the most that dwcnc counts exactly: the network is overloaded, so lower `load`"
            )

    def book_fault(self, event: Event, lost: int) -> None:
        """Note an event at the start of a window, and the quanta that it lost."""
        self.faults.append((event, lost))
        self.ledger.lost += lost
        self.ledger.queued -= lost
        self._lost_in_window += lost

    def _series_row(self, end: int, admitted: int, delivered: int, refused: int) -> list[float]:
        tally, network, recent = self.tally.arrays, self.experiment.network, self.delays.recent[0]
        backlog = tally.backlog.sum(axis=0)
        return [
            self.slots,
            end - self.slots,
            (tally.processing * network.processing_cost).sum()
            + (tally.transmitting * network.transmission_cost).sum(),
            (backlog * self.stage_units).sum(),
            backlog.sum(),
            admitted,
            delivered,
            refused,
            self._lost_in_window,
            *recent.tolist(),
            tally.offered[self._has_deadline].sum(),
            tally.unicast["messages"].sum(),
            tally.unicast["bytes"].sum(),
            *tally.air["bytes"].sum(axis=0),
        ]
