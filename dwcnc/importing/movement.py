"""Reads the nodes in a movement file. Its scenario's nodes then follow that file."""

from pathlib import Path

from dwcnc.formats.movement.files import READERS, MovementFile
from dwcnc.formats.movement.tabular import find_movement_table
from dwcnc.formats.traces.columns import find_links_table
from dwcnc.importing.source_graph import SourceGraph


def read_movement(text: str, network: SourceGraph) -> bool:
    choices = network.choices
    if not choices.format and not _is_movement(text, network):
        return False
    if choices.columns or choices.coordinates:
        raise network.error(
            "a scenario reads a movement file as it is, without --column or --coordinates. In a table, "
            "name the columns time, id, and x and y or latitude and longitude"
        )
    if choices.wired:
        raise network.error("it is a movement file, so it has no wires")
    path = Path(network.place)
    if not path.is_file():
        raise network.error("a scenario reads its movement again, so save it as a file first")
    file = network.movement = MovementFile.read(path)
    network.format, network.links = file.movement.format, None
    network.nodes = dict.fromkeys(file.tracks)
    network.assumed += file.notes
    network.leave_out("Columns", file.movement.unused)
    return True


def _is_movement(text: str, network: SourceGraph) -> bool:
    """A table in which no node has a second position is one of positions, whatever its dates."""
    if any(fits(text) for fits in READERS):
        return True
    table = None if network.choices.columns else find_movement_table(text, network.place)
    if table is None or find_links_table(text, network.place, {}):
        return False
    if "id" not in table:
        return "time" in table and 2 * len(set(table.cells["time"])) > len(table.lines) > 1
    axes = [table.cells[axis] for axis in ("x", "y", "z", "latitude", "longitude") if axis in table]
    return len(set(zip(table.cells["id"], *axes, strict=True))) > len(set(table.cells["id"]))
