"""Lays the attributes of a graph's nodes and links out as tables, so that they are read as columns are."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dwcnc.formats.table import Aliases, Table, match_headings, simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.vocabulary import OF_FIXED_LINKS, OF_NODES, in_context, with_columns
from dwcnc.importing.links import TwoWay, add_links, stated
from dwcnc.importing.positions import add_positions
from dwcnc.importing.source_graph import SourceGraph, check_size

Attributes = dict[str, Any]
NodeRecord = tuple[str, Attributes]
LinkRecord = tuple[str, str, Attributes]

_NESTED = ("properties", "location", "position", "pos", "coordinates", "graphics")
_OF_NODES = {**OF_NODES, "z": [name for name in OF_NODES["z"] if name != "height"]}
"""In a graph, a height is that of the node's drawing."""


@dataclass(frozen=True)
class _Records(Table):
    """Those that have the same attributes. In place of its line, each has its index among all."""

    names: Sequence[str]

    def error(self, row: int, name: str, cause: str) -> FileError:
        return FileError(self.place, None, f"{self.names[self.lines[row]]}: {self.headings[name]}: {cause}")


def flattened(record: Mapping[Any, Any]) -> Attributes:
    """With what `properties`, `location` and the like hold brought to the top."""
    attributes = {str(key): value for key, value in record.items()}
    for outer in list(attributes):
        if simplified(outer) in _NESTED and isinstance(attributes[outer], Mapping):
            inner = attributes.pop(outer)
            taken = set(map(simplified, attributes))
            for key, value in flattened(inner).items():
                attributes[f"{outer}.{key}" if simplified(key) in taken else key] = value
    return attributes


def add_records(
    network: SourceGraph,
    nodes: Sequence[NodeRecord],
    links: Sequence[LinkRecord],
    two_way: TwoWay,
    of_links: Aliases = OF_FIXED_LINKS,
) -> None:
    """Fill `network`. The attributes are those beside the ids and the ends."""
    check_size(network.place, len(nodes), len(links))
    rows, ids, aliases = dict[str, int](), dict[str, str](), with_columns({"id": ()}, network.choices.columns)
    for name, each in nodes:  # an attribute that the user calls the id takes the place of the file's own
        for key in match_headings(each, aliases).values():
            network.headings.add(key)
            ids[name] = _cell(each.pop(key))
    nodes = [(ids.get(name, name), each) for name, each in nodes]
    links = [(ids.get(one, one), ids.get(other, other), each) for one, other, each in links]
    for row, (name, _) in enumerate(nodes):
        if rows.setdefault(name, row) != row:
            raise network.error(f"two nodes have the id {quoted(name)}")
    names = [f"the link from {quoted(source)} to {quoted(target)}" for source, target, _ in links]
    link_tables = _tables(network, names, (each for _, _, each in links), of_links)
    names = [f"node {quoted(name)}" for name in rows]
    tables = _tables(network, names, (each for _, each in nodes), _OF_NODES)
    has_places = any(table.cells.keys() & {"x", "latitude", "position"} for table in tables)
    lengths, of_lengths = stated(network, link_tables * has_places, "length")[0], set(network.used)
    ends = ((rows.get(links[n][0], -1), rows.get(links[n][1], -1), length) for n, length in lengths.items())
    add_positions(network, tables, list(rows), [each for each in ends if min(each) >= 0])
    network.account_for("Attributes of nodes", tables)
    network.used = of_lengths
    add_links(network, link_tables, [link[:2] for link in links], two_way)
    network.account_for("Attributes of links", link_tables)


def _tables(
    network: SourceGraph, names: Sequence[str], records: Iterable[Attributes], aliases: Aliases
) -> list[Table]:
    alike: dict[frozenset[str], dict[int, Attributes]] = defaultdict(dict)
    for index, record in enumerate(records):
        alike[frozenset(record)][index] = record
    aliases, tables = with_columns(aliases, network.choices.columns), []
    for keys, group in alike.items():
        cells = {key: [_cell(each[key]) for each in group.values()] for key in sorted(keys)}
        table = _Records(network.place, ",", {}, {}, cells, [], list(group), names)
        tables.append(in_context(table.meaning(match_headings(cells, aliases)), network.choices.columns))
    return tables


def _cell(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return "; ".join(str(each) for each in value if each is not None)
    return "" if value is None else str(value).strip()
