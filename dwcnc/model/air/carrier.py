"""Carrier sense: control and data take time from every node that they would collide with, its *rivals*.

A node's rivals are itself and, on a shared channel, all within two hops. An exchange can outlast its slot, so
each node keeps a *debt*: the airtime that it and its rivals have used, less the time that has passed. What
has begun completes, and a node starts nothing while any of its rivals owes a slot. Times are in slots.
"""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged, allocate, array, ragged, record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.channel import Channel
from dwcnc.scenario.topology import Topology

SENSE = record("awake waited may_report may_send", "has_data control packet wish debt report_debt heard")
"""A node says how long its `control` and its `packet` took in the last slot, the time that it has a `wish` to
report in, and how long it has `waited` for that. It is told the rest. `heard` is all its rivals' `control`.
"""
_SLOT = 1 - 1e-9  # less rounding
_REPORT_SHARE = 0.5


class Carrier(NamedTuple):
    """It has no nodes if airtime is not kept."""

    carrier_rules: Array = array("1", record("shared charged knows_links"))
    senses: Array = array("n", SENSE)
    working: Ragged = ragged("n j")  # the links
    spans: Array = array("n", record("first end"))  # of `near`
    near: Array = array("link_end")  # the nodes that each has a link to or from
    rivals: Array = array("n")  # from here on, room to work in
    turns: Array = array("n")
    marks: Array = array("2 n")
    most: Array = array("3 n", float)


_SEEN, _YIELDS = range(2)
_DEBT, _DATA, _SPARE = range(3)


def new_carrier(topology: Topology, channel: Channel, **own: Array | Ragged) -> Carrier:
    """The fast engine puts in its nodes' `own` arrays."""
    nodes = len(topology.nodes) * topology.control.timed
    lengths = {
        "n": nodes,
        "j": channel.links.lengths[:nodes],
        "link_end": 2 * len(topology.links) * (nodes > 0),
    }
    carrier = allocate(Carrier, lengths, **(own if nodes else {}))
    carrier.carrier_rules[0] = topology.air.interference != "none", topology.control.charged, 0
    return carrier


@compiled
def sense(channel: Channel, carrier: Carrier) -> None:
    """Book the last slot, and say who may report and who may send in this one."""
    rules, senses, most = carrier.carrier_rules[0], carrier.senses, carrier.most
    if rules.shared and not rules.knows_links:
        _find_neighbors(channel, carrier)
        rules.knows_links = 1
    for n in range(len(senses)):
        senses[n].heard, most[_DATA, n] = 0.0, senses[n].packet
        senses[n].may_report = senses[n].may_send = senses[n].awake
    for n in range(len(senses)):
        if senses[n].control:
            for rival in carrier.rivals[: _list_rivals(carrier, n)]:
                senses[rival].heard += senses[n].control
    if not rules.charged:
        return
    _most_among_rivals(carrier, _DATA)  # data that overlaps takes the same time
    for n in range(len(senses)):
        own = senses[n]
        most[_DEBT, n] = own.debt = max(own.debt + own.heard + most[_DATA, n] - 1, 0.0)
        own.report_debt, most[_DATA, n] = max(own.report_debt - 1, 0.0), own.has_data
    _most_among_rivals(carrier, _DATA)
    _grant_reports(carrier)
    _most_among_rivals(carrier, _DEBT)
    for n in range(len(senses)):
        senses[n].may_send &= most[_DEBT, n] < _SLOT


@inlined
def _grant_reports(carrier: Carrier) -> None:
    """By the longest wait. One that must wait on holds its rivals back, so that none is starved."""
    senses, most, yields, count = carrier.senses, carrier.most, carrier.marks[_YIELDS], 0
    yields.fill(0)
    for n in range(len(senses)):
        if senses[n].wish:
            carrier.turns[count], count = n - senses[n].waited * len(senses), count + 1
    _sort(carrier.turns[:count])
    for turn in carrier.turns[:count]:
        n = turn % len(senses)
        own, is_clear = senses[n], not yields[n]
        if is_clear:
            rivals = carrier.rivals[: _list_rivals(carrier, n)]
            for rival in rivals:
                is_clear &= max(most[_DEBT, rival], senses[rival].report_debt) < _SLOT
            for rival in rivals:
                yields[rival] |= not is_clear
                most[_DEBT, rival] += own.wish * is_clear
                senses[rival].report_debt += own.wish * is_clear * most[_DATA, rival] / _REPORT_SHARE
        own.may_report = is_clear


@inlined
def _sort(values: Array) -> None:
    """Shell's method, since a step allocates nothing."""
    gap = len(values) // 2
    while gap:
        for end in range(gap, len(values)):
            value, place = values[end], end
            while place >= gap and values[place - gap] > value:
                values[place], place = values[place - gap], place - gap
            values[place] = value
        gap = 1 if gap == 2 else gap * 5 // 11


@inlined
def _list_rivals(carrier: Carrier, n: int) -> int:
    """In `rivals`. Returns how many."""
    rivals, seen, spans, count = carrier.rivals, carrier.marks[_SEEN], carrier.spans, 1
    rivals[0], seen[n] = n, 1
    for place in range(1 + spans[n].end - spans[n].first):  # itself, and then its neighbours
        if count == len(rivals):
            break
        for other in carrier.near[spans[rivals[place]].first : spans[rivals[place]].end]:
            if not seen[other]:
                rivals[count], seen[other], count = other, 1, count + 1
    for rival in rivals[:count]:
        seen[rival] = 0
    return count


@inlined
def _most_among_rivals(carrier: Carrier, row: int) -> None:
    for source, target in ((row, _SPARE), (_SPARE, row)):
        for n in range(len(carrier.senses)):
            most = carrier.most[source, n]
            for other in carrier.near[carrier.spans[n].first : carrier.spans[n].end]:
                most = max(most, carrier.most[source, other])
            carrier.most[target, n] = most


@inlined
def _find_neighbors(channel: Channel, carrier: Carrier) -> None:
    spans, near, seen, counts, first = carrier.spans, carrier.near, carrier.marks[_SEEN], carrier.rivals, 0
    counts.fill(0)
    for n in range(len(spans)):
        counts[n] += channel.degrees[n]
        for j in range(channel.degrees[n]):
            counts[channel.links[n, j].receiver] += 1
    for n in range(len(spans)):
        spans[n].first, spans[n].end, first = first, first, first + counts[n]
    for n in range(len(spans)):
        for j in range(channel.degrees[n]):
            receiver = channel.links[n, j].receiver
            for one, other in ((n, np.int64(receiver)), (np.int64(receiver), n)):
                near[spans[one].end] = other
                spans[one].end += carrier.working[n, j]
    for span in spans:  # each only once
        listed, span.end = near[span.first : span.end], span.first
        for other in listed:
            near[span.end] = other
            span.end, seen[other] = span.end + 1 - seen[other], 1
        for other in near[span.first : span.end]:
            seen[other] = 0
