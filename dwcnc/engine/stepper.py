"""The fast engine for a caller who decides, and what each slot did, in all and at each node.

A slot that is open can still be copied, or started again.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Self

import numpy as np

from dwcnc.engine.simulation import Simulator
from dwcnc.jit.arrays import Array, Block, Ragged, cells_of
from dwcnc.jit.compiled import bound, compiled
from dwcnc.jit.pinning import pin
from dwcnc.model.faults.events import Event
from dwcnc.results.experiment import Experiment
from dwcnc.scenario.topology import QUANTA_PER_UNIT
from dwcnc.slot.counters import Tally
from dwcnc.slot.memory import State, World
from dwcnc.slot.world import axes_of

_DECISIONS = (
    "allocations",
    "shares",
    "orders",
    "passed_over",
    "splits",
    "parts",
    "bids_made",
    "bids",
    "offers",
)


@dataclass
class Figures:
    """Amounts are in source units."""

    cost: float
    admitted: float
    refused: float
    delivered: float
    lost: float
    backlog: float
    """After the slot. Data in a wire counts at its receiver."""
    drift: float
    """Lyapunov's: the change in half the sum of the squared queues, each in its commodity's own units."""


FIGURES = [each.name for each in fields(Figures)]
COST, ADMITTED, REFUSED, DELIVERED, LOST, BACKLOG, DRIFT = range(len(FIGURES))


@dataclass
class Step(Figures):
    slot: int
    _ids: list[str] = field(repr=False)
    _rows: list[list[float]] = field(repr=False)

    @cached_property
    def nodes(self) -> dict[str, Figures]:
        return {node: Figures(*row) for node, row in zip(self._ids, self._rows, strict=True)}


@compiled
def measure(world: World, queues: Ragged, tally: Tally, figures: Array) -> float:
    """Fill in a row for each node, and a last one for all, given the `queues` and `tally` before the slot.

    Returns the most that removing one source unit from any of those queues could take off the drift.
    """
    network, commodities, steepest = world.network, len(world.network.unit), 0.0
    figures.fill(0.0)
    for n in range(len(network.nodes)):
        row, now, then = figures[n], world.tally.counters[n], tally.counters[n]
        for r, allocation in enumerate(world.work.allocations[n]):
            row[COST] += network.costs[n, r, allocation.level] if allocation.shares else 0.0
        row[ADMITTED], row[REFUSED] = now.admitted - then.admitted, now.refused - then.refused
        row[DELIVERED] = now.delivered - then.delivered
        for reason in range(tally.lost.shape[1]):
            row[LOST] += world.tally.lost[n, reason] - tally.lost[n, reason]
        for c, unit in enumerate(network.unit):
            before = after = 0
            for q in range(c, len(queues[n]), commodities):
                before, after = before + queues[n, q], after + world.state.queues[n, q]
            row[BACKLOG] += after
            row[DRIFT] += (after - before) * unit * (after + before) * unit / 2
            steepest = max(steepest, before * unit * unit * QUANTA_PER_UNIT)
        for column in range(len(row)):
            figures[-1, column] += row[column]
    for row in figures:
        for column in range(ADMITTED, DRIFT):
            row[column] /= QUANTA_PER_UNIT
    return steepest


class Stepper(Simulator):
    """Before it opens a slot, it keeps the little that opening changes."""

    def __init__(self, experiment: Experiment, logged: Iterable[Event] = ()) -> None:
        super().__init__(experiment, logged)
        self.ids = [node.id for node in experiment.topology.nodes]
        self.is_open = False
        self.recorder.frames.keep_rows()
        self.steepest = 0.0
        """What `measure` returned for the last slot."""
        axes, tags = axes_of(experiment.network), self.state.spans["tags"]
        state, self._tally_before = Block(State, axes), Block(Tally, axes)
        live = self._arrays() | {"tally": self.recorder.tally.words}
        kept = {"state": state.words, "tally": self._tally_before.words, "holds": live["holds"].copy()}
        parts = [("state", slice(tags.start)), ("state", slice(tags.stop, None))]
        parts += [("tally", slice(None)), ("holds", slice(None))]
        self._kept = [(name, part, kept[name][part], live[name][part]) for name, part in parts]
        self._saved: dict[str, Array] | None = None
        """All of the run, if the open slot began with a fault or ended the warm-up."""
        self._figures = np.zeros((len(self.ids) + 1, len(FIGURES)))
        before = pin(state.arrays.queues), pin(self._tally_before.arrays)
        self._measure = bound(measure, pin(self.world), *before, self._figures)

    def place(self, n: int) -> str:
        """For an error."""
        return f"node {self.ids[n]!r} in slot {self.slot}"

    def open(self) -> None:
        """Unless it is open. The slot after the last may be opened too, to be looked at."""
        if self.is_open:
            return
        changes_books = self.slot in (self.timeline.next_change(), self.experiment.warmup)
        self._saved, booked = self.save() if changes_books else None, self.recorder.slots
        for _, _, kept, live in self._kept:
            kept[:] = live
        self._begin()
        if self.recorder.slots != booked:
            self._tally_before.words.fill(0)
        self._halves[0](self.slot)
        self.is_open = True

    def close(self) -> Step:
        """Carry out the decisions of the open slot."""
        self._halves[1](self.slot)
        self.is_open, self.steepest = False, self._measure()
        *rows, total = self._figures.tolist()
        self._reach(self.slot + 1)
        return Step(*total, self.slot - 1, self.ids, rows)  # type: ignore[call-arg, arg-type]

    def forget_decisions(self) -> list[str]:
        """Returns the nodes that had any."""
        shares, bids = self.world.work.allocations["shares"], self.world.work.bids_made
        nodes = [*shares.nonzero()[0].tolist(), *bids.nonzero()[0].tolist()]
        shares.values[:] = bids[:] = 0
        return [self.ids[n] for n in nodes]

    def save(self) -> dict[str, Array]:
        """As things stood before the open slot, if there is one."""
        if self.is_open and self._saved:
            return self._saved
        saved = super().save()
        for name, part, kept, _ in self._kept if self.is_open else ():
            saved[name][part] = kept
        return saved

    def closed_copy(self) -> Self:
        return super().copy()

    def copy(self) -> Self:
        """With the decisions that have been made so far."""
        twin = self.closed_copy()
        if self.is_open:
            twin.open()
            twin.state.words[:] = self.state.words
            for name in _DECISIONS:
                cells_of(getattr(twin.world.work, name))[:] = cells_of(getattr(self.world.work, name))
        return twin

    def narrowed(self, restore: Event) -> Event | None:
        """What a restore would lift, after the faults that this slot already has."""
        timeline = self.experiment.timeline(self._logged)
        timeline.skip_to(self.slot + 1)
        return timeline.narrowed(restore)

    def inject(self, event: Event) -> None:
        """It belongs to this slot, which starts again if it is open."""
        saved, was_open = self.save(), self.is_open
        self._logged.append(event)
        self.timeline, self.is_open = self.experiment.timeline(self._logged), False
        self.restore(saved)
        if was_open:
            self.open()
