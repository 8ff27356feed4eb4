"""The sets that the bound may split, which are more than a run has.

A run copies data for its destinations only on a service's last steps. The bound may do so at any step, and
then runs every later function once for each set of destinations.
"""

from dataclasses import replace

from dwcnc.scenario.topology import Operation, Part, Topology

Family = tuple[int, ...]
"""[s - 1]: the commodity for the set s, of some consumers."""


def families_of(topology: Topology) -> list[Family]:
    streams = {
        each.branch.stream for each in topology.commodities if each.branch and each.branch.consumers > 1
    }
    return sorted(tuple(range(each.first, each.whole + 1)) for each in streams)


def with_all_sets(topology: Topology) -> tuple[Topology, list[Family]]:
    """Each commodity that is for all destinations alike gains a twin for each smaller set of them."""
    commodities, twins, families = [*topology.commodities], dict[int, Family](), families_of(topology)
    for c, each in enumerate(topology.commodities):
        if (branch := each.branch) and branch.destinations > 1 and not branch.stream.by_destination:
            twins[c] = (*range(len(commodities), len(commodities) + branch.destinations - 1), c)
            for chosen in range(1, branch.destinations):
                quanta = branch.quanta * chosen.bit_count() // branch.destinations.bit_count()
                commodities.append(replace(each, branch=branch._replace(quanta=quanta, destinations=chosen)))

    def twin(part: Part, k: int) -> Part:
        c, branch = part.commodity, topology.commodities[part.commodity].branch
        return part._replace(commodity=twins[c][k] if c in twins or not branch else branch.stream.first + k)

    operations = list[Operation]()
    for row in (each for each in topology.operations if not each.is_split):
        for k in range(len(twins.get(row.inputs[0].commodity, ())) - 1):
            inputs, outputs = (tuple(twin(part, k) for part in each) for each in (row.inputs, row.outputs))
            operations.append(replace(row, inputs=inputs, outputs=outputs))
    for family in [each for each in families if each[0] in twins]:
        families += [*zip(*(twins[c] for c in family), strict=True)][:-1]
    whole = replace(topology, commodities=tuple(commodities), operations=(*topology.operations, *operations))
    return whole, [*families, *twins.values()]


def count_columns(topology: Topology, families: list[Family]) -> int:
    """Of the splits and the single links."""
    splits = sum((3 ** len(each).bit_length() - 1) // 2 - len(each) for each in families)
    return len(topology.nodes) * splits + len(topology.commodities) * len(topology.hops)
