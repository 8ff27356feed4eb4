"""Reads a table of positions, or of links."""

from dwcnc.formats.delimited import titles
from dwcnc.formats.numbers import readings
from dwcnc.formats.table import Table
from dwcnc.formats.traces.columns import find_series
from dwcnc.formats.vocabulary import DELIVERY_MEASURES, OF_FIXED, find_columns
from dwcnc.importing.headerless import guess_table
from dwcnc.importing.links import add_links
from dwcnc.importing.positions import add_positions
from dwcnc.importing.source_graph import SourceGraph, check_size

_OF_LINKS = [("source", "target")]
_OF_POSITIONS = [("latitude", "longitude"), ("x", "y"), ("id", "position")]


def read_table(text: str, network: SourceGraph) -> None:
    """The last resort for any text, so it raises an error where other formats give False."""
    wanted, columns = network.choices.format, network.choices.columns
    layouts = _OF_LINKS * (wanted != "positions") + _OF_POSITIONS * (wanted != "links")
    table = find_columns(text, network.place, OF_FIXED, layouts, columns)
    if table is None and find_series(text, network.place, columns):
        raise network.error(
            "it has times and values, but not the ends of links. Name those columns with --column, or if it "
            "is one link's recording, name the file under `traces` in a scenario"
        )
    table = table or guess_table(text, network, OF_FIXED)
    network.left_out += titles(table)
    if not table.lines:
        raise network.error("it has a header, but no rows")
    kinds = [layout for layout in layouts if table.cells.keys() >= set(layout)]
    has_ends = kinds[0] in _OF_LINKS
    if has_ends and len(kinds) > 1 and not any(name in table for name in DELIVERY_MEASURES):
        cause = "it has columns both for positions and for the ends of links"
        raise network.error(f"{cause}; pass --format positions or --format links")
    (_read_links if has_ends else _read_positions)(table, network)
    network.account_for("Columns", [table])


def _read_positions(table: Table, network: SourceGraph) -> None:
    check_size(table.place, len(table.lines), 0)
    network.format, network.links = "position table", None
    if "id" not in table:
        network.assumed.append("No column has ids, so the nodes are numbered from 1.")
    ids = table.ids("id") if "id" in table else [str(row + 1) for row in range(len(table.lines))]
    add_positions(network, [table], ids)
    network.use(table, "id")
    if repeats := len(table.lines) - len(network.nodes):
        network.left_out.append(f"Rows that repeat a node and its position: {repeats:,}.")


def _read_links(table: Table, network: SourceGraph) -> None:
    check_size(table.place, 0, len(table.lines))
    network.format = "edge list"
    ends = list(zip(table.ids("source"), table.ids("target"), strict=True))
    network.nodes = dict.fromkeys(end for pair in ends for end in pair)
    if not any(name in table for name in DELIVERY_MEASURES) and _could_be_probabilities(table, "weight"):
        table = table.renamed("weight", "delivery")
    listed = set(ends)
    both_ways = not any(source != target and (target, source) in listed for source, target in listed)
    rule = (
        "No pair is listed in both directions, so each row is a link both ways."
        if both_ways
        else "Some pairs are listed in both directions, so each row is a one-way link."
    )

    def two_way(_: object) -> bool:
        if rule not in network.assumed:
            network.assumed.append(rule)
        return both_ways

    add_links(network, [table], ends, two_way)
    network.use(table, "source", "target")


def _could_be_probabilities(table: Table, name: str) -> bool:
    cells = set(table.cells.get(name, ())) - {""}
    return bool(cells) and all(any(0 <= value <= 1 for value in readings(cell).values()) for cell in cells)
