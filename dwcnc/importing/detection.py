"""Tells a file's format by its content."""

from collections.abc import Callable
from pathlib import Path

from dwcnc.formats.text import FileError, read_text
from dwcnc.importing.graphs import read_gml, read_graphml
from dwcnc.importing.json_graphs import read_json
from dwcnc.importing.source_graph import SourceGraph
from dwcnc.importing.tabular import read_table
from dwcnc.importing.trace_links import read_trace

READERS: tuple[Callable[[str, str], SourceGraph | None], ...] = (
    read_trace,  # before JSON, since K7 starts with a line of it
    read_json,
    read_graphml,
    read_gml,
)
"""Each takes the text and the file's name, and gives None for another format. What is left is a table."""


def read_network(path: Path) -> SourceGraph:
    text = read_text(path)
    if not text or text.isspace():
        raise FileError(path, None, "the file is empty")
    for reader in READERS:
        if network := reader(text, str(path)):
            return network
    return read_table(text, str(path))
