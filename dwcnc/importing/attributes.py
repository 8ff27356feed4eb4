"""Reads positions and link qualities from the attributes of a graph's nodes and edges."""

import math
import numbers
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from dwcnc.formats.numbers import MISSING, readings
from dwcnc.formats.table import simplified
from dwcnc.formats.text import quoted
from dwcnc.importing import headings
from dwcnc.importing.positions import project
from dwcnc.importing.quality import METRICS, is_wired
from dwcnc.importing.source_graph import Edge, Position, SourceGraph, named
from dwcnc.scenario.limits import MAX_COORDINATE

Attributes = dict[str, Any]
"""By simplified name."""

_NESTED = ("properties", "location", "position", "pos", "coordinates", "graphics")
_NAMES = {
    meaning: [simplified(name) for name in names]
    for meaning, names in {**headings.POSITION, **headings.QUALITY, **headings.MEDIUM}.items()
}
_simplified = lru_cache(maxsize=1024)(simplified)


def flattened(record: Mapping[Any, Any]) -> Attributes:
    """With what `properties`, `location` and the like hold brought to the top."""
    attributes = {_simplified(str(key)): value for key, value in record.items()}
    for name in _NESTED:
        if isinstance(inner := attributes.get(name), Mapping):
            attributes = {_simplified(str(key)): value for key, value in inner.items()} | attributes
    return attributes


def number(value: object, least: float, most: float, network: SourceGraph, what: str) -> float | None:
    """None for a missing value. `what` names it in an error."""
    if value is None or (isinstance(value, str | float) and str(value).strip().lower() in MISSING):
        return None
    found = readings(str(value)) if isinstance(value, str | numbers.Number) else {}
    if isinstance(value, str | float) and str(value).lower() in ("inf", "infinity"):
        found = {".": math.inf}
    if "," in str(value):
        found = {mark: each for mark, each in found.items() if least <= each <= most}
        if len(found) > 1:
            raise network.error(f"{what}: {quoted(value)} may be {found[',']:g} or {found['.']:g}")
    result = found.get(".", found.get(","))
    if result is None or not least <= result <= most:
        raise network.error(f"{what}: expected a number from {least:g} to {most:g}, got {quoted(value)}")
    return result


def add_nodes(network: SourceGraph, nodes: Iterable[tuple[str, Attributes]]) -> None:
    """Degrees win over x and y, which are then usually a drawing's."""
    degrees: dict[str, Position | None] = {}
    flat: dict[str, Position | None] = {}
    for name, attributes in nodes:
        if name in flat:
            raise network.error(f"two nodes have the id {quoted(name)}")
        what = f"node {quoted(name)}"
        angles = [
            number(_first(attributes, axis)[1], -most, most, network, f"{what}: {axis}")
            for axis, most in (("latitude", 90), ("longitude", 360))
        ]
        lengths = [
            number(value, -MAX_COORDINATE, MAX_COORDINATE, network, f"{what}: position")
            for value in _coordinates(attributes)
        ]
        degrees[name], flat[name] = _position(angles), _position(lengths)
    if any(degrees.values()):
        network.nodes = degrees
        project(network)
    else:
        network.nodes = flat
        if any(flat.values()):
            network.assumed.append("Positions are on flat axes, in any one unit, and are not degrees.")


def _first(attributes: Attributes, meaning: str) -> tuple[str, Any]:
    """The name and value of the best attribute with this meaning."""
    return next(((name, attributes[name]) for name in _NAMES[meaning] if name in attributes), ("", None))


def _coordinates(attributes: Attributes) -> list[object]:
    for name in ("pos", "position"):
        value = attributes.get(name)
        value = value.tolist() if value is not None and hasattr(value, "tolist") else value
        if isinstance(value, list | tuple) and len(value) in (2, 3):
            return list(value)
    x, y, z = (_first(attributes, axis) for axis in "xyz")
    return [x[1], y[1], z[1] if z[0].startswith("z") else None]


def _position(values: list[float | None]) -> Position | None:
    return None if None in values[:2] else tuple(value for value in values if value is not None)


def describe_link(source: str, target: str) -> str:
    return f"the link from {quoted(source)} to {quoted(target)}"


def add_links(network: SourceGraph, edges: Iterable[tuple[str, str, Attributes]], two_way: bool) -> None:
    network.links = []
    meanings: dict[str, str] = {}
    unread: set[str] = set()
    for source, target, attributes in edges:
        chance = None
        for meaning, measure in METRICS.items():
            name, written = _first(attributes, meaning)
            what = f"{describe_link(source, target)}: {name}" if name else ""
            if (value := number(written, measure.least, measure.most, network, what)) is not None:
                chance, meanings[name] = measure.probability(value), measure.meaning
                break
        else:
            unread.update(attributes.keys() & {"weight", "cost", "value", "rssi", "snr"})
        wired = is_wired(_first(attributes, "medium")[1])
        network.links.append(Edge(source, target, chance, chance, two_way, wired))
    network.assumed += [f"{quoted(name)} {meaning}." for name, meaning in sorted(meanings.items())]
    if unread:
        network.left_out.append(
            f"Link attributes of unknown meaning: {named(unread)}. Name one probability or etx to use it."
        )
