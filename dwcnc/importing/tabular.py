"""Reads a table of positions, or of links."""

from dwcnc.formats.numbers import readings
from dwcnc.formats.table import Table, find_table
from dwcnc.formats.text import FileError, quoted
from dwcnc.importing import headings
from dwcnc.importing.headerless import guess_table
from dwcnc.importing.positions import project
from dwcnc.importing.quality import METRICS, is_wired
from dwcnc.importing.source_graph import Edge, Position, SourceGraph, check_size, named
from dwcnc.scenario.limits import MAX_COORDINATE

_COLUMNS = {
    **headings.ID,
    **headings.POSITION,
    **headings.ENDS,
    **headings.QUALITY,
    **headings.MEDIUM,
    "weight": ["weight"],
}
_LAYOUTS = (("source", "target"), ("latitude", "longitude"), ("x", "y"))
_METRES = {"": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048} | dict.fromkeys(
    ("m", "metre", "metres", "meter", "meters"), 1
)


def read_table(text: str, place: str) -> SourceGraph:
    """The last resort for any text, so it raises an error where other formats give None."""
    table = find_table(text, place, _COLUMNS, _LAYOUTS)
    network = SourceGraph(place, "position table", {}, None)
    if table is None:
        table = guess_table(text, network, _COLUMNS)
    if not table.lines:
        raise network.error("it has a header, but no rows")
    has_ends = "source" in table and "target" in table
    has_positions = any(one in table and other in table for one, other in _LAYOUTS[1:])
    if has_ends and has_positions and not any(name in table for name in METRICS):
        raise network.error("it has columns both for positions and for the ends of links; remove one kind")
    used = _read_links(table, network) if has_ends else _read_positions(table, network)
    if unused := [*table.unused, *(table.headings[name] for name in table.cells if name not in used)]:
        network.left_out.append(f"Columns that are not used: {named(unused)}.")
    return network


def _read_positions(table: Table, network: SourceGraph) -> list[str]:
    """Returns the columns that it used."""
    check_size(table.place, len(table.lines), 0)
    in_degrees = "latitude" in table and "longitude" in table
    axes = ["latitude", "longitude"] if in_degrees else ["x", "y"]
    if "z" in table and (not in_degrees or all(map(readings, table.cells["z"]))):
        axes.append("z")
    columns = [_coordinates(table, axis, axes) for axis in axes]
    if "id" in table:
        ids = table.ids("id")
    else:
        ids = [str(row + 1) for row in range(len(table.lines))]
        network.assumed.append("No column has ids, so the nodes are numbered from 1.")
    first_rows: dict[str, int] = {}
    for row, (name, *values) in enumerate(zip(ids, *columns, strict=True)):
        position: Position | None = None if None in values[:2] else tuple(x for x in values if x is not None)
        if network.nodes.setdefault(name, position) != position:
            line = table.lines[first_rows[name]]
            raise table.error(row, "id", f"{quoted(name)} is also on line {line}, with another position")
        first_rows.setdefault(name, row)
    if repeats := len(ids) - len(network.nodes):
        network.left_out.append(f"Rows that repeat a node and its position: {repeats:,}.")
    if in_degrees:
        project(network)
    elif not any(table.unit(axis) for axis in axes):
        network.assumed.append("Coordinates are in metres.")
    return ["id", *axes]


def _coordinates(table: Table, axis: str, axes: list[str]) -> list[float | None]:
    if most := {"latitude": 90, "longitude": 360}.get(axis):
        return table.numbers(axis, -most, most, like=axes)
    if (metres := _METRES.get(table.unit(axis))) is None:
        cause = (
            "expected a length in m, km, cm, mm or ft; for degrees, name the columns latitude and longitude"
        )
        raise FileError(table.place, None, f"column {quoted(table.headings[axis])}: {cause}")
    values = table.numbers(axis, -MAX_COORDINATE / metres, MAX_COORDINATE / metres, like=axes)
    return [value and float(f"{value * metres:.15g}") for value in values]


def _read_links(table: Table, network: SourceGraph) -> list[str]:
    """Returns the columns that it used."""
    check_size(table.place, 0, len(table.lines))
    network.format = "edge list"
    ends = list(zip(table.ids("source"), table.ids("target"), strict=True))
    network.nodes = dict.fromkeys(end for pair in ends for end in pair)
    column = next((name for name in METRICS if name in table), None)
    if column is None and "weight" in table and _could_be_probabilities(table.cells["weight"]):
        column = "weight"
    chances = _probabilities(table, column, network) if column else [None] * len(ends)
    listed = set(ends)
    two_way = not any(source != target and (target, source) in listed for source, target in listed)
    network.assumed.append(
        "No pair is listed in both directions, so each row is a link both ways."
        if two_way
        else "Some pairs are listed in both directions, so each row is a one-way link."
    )
    media = table.cells.get("medium") or [""] * len(ends)
    network.links = [
        Edge(*pair, chance, chance, two_way, is_wired(medium))
        for pair, chance, medium in zip(ends, chances, media, strict=True)
    ]
    return ["source", "target", "medium", column or ""]


def _could_be_probabilities(cells: list[str]) -> bool:
    return all(any(0 <= value <= 1 for value in readings(cell).values()) for cell in set(cells) - {""})


def _probabilities(table: Table, column: str, network: SourceGraph) -> list[float | None]:
    measure, heading = METRICS.get(column, METRICS["probability"]), table.headings[column]
    whole = table.full_share(column)
    try:
        values = table.numbers(column, measure.least, measure.most * whole)
    except FileError as error:
        if "from 0 to 1," not in error.cause:
            raise
        cause = f"{error.cause}; for percentages, put (%) in the heading"
        raise FileError(error.place, error.line, cause) from None
    network.assumed.append(f"{quoted(heading)} {measure.meaning}.")
    return [None if value is None else measure.probability(value / whole) for value in values]
