"""Reads a networkx graph, and the formats that networkx parses: GraphML and GML."""

import re
import warnings
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import Any
from xml.parsers import expat

import networkx as nx

from dwcnc.formats.text import FileError, quoted
from dwcnc.importing.attributes import add_links, add_nodes, flattened
from dwcnc.importing.source_graph import MAX_VALUES, SourceGraph, check_size, check_values

_XML_START = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)", re.IGNORECASE)
_GML_START = re.compile(r"^[ \t]*graph\s{0,99}\[", re.MULTILINE)
_GML_RECORD = re.compile(r"\b(node|edge)\s{0,99}\[")
_GML_WORD = re.compile(r"\w+|\n")
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|(?<![^\s\[])[-+.0-9][^\s\[\]"#]*')


def read_graph(graph: Any, network: SourceGraph) -> SourceGraph:
    """Fill `network` from any kind of networkx graph."""
    check_size(network.place, graph.number_of_nodes(), graph.number_of_edges())
    node_default, edge_default = (
        flattened(found) if isinstance(found := graph.graph.get(f"{kind}_default"), dict) else {}
        for kind in ("node", "edge")
    )
    add_nodes(network, ((str(node), node_default | flattened(data)) for node, data in graph.nodes(data=True)))
    edges = (
        (str(one), str(other), edge_default | flattened(data)) for one, other, data in graph.edges(data=True)
    )
    add_links(network, edges, two_way=not graph.is_directed())
    return network


def read_graphml(text: str, place: str) -> SourceGraph | None:
    if not _XML_START.match(text):
        return None
    check_values(place, text.count("<"))
    body = text.lstrip()
    _check_xml(body, place, text.count("\n", 0, len(text) - len(body)))
    network = SourceGraph(place, "GraphML", {}, [])
    return read_graph(_parsed(lambda: nx.parse_graphml(body, force_multigraph=True), network), network)


def _check_xml(text: str, place: str, lines_above: int) -> None:
    """Refuse entities before anything expands them, and what networkx would drop or merge without a word."""
    parser = expat.ParserCreate()
    counts: Counter[str] = Counter()
    ids: set[str] = set()

    def refuse(cause: str) -> FileError:
        return FileError(place, lines_above + parser.CurrentLineNumber, cause)

    def doctype(name: str, system_id: str | None, public_id: str | None, has_declarations: bool) -> None:
        if has_declarations:
            raise refuse("a DOCTYPE that declares entities or defaults is not read; remove it")

    def element(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not counts and tag != "graphml":
            raise refuse(f"expected GraphML, got an XML document of {quoted(name)}")
        counts[tag] += 1
        if tag == "graph" and counts[tag] > 1:
            raise refuse("a second or nested graph begins here; save one flat graph on its own")
        for key in {"node": ("id",), "edge": ("source", "target")}.get(tag, ()):
            if key not in attributes:
                raise refuse(f"this {tag} has no {key}")
        if tag == "node":
            if attributes["id"] in ids:
                raise refuse(f"two nodes have the id {quoted(attributes['id'])}")
            ids.add(attributes["id"])

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = element
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise FileError(place, lines_above + error.lineno, cause) from None
    check_size(place, counts["node"], counts["edge"])


def read_gml(text: str, place: str) -> SourceGraph | None:
    if not (start := _GML_START.search(text)):
        return None
    check_values(place, sum(1 for _ in islice(_GML_WORD.finditer(text), MAX_VALUES + 1)))
    records = Counter(found[1] for found in _GML_RECORD.finditer(text))
    check_size(place, records["node"], records["edge"])
    # networkx refuses a repeated link unless the file says multigraph, and reads 007 as 7 and 1e-3 as 1.
    text = f"{text[: start.end()]} multigraph 1 {text[start.end() :]}"
    lines = _GML_TOKEN.sub(_as_one_string, text).split("\n")
    network = SourceGraph(place, "GML", {}, [])
    graph = _parsed(lambda: nx.parse_gml(lines, label=None, destringizer=_zero_as_number), network)
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label not in (None, "")}
    if len(set(labels.values())) == len(graph):
        graph = nx.relabel_nodes(graph, labels)
        network.assumed.append("Each node has a label of its own, which is its id.")
    elif labels:
        network.assumed.append("Labels repeat or are missing, so nodes go by their GML ids.")
    return read_graph(graph, network)


def _as_one_string(token: re.Match[str]) -> str:
    """A number in quotes, a string on one line, and no comment."""
    text = token[0]
    if text.startswith('"'):
        return text.replace("\n", " ") + "\n" * text.count("\n")
    return "" if text.startswith("#") else f'"{text}"'


def _zero_as_number(text: str) -> object:
    """So that `directed 0` stays false."""
    return 0 if text == "0" else text


def _parsed(parse: Callable[[], Any], network: SourceGraph) -> Any:
    """networkx lets many kinds of exception out of a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except RecursionError:
        raise network.error(f"the {network.format} is nested too deeply") from None
    except (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
        cause = f"unexpected value {error}" if isinstance(error, KeyError) else str(error)
        raise network.error(f"not valid {network.format}: {cause[:200]}") from None
