"""Reads the JSON formats: NetJSON NetworkGraph, Freifunk meshviewer, and networkx's node-link."""

import json
import re
from typing import Any

from dwcnc.formats.numbers import readings
from dwcnc.formats.table import Aliases, match_headings, simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.vocabulary import OF_FIXED_LINKS, OF_LINKS, OF_NODES, with_columns
from dwcnc.importing.links import medium_of
from dwcnc.importing.records import Attributes, LinkRecord, NodeRecord, add_records, flattened
from dwcnc.importing.source_graph import SourceGraph, check_size, check_values, named

_START = re.compile(r'\s*(?:(?://|/\*|```).*+\s*+\{|\{|\[\s*[\[{"\]])')
"""Also under a comment or a Markdown fence, which then gets a JSON parser's message."""
_FORMATS = {"netjson": "NetJSON", "meshviewer": "meshviewer", "node-link": "node-link JSON"}


def read_json(text: str, network: SourceGraph) -> bool:
    if not network.choices.format and not _START.match(text):
        return False
    place = network.place
    check_values(place, text.count(",") + text.count("[") + text.count("{"))
    top = _graph(_parsed(text, place), place)
    of_nodes = _records(top, "nodes", place)
    of_links = _records(top, "links" if "links" in top else "edges", place)
    kind = network.choices.format or _kind(top, of_nodes, of_links)
    network.format = _FORMATS[kind]
    usual = ("node_id", "id", "name") if kind == "meshviewer" else ("id", "node_id", "name")
    names = {"id": [*usual, *OF_NODES["id"]], "source": OF_LINKS["source"], "target": OF_LINKS["target"]}
    aliases = with_columns(names, network.choices.columns)
    nodes = [(_take_id(each, "id", aliases, f"nodes.{n}", network), each) for n, each in enumerate(of_nodes)]
    links = []
    for number, link in enumerate(of_links, 1):
        ends = [_take_id(link, end, aliases, f"link {number}", network) for end in ("source", "target")]
        links.append((ends[0], ends[1], link))
    if kind == "netjson":
        _add_netjson(network, nodes, links, str(top.pop("metric", None) or ""))
    elif kind == "meshviewer":
        _add_meshviewer(network, nodes, links)
    else:
        directed = str(top.pop("directed", None)).lower() in ("true", "1")
        add_records(network, nodes, _by_id(links, nodes, network), lambda _: not directed)
    others = [key for key, value in top.items() if value and key not in ("type", "multigraph")]
    network.leave_out("Attributes of the graph", others)
    return True


def _kind(top: Attributes, nodes: list[Attributes], links: list[Attributes]) -> str:
    if simplified(str(top.get("type"))) == "networkgraph":
        return "netjson"
    keys = {simplified(key) for record in (*nodes, *links) for key in record}
    return "meshviewer" if keys & {"sourcetq", "isonline"} else "node-link"


def _parsed(text: str, place: str) -> object:
    """Numbers stay text, so that an id of 1.10 is not 1.1."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) != value:
                raise FileError(place, None, f"one object has two values for the key {quoted(key)}")
        return found

    try:
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise FileError(place, error.lineno, f"not valid JSON: {error.msg} (column {error.colno})") from None
    except RecursionError:
        raise FileError(place, None, "the JSON is nested too deeply") from None


def _graph(data: object, place: str) -> Attributes:
    top = _in_lower_case(data)
    if isinstance(collection := top.get("collection"), list):
        members = [_in_lower_case(each) for each in collection]
        graphs = [each for each in members if "nodes" in each]
        if len(graphs) != 1:
            raise FileError(place, None, f"this collection has {len(graphs)} graphs; save one on its own")
        top = graphs[0]
    if "nodes" not in top or not top.keys() & {"links", "edges"}:
        cause = "expected NetJSON, meshviewer or node-link: an object with `nodes`, and `links` or `edges`"
        raise FileError(place, None, cause)
    return top


def _in_lower_case(data: object) -> Attributes:
    pairs = flattened(data).items() if isinstance(data, dict) else ()
    return {key.strip().lower(): each for key, each in pairs}


def _records(top: Attributes, key: str, place: str) -> list[Attributes]:
    """Takes them out of `top`."""
    records = top.pop(key)
    records = [] if records is None else records
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise FileError(place, None, f"`{key}` must be a list of objects")
    check_size(place, *((len(records), 0) if key == "nodes" else (0, len(records))))
    return [flattened(each) for each in records]


def _take_id(record: Attributes, meaning: str, aliases: Aliases, what: str, network: SourceGraph) -> str:
    """Takes it out of the record. A list is how networkx saves a tuple, such as a grid's (0, 1)."""
    key = match_headings(record, {meaning: aliases[meaning]}).get(meaning)
    if key is None:
        raise network.error(f"{what} has no {meaning}; say which key holds it, with --column KEY={meaning}")
    network.headings.add(key)
    value = record.pop(key)
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return f"({', '.join(value)})"
    if not isinstance(value, str):
        raise network.error(f"{what}: expected text or a number as its {meaning}")
    return value


def _by_id(links: list[LinkRecord], nodes: list[NodeRecord], network: SourceGraph) -> list[LinkRecord]:
    """Files for D3, and those of networkx 1, name the ends of a link by their places in `nodes`."""
    ends = {end for link in links for end in link[:2]}
    places = {str(index): name for index, (name, _) in enumerate(nodes)}
    if ends <= set(places.values()) or not ends <= places.keys():
        return links
    network.assumed.append("Links name their ends by their places in `nodes`, counted from 0.")
    return [(places[source], places[target], attributes) for source, target, attributes in links]


def _add_netjson(network: SourceGraph, nodes: list[NodeRecord], links: list[LinkRecord], metric: str) -> None:
    links = _by_main_address(links, nodes, network)
    aliases = dict(OF_FIXED_LINKS)
    if simplified(metric).startswith("etx"):
        aliases["etx"] = [*aliases["etx"], "cost"]
        if "cost" not in map(simplified, network.choices.columns):
            _raise_low_costs(links, network)
    elif metric:
        network.assumed.append(f"A cost under the metric {quoted(metric)} gives no probability.")
    listed = {link[:2] for link in links}
    add_records(network, nodes, links, lambda pair: pair[::-1] not in listed, aliases)
    network.assumed.append("A link works both ways, unless the way back has its own record.")


def _by_main_address(
    links: list[LinkRecord], nodes: list[NodeRecord], network: SourceGraph
) -> list[LinkRecord]:
    """A link may end at any of a node's `local_addresses`."""
    owners: dict[str, set[str]] = {}
    for name, attributes in nodes:
        if isinstance(attributes.get("local_addresses"), list):
            for address in attributes.pop("local_addresses"):
                owners.setdefault(str(address), set()).add(name)
    others = ({end for link in links for end in link[:2]} - {name for name, _ in nodes}) & owners.keys()
    for address in sorted(others):
        if len(owners[address]) > 1:
            raise network.error(f"a link ends at {quoted(address)}, an address of {named(owners[address])}")
    if others:
        network.assumed.append(f"A link to a node's local address is a link to that node: {named(others)}.")
    ids = {address: min(owners[address]) for address in others}
    return [(ids.get(source, source), ids.get(target, target), rest) for source, target, rest in links]


def _raise_low_costs(links: list[LinkRecord], network: SourceGraph) -> None:
    """Some exports scale the ETX of a link that they prefer, or write 0 where they have none."""
    costs = [(each, readings(str(each.get("cost"))).get(".", 1)) for _, _, each in links]
    for attributes, cost in costs:
        if 0 <= cost < 1:
            attributes["cost"] = 1 if cost else None
    if any(0 < cost < 1 for _, cost in costs):
        network.assumed.append("An ETX below 1 counts as 1.")


def _add_meshviewer(network: SourceGraph, nodes: list[NodeRecord], links: list[LinkRecord]) -> None:
    for _, _, attributes in links:
        for key in attributes:
            if simplified(key) == "type" and not medium_of(str(attributes[key])):
                attributes[key] = "tunnel"
    add_records(network, nodes, links, lambda _: True)
    network.assumed.append("A link whose type names neither a radio nor a cable is a tunnel.")
