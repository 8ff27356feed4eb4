"""What changes in a graph: values add up over a split, and a transmission can serve several consumers.

This step comes first in a slot. It announces the values of data that only turns into other data here. And
for a set of consumers it puts what each receiver would best take in the place of that receiver's report, so
that the other steps need not know of sets.
"""

import math

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.operations import ADDRESS, JOIN, SPLIT, for_consumers, own_copy, waits_at
from dwcnc.policies.adaptive.frames import is_large
from dwcnc.policies.adaptive.memory import PARTS, Report, kept, planned, read, steps, whole
from dwcnc.policies.adaptive.options import BEGUN, NOW, height_of, option_of, softness
from dwcnc.policies.adaptive.values import excess_of
from dwcnc.policies.graphs import best_part, is_barred
from dwcnc.policies.view import View
from dwcnc.scenario.topology import RADIO


@compiled
def value_branches(view: View) -> None:
    rows, s = view.operations, view.scratch
    for c in range(len(rows)):
        s.passes_on[c] = rows[c]["kind"] == ADDRESS or waits_at(rows, c, view.node)
        if waits_at(rows, c, view.node):
            _value_at_site(view, c)
        for j, node in enumerate(view.heard.nodes):
            if waits_at(rows, c, node) and view.heard.backlog[j, c] < math.inf:
                view.heard.backlog[j, c] = 0.0
            elif is_barred(view, j, c):
                read(view, view.heard.report[j]).value[c] = 0.0
    for c in range(len(rows)):  # a set comes after its parts
        if rows[c]["kind"] == ADDRESS:
            _value_over_sites(view, c)
        elif rows[c]["kind"] == SPLIT:
            _split(view, c)
        own = read(view, view.report)
        s.heights[c] = (
            height_of(view, own, view.backlog[c], c, NOW) if own.value[c] else planned(view).stranded[c]
        )
        if rows[c]["in_graph"] and rows[c]["kind"] != JOIN:
            _weigh_receivers(view, c)
    for c in range(len(rows)):
        if rows[c]["kind"] == SPLIT and view.backlog[c] > 0 and len(view.usable) and is_large(view, c):
            _one_receiver_each(view, c)


@inlined
def _cost(report: Report, c: int) -> float:
    return whole(report.value[c]) / PARTS - 1


@inlined
def _announce(view: View, report: Report, c: int, cost: float, like: Report, part: int) -> None:
    """With the hops and times of that part."""
    report.value[c] = steps(int(PARTS * (1 + cost) + 0.5)) if like.value[part] else 0.0
    report.allowance[c], report.hops[c] = like.allowance[part], like.hops[part]
    if planned(view).slack[c]:
        report.time[c], report.least[c] = like.time[part], like.least[part]
        report.claim[c], report.capacity[c] = like.claim[part], like.capacity[part]


@inlined
def _also(view: View, report: Report, c: int, own: Report, part: int) -> None:
    """It is safe when both parts are, and worth moving while either is."""
    report.hops[c] = max(report.hops[c], own.hops[part])
    if planned(view).slack[c]:
        report.time[c], report.least[c] = (
            max(report.time[c], own.time[part]),
            min(report.least[c], own.least[part]),
        )
        report.claim[c] = max(report.claim[c], own.claim[part])
        report.capacity[c] = min(report.capacity[c], own.capacity[part])


@inlined
def _value_at_site(view: View, c: int) -> None:
    """Each part bears its share of what they become."""
    own, joined, scale = read(view, view.report), view.outputs[c, 0].commodity, planned(view).scale
    _announce(view, own, c, _cost(own, joined) * scale[c] / scale[joined], own, joined)


@inlined
def _value_over_sites(view: View, c: int) -> None:
    """The share of a site without a route goes to the next, as it does in the slot."""
    own, sites, cost = read(view, view.report), view.outputs[c], 0.0
    for k in range(len(sites)):
        part, tries = sites[k].commodity, 1
        while not own.value[part] and tries < len(sites):
            part, tries = sites[(k + tries) % len(sites)].commodity, tries + 1
        cost += sites[k].ratio * _cost(own, part)
        if not k:
            _announce(view, own, c, 0.0, own, part)
        elif sites[k].ratio:
            _also(view, own, c, own, part)
    _announce(view, own, c, cost, own, c)


@inlined
def _split(view: View, c: int) -> None:
    """All is split where the copies are worth less than the set, and else what its excess makes dearer.

    A copy without a route is very dear, but does not hold the others up.
    """
    rows, s, own, mine = view.operations, view.scratch, read(view, view.report), kept(view)
    part = own_copy(rows, c, view.node)
    value, s.heights[c] = mine.base[c] + mine.price[c] if mine.allowance[c] else math.inf, math.inf
    height = 0.0
    if not part:
        part, height = best_part(view, c, s.heights, s.heights)
    if height == math.inf:
        return
    one, other = for_consumers(rows, c, part), for_consumers(rows, c, rows[c]["consumers"] - part)
    one, other = (one, other) if own.value[one] else (other, one)
    cost = _cost(own, one) + (_cost(own, other) if own.value[other] else planned(view).stranded[c])
    excess = excess_of(view, c, view.backlog[c] / planned(view).scale[c]) / softness(view)
    s.passes_on[c] = not height or (own.value[one] > 0 and cost <= value)
    if s.passes_on[c]:
        _announce(view, own, c, cost, own, one)
        if own.value[other]:
            _also(view, own, c, own, other)
    fall = math.inf if s.passes_on[c] and height <= cost else (value + excess - height) * softness(view) / 3
    if own.value[one] and fall > 0:
        view.decisions.splits[c]["consumers"] = part
        view.decisions.splits[c]["units"] = fall * planned(view).flow[c] * planned(view).scale[c]


@inlined
def _weigh_receivers(view: View, c: int) -> None:
    """A copy may stay behind only if it goes by radio as well. It then has a free try in the same slot."""
    rows, s, own, mine = view.operations, view.scratch, read(view, view.report), kept(view)
    stays = view.made_backlog
    for j in range(len(view.usable)):
        theirs, weighed = read(view, view.told.report[j]), read(view, view.heard.report[j])
        is_lower = view.usable[j] and (theirs.value[c] < own.value[c] or not own.value[c])
        height = height_of(view, theirs, view.told.backlog[j, c], c, NOW) if view.usable[j] else math.inf
        height = math.inf if is_barred(view, j, c) else height
        s.neighbor_heights[j, c] = height
        if rows[c]["kind"] == SPLIT:
            part, least = best_part(view, c, s.neighbor_heights[j], stays)
            one = for_consumers(rows, c, part)
            if one != c:
                rest = for_consumers(rows, c, rows[c]["consumers"] - part)
                _announce(view, weighed, c, _cost(theirs, one) + stays[rest], theirs, one)
                weighed.hops[c], view.heard.backlog[j, c] = (
                    max(theirs.hops[one], own.hops[rest]),
                    view.told.backlog[j, one],
                )
                if planned(view).slack[c]:
                    weighed.time[c] = max(theirs.time[one], own.time[rest] - _time_to_send(view, rest))
            is_gain = least < math.inf and weighed.value[c] < own.value[c] - steps(PARTS / 2)
            view.decisions.parts[j, c] = part if is_gain else -part
        s.neighbor_heights[j, c] = height if is_lower else math.inf
    stays[c] = math.inf
    if len(view.usable) and mine.allowance[c] and mine.resource[c] == RADIO and not s.passes_on[c]:
        chance = (
            1.0
            if is_large(view, c)
            else mine.rate[c] * planned(view).scale[c] / view.nominal_piece_ends[-1, -1]
        )
        stays[c] = _cost(own, c) - _RIDE * min(chance, 1.0) * max(mine.base[c] - mine.onward[c], 0.0)


_RIDE = 0.9
"""Of that try's worth. The slot lasts as long as the slower copy needs, so it is not quite free."""


@inlined
def _time_to_send(view: View, c: int) -> float:
    """As a report has it: the least by which the node's own time exceeds its receivers'."""
    own, after = read(view, view.report), 0.0
    for j in range(len(view.usable)):
        if view.scratch.neighbor_heights[j, c] < math.inf or view.decisions.parts[j, c] > 0:
            time = read(view, view.heard.report[j]).time[c]
            after = min(after, time - own.time[c])
    return -after


@inlined
def _one_receiver_each(view: View, c: int) -> None:
    """A large frame would go to whichever receiver is nearest, so each consumer has just one."""
    rows, parts, left = view.operations, view.decisions.parts, view.operations[c]["consumers"]
    for j in range(len(view.usable)):
        parts[j, c] = -abs(parts[j, c])
    while left:
        rest = for_consumers(rows, c, left)
        if option_of(view, RADIO, rest, BEGUN, planned(view).slack[c]).value == math.inf:
            return
        j = view.scratch.only[rest]
        part = abs(parts[j, rest]) or left
        parts[j, c], left = part | max(parts[j, c], 0), left & ~part
