"""What an agent does: a row of choices, which become its node's decisions.

An environment runs these compiled, and a deployed agent as plain Python.
"""

from typing import NamedTuple

import numpy as np

from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array, array
from dwcnc.jit.calls import call_at
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.policies.graphs import DWCNC
from dwcnc.policies.interface import process, send, transmit
from dwcnc.policies.view import View
from dwcnc.slot.resources import affords


class Mask(NamedTuple):
    """For each choice, in order, the values that can have an effect. Commodity c is 1 + c, and 0 is idle."""

    process: Array = array("0+c")
    processing_level: Array = array("k")
    transmit: Array = array("0+c")
    transmission_level: Array = array("k")
    receivers: Array = array("0+j")  # 1 + j for that link alone, or 0 for all that have a smaller backlog
    wire: Array = array("w 0+c")


PROCESS, PROCESSING_LEVEL, TRANSMIT, TRANSMISSION_LEVEL, RECEIVERS, FIRST_WIRE = range(len(Mask._fields))


class ActionSpace:
    """The form of one network's actions, from the `layout` of its masks."""

    def __init__(self, layout: dict[str, Array]) -> None:
        *single, wires = layout.values()
        self.names = [*Mask._fields[:FIRST_WIRE], *(f"wire {w}" for w in range(len(wires)))]
        self.spans = [slice(each[0], each[-1] + 1) for each in (*single, *wires)]
        """Of each choice, in the vector of a mask."""
        self.counts = np.array([span.stop - span.start for span in self.spans])

    def checked(self, action: object) -> Array:
        """Raises InputError, which names the choice that is wrong."""
        try:
            values = np.asarray(action)
        except ValueError:
            values = np.zeros(0)
        if values.shape != self.counts.shape or values.dtype.kind not in "iuf":
            needed = f"{len(self.names)} whole numbers ({', '.join(self.names)})"
            raise InputError(f"an action is {needed}, got {action!r}")
        for name, value, count in zip(self.names, values.tolist(), self.counts.tolist(), strict=True):
            if not (0 <= value < count and value == int(value)):
                raise InputError(
                    f"the choice `{name}` must be a whole number from 0 to {count - 1}, got {value}"
                )
        return values.astype(np.int64)


@compiled
def mask_all(views: list[View], awake: Array, masks: list[Mask], values: Array) -> None:
    values.fill(0)
    for n in range(len(awake)):
        find_mask(views[n], masks[n], awake[n])


@compiled
def act_all(views: list[View], awake: Array, masks: list[Mask], actions: Array) -> None:
    for n in range(len(awake)):
        if awake[n]:
            act(views[n], masks[n], actions[n])


@inlined
def find_mask(view: View, mask: Mask, awake: bool) -> None:
    """Into zeros. Every choice keeps at least one value, so that a masked draw is always possible."""
    mask.process[0] = mask.transmit[0] = mask.receivers[0] = 1
    can_process = _mask_levels(view, view.processing_cost, mask.processing_level, awake)
    can_transmit, has_link = _mask_levels(view, view.transmission_cost, mask.transmission_level, awake), False
    for j in range(len(view.usable) if can_transmit else 0):
        mask.receivers[1 + j] = view.usable[j]
        has_link |= view.usable[j]
    for c in range(len(view.backlog)):
        if view.backlog[c] > 0:
            mask.process[1 + c], mask.transmit[1 + c] = can_process and view.may_process[c], has_link
    for w in range(len(mask.wire)):
        mask.wire[w, 0] = 1
        if (
            awake
            and w < len(view.wire_usable)
            and view.wire_usable[w]
            and affords(view.charge, view.wire_cost[w])
        ):
            for c in range(len(view.backlog)):
                mask.wire[w, 1 + c] = view.backlog[c] > 0


@inlined
def _mask_levels(view: View, costs: Array, mask: Array, awake: bool) -> bool:
    """Returns whether the node can pay for any."""
    found = False
    for k in range(len(costs) if awake else 0):
        if affords(view.charge, costs[k]):
            mask[k], found = 1, True
    if not found:
        mask[0] = 1
    return found


@inlined
def act(view: View, mask: Mask, action: Array) -> None:
    """A resource stays idle if one of its choices is masked. Copies are made where DWCNC would make them."""
    call_at(view.graph_steps[DWCNC], view)
    c, level = action[PROCESS] - 1, action[PROCESSING_LEVEL]
    if c >= 0 and mask.process[1 + c] and mask.processing_level[level]:
        process(view, level, c)
    c, level, j = action[TRANSMIT] - 1, action[TRANSMISSION_LEVEL], action[RECEIVERS] - 1
    if c >= 0 and mask.transmit[1 + c] and mask.transmission_level[level] and mask.receivers[1 + j]:
        links = view.scratch.ranking
        links[0] = j
        if count := 1 if j >= 0 else _rank_downhill(view, c, links):
            transmit(view, level, c, links[:count])
    for w in range(len(mask.wire)):
        c = action[FIRST_WIRE + w] - 1
        if c >= 0 and mask.wire[w, 1 + c]:
            send(view, w, c)


@inlined
def _rank_downhill(view: View, c: int, links: Array) -> int:
    """As DWCNC forwards: to the receivers that have room and a smaller backlog, the emptiest first."""
    theirs, count = view.heard.backlog, 0
    for j in range(len(view.usable)):
        if view.usable[j] and theirs[j, c] < view.backlog[c]:
            place, count = count, count + 1
            while place and theirs[links[place - 1], c] > theirs[j, c]:
                links[place], place = links[place - 1], place - 1
            links[place] = j
    return count
