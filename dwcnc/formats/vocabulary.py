"""The names that people give to a column or an attribute. Tables, traces and graphs all go by them."""

import re
from collections.abc import Collection, Mapping, Sequence

from dwcnc.formats.headerless import numbered_table
from dwcnc.formats.table import Aliases, Table, find_table, simplified
from dwcnc.formats.text import all_quoted

Columns = Mapping[str, str]
"""What a user says that some columns mean: by heading, or by number from 1 where there is no header."""

UNUSED = "unused"


def _aliases(**names: str) -> Aliases:
    return {meaning: written.split() for meaning, written in names.items()}


# For each meaning, the best name comes first. A stored trace is found by these too, so add names at the end.
OF_NODES = _aliases(
    id="id node_id mote_id site_id sensor_id station_id device_id ap_id node mote site sensor station device "
    "ap mac name node_name label hostname",
    x="x x_m pos_x x_pos x_coord x_coordinate easting",
    y="y y_m pos_y y_pos y_coord y_coordinate northing",
    z="z z_m pos_z z_pos z_coord z_coordinate height altitude alt elevation",
    position="pos position coordinates",
    latitude="latitude lat lat_deg latitude_deg",
    longitude="longitude lon lng long lon_deg longitude_deg",
)
OF_LINKS = _aliases(
    source="source src from sender tx transmitter source_id src_id from_id from_node node1 node_a u",
    target="target dst to receiver rx destination dest target_id dst_id to_id to_node node2 node_b v",
    delivery="probability delivery_probability delivery_ratio delivery_rate delivery pdr prr nlq "
    "neighbor_link_quality source_tq prob p packet_delivery_ratio success_probability success_rate success "
    "reliability link_quality quality lq tq",
    delivery_back="delivery_back target_tq lq link_quality",
    loss="loss loss_rate loss_probability packet_loss per",
    etx="etx",
    medium="type link_type medium",
    directed="directed",
)
OF_WIRES = _aliases(speed="link_speed_raw capacity bandwidth bitrate speed")
OF_TRACES = _aliases(
    time="time datetime timestamp time_s seconds t time_ms timestamp_ms time_us",
    date="date day",
    channel="channel channels",
    gain="gain_db gain gain_ratio",
    rssi="rssi rssi_dbm mean_rssi",
    snr="snr snr_db",
    path_loss="path_loss path_loss_db loss_db attenuation attenuation_db",
)
OF_MOVEMENT = {
    meaning: [*{**OF_NODES, **OF_TRACES}[meaning], *more]
    for meaning, more in _aliases(
        time="timestep_time timestep",
        date="",
        id="vehicle_id track_id user_id drone_id uav_id taxi_id bus_id vehicle track user drone uav taxi bus",
        x="vehicle_x",
        y="vehicle_y",
        z="vehicle_z ele",
        latitude="",
        longitude="",
    ).items()
}
MEANINGS = (*OF_NODES, *OF_LINKS, *OF_WIRES, *OF_TRACES, UNUSED)

DELIVERY_MEASURES = ("delivery", "loss", "etx")
MEASURES = (*DELIVERY_MEASURES, "gain", "rssi", "snr", "path_loss")
"""Of a link's quality. The first that it has counts."""


def with_columns(aliases: Aliases, columns: Columns) -> Aliases:
    """A column that the user names has that meaning alone, and a measure that they name is the only one."""
    taken = {simplified(heading) for heading in columns}
    replaced = {*columns.values(), *(MEASURES if set(columns.values()) & set(MEASURES) else ())}
    return {
        meaning: [heading for heading in columns if columns[heading] == meaning]
        if meaning in replaced
        else [name for name in names if simplified(name) not in taken]
        for meaning, names in aliases.items()
    }


def find_columns(
    text: str, place: str, aliases: Aliases, layouts: Sequence[Collection[str]], columns: Columns
) -> Table | None:
    """The table that has all the meanings of one of `layouts`, if there is one."""
    aliases = with_columns(aliases, columns)
    if not _by_number(columns):
        table = find_table(text, place, aliases, layouts)
        return table and in_context(table, columns)
    meanings = {number: meaning for number, meaning in columns.items() if meaning in aliases}
    if not any(set(meanings.values()) >= set(layout) for layout in layouts):
        return None
    table = numbered_table(text, place, range(max(map(int, columns)), 1000))
    return table and table.renamed(meanings)


def in_context(table: Table, columns: Columns) -> Table:
    """Settles two names. A loss in dB is a path loss, and `lq` is of the way back only beside `nlq`."""
    meanings = {name: name for name in table.cells}
    if "loss" in table and table.unit("loss") == "db":
        meanings["loss"] = "path_loss"
    back, forward = (simplified(table.headings.get(name, "")) for name in ("delivery_back", "delivery"))
    is_olsr = forward in ("nlq", "neighborlinkquality")
    if back in ("lq", "linkquality") and not is_olsr and "delivery_back" not in columns.values():
        del meanings["delivery_back"]
    return table.renamed(meanings)


def absent(columns: Columns, headings: Collection[str]) -> list[str]:
    """Those that the user names, and the file does not have."""
    there = set(map(simplified, headings))
    return [heading for heading in columns if simplified(heading) not in there]


def clash(columns: Columns) -> str | None:
    """Why the user's words cannot all hold, if they cannot."""
    for meaning in set(columns.values()) - {UNUSED}:
        if len(alike := [heading for heading in columns if columns[heading] == meaning]) > 1:
            return f"only one column can mean {meaning}, got {all_quoted(alike)}"
    return None


def _by_number(columns: Columns) -> bool:
    return bool(columns) and all(re.fullmatch("[1-9][0-9]{0,2}", heading) for heading in columns)
