"""The table of operations as nodes know it: a row for each commodity, which says what becomes of it next."""

import numpy as np

from dwcnc.jit.arrays import Array, Record, record
from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import Part, Topology, by_node, fewest_hops, joins_ahead

FINAL, FUNCTION, SPLIT, ADDRESS, JOIN = range(5)
"""It is a result for one destination; a function takes it; it has several consumers, and perhaps a
function takes it too; it is to be joined, and
needs a site; or it is on its way to one."""

OPERATION = record(
    "kind first consumers site in_graph grain whole destinations leads origin partner hops_word far joins",
    "byte",
)
"""The commodity that has the bits s of its `consumers` left is `first` + s - 1. `site` is where it is joined
or delivered, or -1. The next five are those of its `Branch`.

The rest is for a JOIN: the commodity that it was before it had a site, and the next input in a ring of them
all; which word from the end of a report has the hops to the site, and how many mean that it is out of reach.
`joins` has a bit for each join that its data has yet to pass. An ADDRESS has only its own, and a JOIN none.

If an app gives its frames real bytes, `byte` is the units in one. Otherwise it is 0.
"""


def operation_rows(topology: Topology) -> tuple[Array, list[tuple[Part, ...]]]:
    """The rows, and each commodity's outputs. Those of an ADDRESS have the sites' shares for their ratios."""
    rows = np.zeros(len(topology.commodities), OPERATION)
    outputs: list[tuple[Part, ...]] = [()] * len(rows)
    rows[["consumers", "grain", "whole", "destinations", "leads"]] = 1
    rows["first"], rows["site"] = np.arange(len(rows)), -1
    row: Record
    for row, each in zip(rows, topology.commodities, strict=True):
        if branch := each.branch:
            row.first, row.consumers, row.in_graph = branch.stream.first, branch.consumers, 1
            row.grain, row.whole, row.destinations = branch.quanta, branch.whole, branch.destinations
            row.leads, row.site = branch.leads, each.destinations[0] if each.is_final else -1
    for operation in (each for each in topology.operations if not each.is_join):
        c = operation.inputs[0].commodity
        rows[c].kind = max(rows[c].kind, SPLIT if operation.is_split else FUNCTION)
        outputs[c] = operation.outputs if operation.work else outputs[c]
    nodes = sorted({site.node for own in topology.sites for site in own})
    far = _out_of_reach(topology, nodes)
    for join, sites in zip(topology.joins, topology.sites, strict=True):
        for k, (origin, _) in enumerate(join.inputs):
            rows[origin].kind, outputs[origin] = ADDRESS, tuple(Part(e.parts[k], e.share) for e in sites)
            for node, _, parts in sites:
                row, outputs[parts[k]] = rows[parts[k]], (Part(join.outputs[0].commodity, 1.0),)
                row.kind, row.site, row.origin, row.partner = JOIN, node, origin, parts[(k + 1) % len(parts)]
                row.hops_word, row.far = nodes.index(node), far[node]
    for c, ahead in joins_ahead(topology).items():
        own = [k for k in ahead if rows[c].kind != ADDRESS or c in dict(topology.joins[k].inputs)]
        rows[c].joins = sum({1 << k % 62 for k in own})
    return rows, outputs


def _out_of_reach(topology: Topology, sites: list[int]) -> dict[int, int]:
    """More hops than a way round a failure is likely to have. The fewer, the sooner nodes count up to it."""
    if not sites:
        return {}
    incoming, changes = by_node(topology, topology.hops)[1], any(link.changes for link in topology.links)
    found = {site: fewest_hops(incoming, [site]) for site in sites}
    return {
        n: len(hops) if changes else min(len(hops), 3 * max(hops.values()) + 8) for n, hops in found.items()
    }


@inlined
def for_consumers(operations: Array, c: int, consumers: int) -> int:
    """The commodity of the same stream that is for these."""
    found: int = operations[c]["first"] + consumers - 1
    return found


@inlined
def own_copy(operations: Array, c: int, node: int) -> int:
    """The bit of a SPLIT's consumer that is this very node, or 0."""
    left: int = operations[c]["consumers"] if operations[c]["kind"] == SPLIT else 0
    while left and operations[for_consumers(operations, c, left & -left)]["site"] != node:
        left &= left - 1
    return left & -left


@inlined
def waits_at(operations: Array, c: int, node: int) -> bool:
    """Whether it has come to its site."""
    return bool(operations[c]["kind"] == JOIN and operations[c]["site"] == node)
