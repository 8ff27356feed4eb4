"""Reads the nodes in a movement file. Its scenario's nodes then follow that file."""

from dwcnc.formats.files import Answers
from dwcnc.formats.movement.files import READERS, MovementFile
from dwcnc.formats.movement.tabular import check_ids, find_movement_table
from dwcnc.formats.positions import read_positions
from dwcnc.formats.text import FileError
from dwcnc.formats.times import moments
from dwcnc.formats.traces.columns import find_series
from dwcnc.importing.source_graph import SourceGraph


def read_movement(text: str, network: SourceGraph) -> bool:
    if not network.choices.format and not _is_movement(text, network):
        return False
    file = network.movement = MovementFile.read(network.saved_file("movement"), Answers.of(network.choices))
    network.format, network.links, network.nodes = file.movement.format, None, dict.fromkeys(file.tracks)
    network.assumed += file.notes
    network.headings.update(network.choices.columns)
    network.leave_out("Columns", file.movement.unused)
    return True


def _is_movement(text: str, network: SourceGraph) -> bool:
    """A table in which no node has a second position is one of positions, whatever its dates."""
    columns = network.choices.columns
    if not columns and any(fits(text) for fits in READERS):
        return True
    table = find_movement_table(text, network.place, columns)
    if table is None or not table.lines or find_series(text, network.place, columns, "source", "target"):
        return False
    axes = [table.cells[axis] for axis in ("x", "y", "z", "latitude", "longitude") if axis in table]
    if "id" in table and len(set(zip(table.cells["id"], *axes, strict=True))) > len(set(table.cells["id"])):
        return True
    if "id" not in table and 2 * len(set(table.cells.get("time", ()))) > len(table.lines) > 1:
        return True
    try:
        seconds, positions = moments(table), read_positions([table], network.choices.coordinates, [], False)
    except FileError:  # fixed nodes need no times
        return False
    if "time" in table:
        check_ids(table, seconds, positions, columns)
    return False
