"""Why a deadline costs: a resource pays for a whole slot, but can only serve the data that has arrived.

Take some ages of some flows. What they hold in a slot is at most A, the arrivals of so many earlier slots,
capped at the resource's rate. So a mode that works in a share y of the slots serves at most

    m y + E[(A - m)+]

of them, for every m. The tightest m is the one that A exceeds in a share y of the slots.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse, special

from dwcnc.jit.arrays import Array
from dwcnc.optimum.deadlines.states import States
from dwcnc.optimum.deadlines.steps import Traffic
from dwcnc.optimum.resources import Modes
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Flow

_BROKEN = 1e-6
_RAREST = 1e-9


class Batches:
    """A mode has a set for each age of each traffic, one for all ages of each, and one for all together."""

    def __init__(
        self, traffic: Sequence[Traffic], states: States, modes: Modes, available: Array, is_dear: Array
    ) -> None:
        """By mode: the share of slots in which it is `available`, and whether working in one is dear."""
        uses, laws = states.uses, np.array([np.sum([*map(_law, each.flows)], axis=0) for each in traffic])
        counts = states.is_timed[uses.traffic] & is_dear[uses.mode]
        use, piece = np.nonzero((states.sent >= 0) & counts[:, np.newaxis])
        k, mode, size, youngest, oldest = (each[use] for each in uses)
        amount = np.array([each.rate for each in traffic])[k]
        rate, matrices, columns = modes.widths.sum(axis=1)[mode] * amount / size, [], []
        for key, together in (youngest, False), (0 * k, False), (0 * k, True):
            (of_part, k_of_part, _), part = np.unique([mode, k, key], axis=1, return_inverse=True)
            ages = _largest(part := part.ravel(), oldest) + _largest(part, -youngest) + 1
            own = np.unique(of_part, return_inverse=True)[1] if together else np.arange(len(ages))
            steady, poisson = (np.bincount(own, ages * each) for each in laws[k_of_part, :2].T)
            steady += np.bincount(own, laws[k_of_part, 2])
            matrices.append(states.matrix(own[part], states.sent[use, piece], amount, len(steady)))
            columns.append([_largest(own[part], mode), _largest(own[part], rate), steady, poisson])
        served, facts = sparse.vstack(matrices, "csr"), np.hstack(columns)
        members = served.indices[served.indptr[:-1]], np.diff(served.indptr)
        distinct = np.unique([*facts, *members], axis=1, return_index=True)[1]
        useful = np.sort(distinct[facts[2, distinct] < facts[1, distinct]])  # others always fill a slot
        self._served, self._mode = served[useful], facts[0, useful].astype(int)
        self._rate, self._steady, self._poisson = facts[1:, useful]
        self._available = available[self._mode]

    def cuts(self, values: Array | None) -> tuple[Any, float, Array]:
        """The rows that these values of the variables break, with their limits. Without, one for each set."""
        time = self._available / 2 if values is None else values[self._mode]
        rarity = np.clip(time / self._available, _RAREST, 1 - _RAREST)
        count = np.ceil(special.pdtrik(1 - rarity, np.maximum(self._poisson, _RAREST))) * (self._poisson > 0)
        most = np.minimum(self._steady + np.nan_to_num(count), self._rate)
        beyond = self._available * (self._mean_above(most) - self._mean_above(self._rate))
        unit = np.minimum(self._steady + self._poisson, self._rate)
        excess = 1.0 if values is None else (self._served @ values - most * time - beyond) / unit
        broken = np.flatnonzero((excess > _BROKEN) & (most < self._rate))
        shape = len(broken), self._served.shape[1]
        slots = sparse.csr_array((most[broken], (np.arange(len(broken)), self._mode[broken])), shape)
        return (
            (self._served[broken] - slots).multiply(1 / unit[broken, np.newaxis]),
            -np.inf,
            (beyond / unit)[broken],
        )

    def _mean_above(self, level: Array) -> Array:
        """E[(A - level)+], without the cap."""
        more, mean = level - self._steady, self._poisson
        at_least = np.where(more >= 1, special.pdtrc(np.maximum(np.floor(more) - 1, 0), mean), 1)
        return np.asarray(np.maximum(mean * at_least - more * special.pdtrc(np.floor(more), mean), 0))


def share_alive(traffic: Traffic) -> float:
    """Of the slots, those with arrivals within the last deadline. Below 1 only if all its flows pause."""
    laws = [flow.arrivals for flow in traffic.flows]
    if not (traffic.is_timed and all(law.kind == "onoff" for law in laws)):
        return 1.0
    stays_off = (
        (1 - law.starts_on / CERTAIN) * (1 - law.turns_on / CERTAIN) ** max(traffic.deadline - 1, 0)
        for law in laws
    )
    return 1 - math.prod(stays_off)


def _law(flow: Flow) -> tuple[float, float, float]:
    """A slot's arrivals, as an amount and the mean of a Poisson count. Bursts count as always on.

    Any run of slots may have the third amount on top, since frames come whole.
    """
    law, frames = flow.arrivals, flow.frames
    if law.kind == "poisson":  # whole units vary more than smaller frames do
        return 0.0, flow.rate, 0.0 if not frames or frames.mean <= 1 else math.inf
    if not frames:
        return max(flow.rate, (law.quanta + bool(flow.remainder)) / QUANTA_PER_UNIT), 0.0, 0.0
    sizes = np.array(frames.sizes) / QUANTA_PER_UNIT
    ahead = sizes.cumsum() - sizes.sum() / frames.period * np.array(frames.times)
    return sizes.sum() / frames.period, 0.0, ahead.max() - (ahead - sizes).min()


def _largest(group: Array, values: Array) -> Array:
    found = np.full(group.max(initial=-1) + 1, -np.inf)
    np.maximum.at(found, group, values)
    return found
