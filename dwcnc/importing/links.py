"""Reads links from the columns of a table, or from the attributes of a graph."""

import math
import re
from collections.abc import Callable, Sequence

from dwcnc.formats.numbers import readings
from dwcnc.formats.quality import etx_unit, qualities
from dwcnc.formats.table import DIMENSIONS, Table, number_and_unit, simplified
from dwcnc.formats.text import Doubt, quoted
from dwcnc.formats.vocabulary import DELIVERY_MEASURES, MEASURES
from dwcnc.importing.radio import LAYER_MARGINS_DB
from dwcnc.importing.source_graph import Edge, Pair, SourceGraph, named
from dwcnc.units import size_of

TwoWay = Callable[[Pair], bool]
"""Whether a link that does not say so itself works both ways."""

_DIRECTED_TYPES = {"directed": True, "undirected": False, "mutual": False}
_DIRECTED = _DIRECTED_TYPES | {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_MEDIA = {
    "radio": "wireless|wifi|wlan|radio|microwave|mmwave|satellite|cellular|wimax|zigbee|bluetooth|lora"
    "|8021[156]|^(?:rf|lte|ble|[2-6]g)$",
    "wire": r"wired|cable|ethernet|fib(?:er|re)|optical|copper|coax|dsl"
    r"|^(?:cat\d|[sm]mf|dac|aoc|oc\d|stm\d|(?:wire|eth\d*|lan)$)",
    "tunnel": "vpn|tunnel",
}
_CARRIERS = {"oc": 51.84e6, "stm": 155.52e6}


def medium_of(cell: str) -> str | None:
    return next((medium for medium, names in _MEDIA.items() if re.search(names, simplified(cell))), None)


def add_links(network: SourceGraph, tables: Sequence[Table], ends: Sequence[Pair], two_way: TwoWay) -> None:
    """The tables' rows, in order of their lines, are the links in `ends`."""
    pairs = dict(zip(sorted(line for table in tables for line in table.lines), ends, strict=True))
    links, levels, notes, unit = dict[int, Edge](), dict[int, float](), list[str](), etx_unit(tables)
    for table in tables:
        media = _media(table, network.choices.wired, notes)
        there, back = dict[int, float](), dict[int, float]()
        radios = {line for line, medium in zip(table.lines, media, strict=True) if medium == "radio"}
        for name in filter(table.__contains__, (*MEASURES, "delivery_back")):
            found = back if name == "delivery_back" else there if name in DELIVERY_MEASURES else levels
            wanted = radios if found is levels else set(table.lines)
            if wanted := wanted if found is back else wanted - there.keys() - levels.keys():
                values = zip(table.lines, qualities(table, name, notes, unit).tolist(), strict=True)
                found |= {line: each for line, each in values if line in wanted and not math.isnan(each)}
                network.use(table, name)
        for line, medium, directed in zip(table.lines, media, _directions(network, table), strict=True):
            both = line in back or (two_way(pairs[line]) if directed is None else not directed)
            way_back = (back if "delivery_back" in table else there).get(line)
            links[line] = Edge(*pairs[line], there.get(line), way_back, both, medium)
        network.use(table, "medium", "directed")
    if levels:
        needed = math.floor(min(levels.values())) + LAYER_MARGINS_DB[0]
        notes.append(f"Links fade about their levels, and deliver above {needed} dB(m), so that all work.")
    for line, level in levels.items():
        chance = math.exp(-(10 ** ((needed - level) / 10)))
        links[line] = links[line]._replace(forward=chance, backward=chance)
    wires = {line for line in links if links[line].medium == "wire"}
    speeds, latencies = _speeds(network, tables, wires), _latencies(network, tables) if wires else {}
    network.links = [links[n]._replace(speed=speeds.get(n, 0), latency=latencies.get(n, 0)) for n in pairs]
    network.assumed += sorted(set(notes))


def _media(table: Table, are_wires: bool, notes: list[str]) -> list[str]:
    """With `are_wires`, all are that name no radio."""
    cells = table.cells.get("medium") or [""] * len(table.lines)
    found = {cell: medium_of(cell) for cell in set(cells)}
    unknown = [cell for cell in found if cell and not found[cell] and cell.lower() not in _DIRECTED_TYPES]
    if unknown and not are_wires:
        notes.append(Doubt(f"Links of {named(unknown)} are taken for radios. For cables, pass --wired."))
    return ["wire" if are_wires and found[cell] != "radio" else found[cell] or "radio" for cell in cells]


def _directions(network: SourceGraph, table: Table) -> list[bool | None]:
    """Whether each link says that it is one-way. Gephi says so under `Type`."""
    if "directed" not in table:
        heading = next((each for each in table.unused if simplified(each) == "type"), "")
        types = table.unused.get(heading) or table.cells.get("medium") or [""] * len(table.lines)
        network.used.update([heading] * (types[0].lower() in _DIRECTED_TYPES))
        return [_DIRECTED_TYPES.get(cell.lower()) for cell in types]
    for row, cell in enumerate(table.cells["directed"]):
        if cell and cell.lower() not in _DIRECTED:
            hint = "If the column means something else, add --column directed=unused"
            raise table.error(row, "directed", f"expected true or false, got {quoted(cell)}. {hint}")
    return [_DIRECTED.get(cell.lower()) for cell in table.cells["directed"]]


def stated(network: SourceGraph, tables: Sequence[Table], name: str) -> tuple[dict[int, float], bool]:
    """The amounts above 0 by line, and whether they have units. Nothing if they are of another kind."""
    tables = [table for table in tables if name in table]
    parts = [(table, *number_and_unit(cell)) for table in tables for cell in dict.fromkeys(table.cells[name])]
    units = {unit or table.unit(name): table for table, number, unit in parts if readings(number)}
    is_named = any(each.startswith(name) for each in network.choices.columns.values())
    if not (is_named or any(not unit or size_of(unit, DIMENSIONS[name]) for unit in units)):
        return {}, False
    if "" in units and len(units) > 1:
        raise units[""].question(name, "only some have a unit", f"{name} ({max(units)})", "unused")
    rows = (zip(table.lines, table.amounts(name, 0, math.inf), strict=True) for table in tables)
    for table in tables:
        network.use(table, name)
    return {line: amount for row in rows for line, amount in row if amount}, "" not in units


def _speeds(network: SourceGraph, tables: Sequence[Table], wires: set[int]) -> dict[int, float]:
    """A radio's counts only with a unit. The name of a carrier, such as OC-48 or STM-16, states one too."""
    used, media = set(network.used), (zip(t.lines, t.cells.get("medium", ()), strict=False) for t in tables)
    names = {line: re.match(r"(oc|stm)(\d{1,3})", simplified(cell)) for each in media for line, cell in each}
    carriers = {line: _CARRIERS[name[1]] * int(name[2]) for line, name in names.items() if name}
    tables = [_with_bit_rates(network, table) for table in tables if "speed" in table]
    speeds, has_units = stated(network, tables, "speed")
    speeds = {line: speed for line, speed in speeds.items() if has_units or line in wires}
    if carriers and (has_units or not speeds):
        speeds, has_units = carriers | speeds, True
    network.has_bit_rates, network.used = has_units and bool(speeds), network.used if speeds else used
    return speeds


def _with_bit_rates(network: SourceGraph, table: Table) -> Table:
    """The Topology Zoo's raw speeds are in bit/s. A unit may have a column of its own, or be just G or M."""
    units = ["bit/s" * (simplified(table.headings["speed"]) == "linkspeedraw")] * len(table.lines)
    for heading in () if units[0] else table.unused:
        if re.fullmatch("(?:link)?(?:speed|capacity|bandwidth)?units?", simplified(heading)):
            units = table.unused[heading]
            network.used.add(heading)
    pairs = zip(table.cells["speed"], units, strict=True)
    cells = (f"{cell} {unit}".strip() if readings(cell) else cell for cell, unit in pairs)
    return table.with_cells("speed", (re.sub(r"(?<=[\d ])([KMGT])$", r"\1bps", cell) for cell in cells))


def _latencies(network: SourceGraph, tables: Sequence[Table]) -> dict[int, float]:
    latencies, has_units = stated(network, tables, "latency")
    for table in (each for each in tables if "rtt" in each.headings.get("latency", "").lower()):
        latencies |= {line: latencies[line] / 2 for line in table.lines if line in latencies}
    if has_units or not latencies:
        return latencies
    table = next(table for table in tables if "latency" in table)
    if not 1 < max(latencies.values()) <= 1000:
        raise table.question("latency", "it has no unit", "latency (s)", "latency (ms)", "latency (us)")
    network.assumed.append(Doubt("Latencies have no unit. No wire takes seconds, so they are in ms."))
    return {line: latency / 1000 for line, latency in latencies.items()}
