"""Reads the JSON formats: NetJSON NetworkGraph, Freifunk meshviewer, and networkx's node-link."""

import json
import math
import re
from typing import Any

from dwcnc.formats.table import simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.importing.attributes import Attributes, add_links, add_nodes, describe_link, flattened, number
from dwcnc.importing.quality import METRICS, is_wired
from dwcnc.importing.source_graph import Edge, SourceGraph, check_size, check_values

Entry = tuple[str, str, Attributes]

_START = re.compile(r'\s*(?:(?://|/\*|```).*+\s*+\{|\{|\[\s*[\[{"\]])')
"""Also under a comment or a Markdown fence, which then gets a JSON parser's message."""
_ID_KEYS = ("nodeid", "id", "name")


def read_json(text: str, place: str) -> SourceGraph | None:
    if not _START.match(text):
        return None
    check_values(place, text.count(",") + text.count("[") + text.count("{"))
    top = _graph(_parsed(text, place), place)
    nodes = _records(top, "nodes", place)
    links = _records(top, "links" if "links" in top else "edges", place)
    is_netjson = simplified(str(top.get("type"))) == "networkgraph"
    is_meshviewer = any("sourcetq" in link for link in links) or any("isonline" in node for node in nodes)
    kind = "NetJSON" if is_netjson else "meshviewer" if is_meshviewer else "node-link JSON"
    network = SourceGraph(place, kind, {}, [])
    keys = _ID_KEYS if kind == "meshviewer" else ("id", *_ID_KEYS)
    ids = [_id(node, keys, f"nodes.{index}", network) for index, node in enumerate(nodes)]
    add_nodes(network, zip(ids, nodes, strict=True))
    edges = [
        (_id(link, ("source",), f"link {n}", network), _id(link, ("target",), f"link {n}", network), link)
        for n, link in enumerate(links, 1)
    ]
    if is_netjson:
        _add_netjson_links(network, edges, str(top.get("metric")))
    elif is_meshviewer:
        _add_meshviewer_links(network, edges)
    else:
        directed = str(top.get("directed")).lower() in ("true", "1")
        add_links(network, _by_id(edges, ids, network), two_way=not directed)
    return network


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
    top = flattened(data) if isinstance(data, dict) else {}
    if isinstance(collection := top.get("collection"), list):
        members = [flattened(each) for each in collection if isinstance(each, dict)]
        graphs = [each for each in members if "nodes" in each]
        if len(graphs) != 1:
            raise FileError(place, None, f"this collection has {len(graphs)} graphs; save one on its own")
        top = graphs[0]
    if "nodes" not in top or not top.keys() & {"links", "edges"}:
        cause = (
            "expected NetJSON, meshviewer or node-link JSON: an object with `nodes`, and `links` or `edges`"
        )
        raise FileError(place, None, cause)
    return top


def _records(top: Attributes, key: str, place: str) -> list[Attributes]:
    records = [] if top[key] is None else top[key]
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise FileError(place, None, f"`{key}` must be a list of objects")
    check_size(place, *((len(records), 0) if key == "nodes" else (0, len(records))))
    return [flattened(each) for each in records]


def _id(record: Attributes, keys: tuple[str, ...], what: str, network: SourceGraph) -> str:
    """A list is how networkx saves a tuple, such as a grid's (0, 1)."""
    value = next((record[key] for key in keys if key in record), None)
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return f"({', '.join(value)})"
    if not isinstance(value, str):
        raise network.error(f"{what}: expected text or a number as its {keys[0] if len(keys) == 1 else 'id'}")
    return value


def _by_id(edges: list[Entry], ids: list[str], network: SourceGraph) -> list[Entry]:
    """Files for D3, and those of networkx 1, name the ends of a link by their places in `nodes`."""
    ends = {end for edge in edges for end in edge[:2]}
    places = {str(index): name for index, name in enumerate(ids)}
    if ends <= set(ids) or not ends <= places.keys():
        return edges
    network.assumed.append("Links name their ends by their places in `nodes`, counted from 0.")
    return [(places[source], places[target], attributes) for source, target, attributes in edges]


def _add_netjson_links(network: SourceGraph, edges: list[Entry], metric: str) -> None:
    """In OLSR a node measures LQ on what it receives, and its neighbour tells it NLQ."""
    listed = {edge[:2] for edge in edges}
    is_etx = simplified(metric).startswith("etx")
    etx = METRICS["etx"]
    network.links = []
    notes: set[str] = set()
    for source, target, attributes in edges:
        what = describe_link(source, target)
        forward, backward = (
            number(attributes.get(short, attributes.get(long)), 0, 1, network, f"{what}: {short}")
            for short, long in (("nlq", "neighborlinkquality"), ("lq", "linkquality"))
        )
        if forward is not None and backward is not None:
            notes.add("'nlq' is the probability of delivery from source to target, and 'lq' of the way back.")
        elif is_etx and (cost := number(attributes.get("cost"), 0, math.inf, network, f"{what}: cost")):
            forward = backward = etx.probability(max(cost, 1))
            notes.add(f"'cost' {etx.meaning}.")
            if cost < 1:
                notes.add("An ETX below 1 counts as 1.")
        else:
            forward = backward = None
            notes.add(f"A cost under the metric {quoted(metric)} gives no probability.")
        two_way = (target, source) not in listed
        network.links.append(
            Edge(source, target, forward, backward, two_way, is_wired(attributes.get("type")))
        )
    network.assumed += [*sorted(notes), "A link works both ways, unless the way back has its own record."]


def _add_meshviewer_links(network: SourceGraph, edges: list[Entry]) -> None:
    network.links = []
    for source, target, attributes in edges:
        what = describe_link(source, target)
        forward, backward = (
            number(attributes.get(f"{end}tq"), 0, 1, network, f"{what}: {end}_tq")
            for end in ("source", "target")
        )
        wired = simplified(str(attributes.get("type", "wifi"))) not in ("wifi", "wireless")
        network.links.append(Edge(source, target, forward, backward, True, wired))
    network.assumed += [
        "'source_tq' is the probability of delivery from source to target, and 'target_tq' of the way back.",
        "A link of any type but wifi is wired, or a tunnel.",
    ]
