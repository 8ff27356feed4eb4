"""Theorem 1's conservation of flow, with a queue for each age. Every variable is a long-run mean per slot.

A *state* is a queue of some traffic at an age. Its data waits, is given up, or is sent in one piece of one
mode. What no receiver keeps is then a slot older. Late data that is kept joins the data without a deadline,
whose ages are all one.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dwcnc.jit.arrays import Array
from dwcnc.optimum.deadlines.steps import NO_DEADLINE, Steps, Traffic
from dwcnc.optimum.resources import Modes
from dwcnc.scenario.topology import Topology

_NONE = -1
"""In place of a variable, a row or a traffic."""


def with_lasting(topology: Topology, timed: Sequence[Traffic]) -> list[Traffic]:
    """After the `timed`, a traffic without a deadline for each commodity whose data must be delivered."""
    lasting = defaultdict(list)
    for flow in topology.flows:
        if flow.rate and not flow.drops:
            lasting[flow.commodity].append(flow)
    return [*timed, *(Traffic(flows, NO_DEADLINE) for flows in lasting.values())]


def count_variables(traffic: Sequence[Traffic], steps: Steps, modes: Modes, by_age: bool) -> float:
    """About how many its `States` would have."""
    has_ages = np.array([by_age and each.is_timed for each in traffic])[steps.traffic]
    receivers, pieces = (steps.targets >= 0).sum(axis=1), (modes.widths[steps.mode] > 0).sum(axis=1)
    ages = np.where(has_ages, steps.last - steps.first + 1.0, 1)
    return float(ages @ (1 + pieces + receivers * (receivers > 1)))


class Uses(NamedTuple):
    """[use]: a step at one age, or at all its ages if those are not told apart."""

    traffic: Array
    mode: Array
    size: Array
    """What a unit of its variables takes of the mode's widths."""
    youngest: Array
    oldest: Array


class Hops(NamedTuple):
    """Receiver j of a use keeps this `share` of the `variable`."""

    use: Array
    j: Array
    variable: Array
    share: Array


class States:
    """The first variables are the modes' shares of the slots. The others are shares of their traffic's rate.

    There is a row for each state, and then one for each demand, to which its data comes once it is on time.
    Unless `by_age`, all ages are one, and data only keeps to the steps that some age can take in time.
    """

    def __init__(self, traffic: Sequence[Traffic], steps: Steps, modes: Modes, by_age: bool) -> None:
        self._traffic, self._steps, firsts = traffic, steps, [each.flows[0] for each in traffic]
        self.is_timed = np.array([each.is_timed for each in traffic])
        self._rates = np.array([each.rate for each in traffic])
        lasting = {flow.commodity: k for k, flow in enumerate(firsts) if not self.is_timed[k]}
        self._when_late = np.array([_NONE if flow.drops else lasting[flow.commodity] for flow in firsts])
        required = {flow.demand: flow.data_on_time for k, flow in enumerate(firsts) if self.is_timed[k]}
        numbers = {demand: place for place, demand in enumerate(required)}
        self._demand = np.array([numbers.get(flow.demand, 0) for flow in firsts])
        self.required = np.array([*required.values()])
        self.demand_rates: Array = np.bincount(self._demand, self._rates * self.is_timed)

        self._stride = np.where(self.is_timed & by_age, 1, 2 * NO_DEADLINE)
        k, queue = np.nonzero((steps.earliest <= steps.latest) & ~steps.done)
        place, age, _ = _by_stride(steps.earliest[k, queue], steps.latest[k, queue], self._stride[k])
        k, queue, self.count = k[place], queue[place], len(place)
        self._state_of_age_0 = np.zeros_like(steps.earliest)
        self._state_of_age_0[k, queue] = np.arange(self.count) - age // self._stride[k]
        self._units = np.append(self._rates[k], self.demand_rates)

        self.variables = len(modes.node)
        self._entries: list[Sequence[Array]] = []
        self._add_sending(modes)
        here, older = self._row(k, queue, age), self._row(k, queue, age + 1)
        self._move(self._new(older != here), k, here, older)
        given_up, late = self._new(older == here), self._row(k, queue, np.full_like(age, NO_DEADLINE))
        self._move(given_up, k, here, np.where(self.is_timed[k], late, _NONE))
        self.short = self._new(np.full(len(required), True))
        """[demand]: the share by which it misses its `on_time`."""
        self.excuses = np.append(self.short, given_up[~self.is_timed[k]])
        """With the data that vanishes though it must be delivered. A policy that does its job has none."""

    def matrix(self, row: Array, variable: Array, values: Array | float, rows: int) -> Any:
        return sparse.csr_array((np.full(len(row), values, float), (row, variable)), (rows, self.variables))

    def net_inflow(self) -> Any:
        """[row, variable], as a share of the rate of the row's traffic or demand."""
        row, variable, amount = map(np.concatenate, zip(*self._entries, strict=True))
        return self.matrix(row, variable, amount / self._units[row], len(self._units))

    def arrivals(self) -> Array:
        """[row], likewise."""
        own = [
            (k, flow.source * self._steps.stages, flow.rate)
            for k, each in enumerate(self._traffic)
            for flow in each.flows
            if each.is_timed or flow.deadline is None
        ]
        k, queue, rates = map(np.array, zip(*own, strict=True))
        row = self._row(k, queue, np.zeros_like(k))
        return np.bincount(row[row >= 0], rates[row >= 0], len(self._units)) / self._units

    def _add_sending(self, modes: Modes) -> None:
        steps = self._steps
        step, age, oldest = _by_stride(steps.first, steps.last, self._stride[steps.traffic])
        k, queue, targets = steps.traffic[step], steps.queue[step], steps.targets[step]
        self.uses = Uses(k, steps.mode[step], steps.size[step] * self._rates[k], age, oldest)
        here, older, column = self._row(k, queue, age), self._row(k, queue, age + 1), k[:, np.newaxis]
        reached = self._row(column, targets, (age + steps.slots[step])[:, np.newaxis])
        ends_late = steps.done[column, targets] & (self._when_late[column] != _NONE)
        may_keep = (targets >= 0) & ((reached != _NONE) | ends_late)
        has_choice = may_keep.sum(axis=1) > 1
        self.holds = modes.holds[self.uses.mode] * may_keep[..., np.newaxis]
        """[use, j, piece]"""
        self.sent = self._new((modes.widths[self.uses.mode] > 0) & self.holds.any(axis=1))
        """[use, piece]"""
        self.kept = self._new(may_keep & has_choice[:, np.newaxis])
        """[use, j], where there are several. A lone receiver keeps all that it holds."""
        use, piece = np.nonzero(self.sent >= 0)
        self._move(self.sent[use, piece], k[use], here[use], older[use])
        use, piece = use[~has_choice[use]], piece[~has_choice[use]]
        j = may_keep[use].argmax(axis=1)
        lone = Hops(use, j, self.sent[use, piece], self.holds[use, j, piece])
        use, j = np.nonzero(self.kept >= 0)
        chosen = Hops(use, j, self.kept[use, j], np.ones(len(use)))
        self.hops = use, j, variable, share = Hops._make(map(np.concatenate, zip(lone, chosen, strict=True)))
        self._move(variable, k[use], older[use], reached[use, j], share)

    def _new(self, wanted: Array) -> Array:
        """A variable wherever one is `wanted`."""
        numbers = np.where(wanted, self.variables + wanted.cumsum().reshape(wanted.shape) - 1, _NONE)
        self.variables += int(wanted.sum())
        return numbers

    def _row(self, k: Array, queue: Array, age: Array) -> Array:
        """That to which data comes. It has none if it is dropped, has no way on, or is delivered late."""
        steps = self._steps
        k = np.where(age <= steps.latest[k, queue], k, self._when_late[k])
        state = self._state_of_age_0[k, queue] + age // self._stride[k]
        at_end = np.where(self.is_timed[k], self.count + self._demand[k], _NONE)
        is_gone = (k == _NONE) | (steps.latest[k, queue] < 0)
        return np.where(is_gone, _NONE, np.where(steps.done[k, queue], at_end, state))

    def _move(self, variable: Array, k: Array, out: Array, into: Array, share: Array | float = 1.0) -> None:
        """A unit of each variable takes a `share` of its traffic's rate from one row to another."""
        amount = self._rates[k] * share
        for row, sign in (out, -1), (into, 1):
            counts = (row != _NONE) & (variable != _NONE)
            self._entries.append([each[counts] for each in (row, variable, sign * amount)])


def _by_stride(first: Array, last: Array, stride: Array) -> tuple[Array, Array, Array]:
    """Cut each range of ages at the multiples of its stride. For each part: its range, and its two ends."""
    counts = last // stride - first // stride + 1
    which = np.arange(len(counts)).repeat(counts)
    starts = (np.arange(len(which)) - (counts.cumsum() - counts - first // stride)[which]) * stride[which]
    return which, np.maximum(starts, first[which]), np.minimum(starts + stride[which] - 1, last[which])
