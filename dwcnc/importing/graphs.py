"""Reads a networkx graph, and GML, which networkx parses."""

import re
import warnings
from collections import Counter
from itertools import islice
from typing import Any

import networkx as nx

from dwcnc.importing.records import add_records, flattened
from dwcnc.importing.source_graph import MAX_VALUES, SourceGraph, check_size, check_values

_GML_START = re.compile(r'^[ \t]*+(?:\w++[ \t]++(?:"[^"\n]*+"|[-+.0-9]++)[ \t]++){0,9}graph\s{0,99}\[', re.M)
"""Keys such as Creator and Version may come before it on its line."""
_GML_ANYWHERE = re.compile(r"\bgraph\s{0,99}\[")
_GML_RECORD = re.compile(r"\b(node|edge)\s{0,99}\[")
_GML_WORD = re.compile(r"\w+|\n")
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|(?<![^\s\[])[-+.0-9][^\s\[\]"#]*')


def read_graph(graph: Any, network: SourceGraph) -> None:
    """Fill `network` from any kind of networkx graph."""
    check_size(network.place, graph.number_of_nodes(), graph.number_of_edges())
    node_default, edge_default = (
        flattened(found) if isinstance(found := graph.graph.get(f"{kind}_default"), dict) else {}
        for kind in ("node", "edge")
    )
    nodes = [(str(node), node_default | flattened(data)) for node, data in graph.nodes(data=True)]
    links = [
        (str(one), str(other), edge_default | flattened(data)) for one, other, data in graph.edges(data=True)
    ]
    add_records(network, nodes, links, lambda _: not graph.is_directed())


def read_gml(text: str, network: SourceGraph) -> bool:
    if not (start := _GML_START.search(text) or (network.choices.format and _GML_ANYWHERE.search(text))):
        return False
    place, network.format = network.place, "GML"
    check_values(place, sum(1 for _ in islice(_GML_WORD.finditer(text), MAX_VALUES + 1)))
    records = Counter(found[1] for found in _GML_RECORD.finditer(text))
    check_size(place, records["node"], records["edge"])
    # networkx refuses a repeated link unless the file says multigraph, and reads 007 as 7 and 1e-3 as 1.
    text = f"{text[: start.end()]} multigraph 1 {text[start.end() :]}"
    lines = _GML_TOKEN.sub(_as_one_string, text).split("\n")
    try:
        with warnings.catch_warnings(action="ignore"):  # a 0 stays a number, so that `directed 0` is false
            graph = nx.parse_gml(lines, label=None, destringizer=lambda text: 0 if text == "0" else text)
    except RecursionError:
        raise network.error("the GML is nested too deeply") from None
    except (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
        cause = f"unexpected value {error}" if isinstance(error, KeyError) else str(error)
        raise network.error(f"not valid GML: {cause[:200]}") from None
    key = "label" if any("label" in data for _, data in graph.nodes(data=True)) else "name"  # igraph's
    labels = {node: str(label) for node, label in graph.nodes(data=key) if label not in (None, "")}
    if len(set(labels.values())) == len(graph) and "id" not in network.choices.columns.values():
        graph = nx.relabel_nodes(graph, labels)
        for _, data in graph.nodes(data=True):
            del data[key]
        network.assumed.append(f"Each node has a {key} of its own, which is its id.")
    elif 0 < len(set(labels.values())) < len(graph):
        network.assumed.append("Labels repeat or are missing, so nodes go by their GML ids.")
    read_graph(graph, network)
    network.leave_out("Attributes of the graph", graph.graph.keys() - {"node_default", "edge_default"})
    return True


def _as_one_string(token: re.Match[str]) -> str:
    """A number in quotes, a string on one line, and no comment."""
    text = token[0]
    if text.startswith('"'):
        return text.replace("\n", " ") + "\n" * text.count("\n")
    return "" if text.startswith("#") else f'"{text}"'
