"""Reads GraphML: one flat graph, whose links may each have a direction of their own."""

from dwcnc.formats.text import quoted
from dwcnc.formats.xml_reader import Element, elements, root_tag
from dwcnc.importing.records import Attributes, add_records
from dwcnc.importing.source_graph import SourceGraph, check_values


def read_graphml(text: str, network: SourceGraph) -> bool:
    if not (root := root_tag(text)):
        return False
    if root != "graphml":
        raise network.error(f"expected GraphML, got an XML document of {quoted(root)}")
    check_values(network.place, text.count("<"))
    network.format, (*top, whole) = "GraphML", elements(text, network.place)
    whole.children.extend(top)
    keys, graphs = {key.required("id"): key for key in whole.all("key")}, whole.all("graph") or [whole]
    names = {
        id_: key.attributes.get("attr.name") or key.attributes.get("yfiles.type") for id_, key in keys.items()
    }
    graph = graphs[0]
    for other in [*graphs[1:], *(inner for each in graph.children for inner in each.all("graph"))][:1]:
        raise other.error("a second or nested graph begins here; save one flat graph on its own")
    for other in graph.all("hyperedge")[:1]:
        raise other.error("a hyperedge is not read; write it as edges")

    def records(tag: str, among: list[Element]) -> list[Attributes]:
        own = {id_: key for id_, key in keys.items() if key.attributes.get("for", "all") in ("all", tag)}
        defaults = {id_: key.text_of("default") for id_, key in own.items() if key.all("default")}
        return [
            {names.get(key) or key: value for key, value in (defaults | _data(each)).items()}
            for each in among
        ]

    nodes, edges = graph.all("node"), graph.all("edge")
    found = [*zip((each.required("id") for each in nodes), records("node", nodes), strict=True)]
    ends = [(each.required("source"), each.required("target")) for each in edges]
    listed = {name for name, _ in found}
    unlisted = dict.fromkeys(end for pair in ends for end in pair if end not in listed)
    links = [(*pair, data) for pair, data in zip(ends, records("edge", edges), strict=True)]
    is_directed = graph.attributes.get("edgedefault") == "directed"
    add_records(network, [*found, *((name, {}) for name in unlisted)], links, lambda _: not is_directed)
    network.leave_out(
        "Attributes of the graph", [names.get(key) or key for key in _data(whole) | _data(graph)]
    )
    return True


def _data(element: Element) -> Attributes:
    """By the id of its key. It includes where yEd draws a node."""
    data = {each.required("key"): "".join(each.characters) for each in element.all("data")}
    drawn = [box for each in element.all("data") for shape in each.children for box in shape.all("Geometry")]
    places = {axis: box.attributes[axis] for box in drawn for axis in "xy" if axis in box.attributes}
    return data | places | {key: each for key, each in element.attributes.items() if key == "directed"}
