"""`dwcnc.from_networkx`."""

import os
import warnings
from collections.abc import Mapping

import networkx as nx

from dwcnc.errors import InputError
from dwcnc.formats.text import Doubt
from dwcnc.importing.building import build, save
from dwcnc.importing.choices import Choices
from dwcnc.importing.graphs import read_graph
from dwcnc.importing.source_graph import SourceGraph
from dwcnc.scenario.limits import MAX_SEED
from dwcnc.scenario.loading import load
from dwcnc.scenario.scalars import optional_path, whole_number
from dwcnc.scenario.schema import Scenario


def from_networkx(
    graph: object,
    *,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
    coordinates: str | None = None,
    wired: bool = False,
) -> Scenario:
    """A runnable scenario from a networkx graph, as `dwcnc import` makes one from a file.

    It warns of what it leaves out. `out` names a new file for the scenario, with its assumptions as comments.
    `columns` says what attributes mean, and `coordinates` whether positions are "degrees" or on a "plane".
    With `wired`, every link that is not said to be wireless is a wire.
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph: expected a networkx graph, got {type(graph).__name__}")
    path = optional_path("out", out)
    choices = Choices(columns={} if columns is None else columns, coordinates=coordinates, wired=wired)
    network = SourceGraph("the graph", "networkx", {}, [], choices=choices)
    read_graph(graph, network)
    network.check_choices()
    new = build(network, "Made from a networkx graph.", whole_number("seed", seed, 0, MAX_SEED))
    if network.left_out:
        warnings.warn(f"Left out of the graph: {' '.join(network.left_out)}", stacklevel=2)
    for doubt in (note for note in network.assumed if isinstance(note, Doubt)):
        warnings.warn(doubt, stacklevel=2)
    if path is None:
        return new.scenario
    save(new, path)
    return load(path)
