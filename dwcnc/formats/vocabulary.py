"""The names that people give to a column or an attribute, and what a user can say that one means."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from dwcnc.formats.delimited import find_table, numbered_table
from dwcnc.formats.table import Aliases, Table, simplified, stem_and_unit
from dwcnc.formats.text import FileError, all_quoted, quoted

Columns = Mapping[str, str]
"""A user's meanings, such as `time (ms)`: by heading, or by number from 1 where there is no header."""


def _with_more(aliases: Aliases, **names: str) -> dict[str, list[str]]:
    return {each: [*aliases.get(each, ()), *names.get(each, "").split()] for each in (*aliases, *names)}


# For each meaning, the best name comes first. Stored files are found by these too, so add names at the end.
OF_NODES = _with_more(
    {},
    id="id node_id mote_id site_id sensor_id station_id device_id ap_id node mote site sensor station device "
    "ap mac name node_name label hostname",
    x="x x_m pos_x x_pos x_coord x_coordinate easting",
    y="y y_m pos_y y_pos y_coord y_coordinate northing",
    z="z z_m pos_z z_pos z_coord z_coordinate height altitude alt elevation hmsl antenna_height "
    "height_above_takeoff height_above_ellipsoid height_above_msl",
    position="pos position coordinates",
    latitude="latitude lat lat_deg latitude_deg location_lat gps_lat gps_latitude",
    longitude="longitude lon lng long lon_deg longitude_deg location_long gps_lon gps_longitude",
)
OF_LINKS = _with_more(
    {},
    source="source src from sender tx transmitter source_id src_id from_id from_node node1 node_a u",
    target="target dst to receiver rx destination dest target_id dst_id to_id to_node node2 node_b v",
    delivery="probability delivery_probability delivery_ratio delivery_rate delivery pdr prr nlq "
    "neighbor_link_quality source_tq prob p packet_delivery_ratio success_probability success_rate success "
    "reliability link_quality quality lq tq",
    delivery_back="delivery_back target_tq lq link_quality",
    loss="loss loss_rate loss_probability packet_loss per",
    etx="etx",
    gain="gain_db gain gain_ratio",
    rssi="rssi rssi_dbm mean_rssi",
    snr="snr snr_db",
    path_loss="path_loss path_loss_db loss_db attenuation attenuation_db",
)
OF_FIXED_LINKS = _with_more(
    OF_LINKS,
    source="device_a site_a a_end",
    target="device_b site_b site_z b_end z_end",
    rssi="signal signal_dbm",
    medium="medium link_type type",
    directed="directed",
    speed="link_speed_raw capacity bandwidth bitrate speed link_speed data_rate bw rate",
    latency="latency delay propagation_delay rtt",
    length="length distance dist",
)
OF_FIXED = _with_more(OF_NODES | OF_FIXED_LINKS, id="site_name station_name device_name", weight="weight")
OF_TIMES = _with_more({}, time="time datetime timestamp time_s seconds t time_ms timestamp_ms time_us")
OF_TRACES = _with_more(OF_LINKS | OF_TIMES, date="date day", channel="channel channels")
OF_MOVEMENT = _with_more(
    OF_TIMES | {meaning: names for meaning, names in OF_NODES.items() if meaning != "position"},
    time="timestep_time timestep",
    date="date day",
    id="vehicle_id track_id user_id drone_id uav_id taxi_id bus_id vehicle track user drone uav taxi bus "
    "individual_local_identifier",
    x="vehicle_x",
    y="vehicle_y",
    z="vehicle_z ele",
)
OF_ARRIVALS = _with_more(
    OF_TIMES,
    time="arrival_time arrival arrived ts start_time submit_time pts_time "
    "frame_time_relative frame_time_epoch",
    date="date day",
    size="size frame_size packet_size request_size payload_size file_size payload bytes bits size_kb size_mb "
    "pkt_size frame_len content_length length len",
)
MEANINGS = (*OF_NODES | OF_FIXED_LINKS | OF_TRACES | OF_ARRIVALS, "unused")

DELIVERY_MEASURES = ("delivery", "loss", "etx")
MEASURES = (*DELIVERY_MEASURES, "gain", "rssi", "snr", "path_loss")
"""Of a link's quality. The first that it has counts."""


def find_columns(
    text: str, place: str, aliases: Aliases, layouts: Sequence[Collection[str]], columns: Columns
) -> Table | None:
    """The table that has all the meanings of one of `layouts`, if there is one. Raises InputError."""
    if columns and all(re.fullmatch("[1-9][0-9]{0,2}", heading) for heading in columns):
        numbers = {meaning: number for number, meaning in _meanings(columns).items() if meaning in aliases}
        fits = any(numbers.keys() >= set(layout) for layout in layouts)
        table = numbered_table(text, place, range(max(map(int, columns)), 1000)) if fits else None
        table = table and table.meaning(numbers)
    else:
        table = find_table(text, place, with_columns(aliases, columns), layouts)
    if table:
        check_named(place, columns, table.every_heading)
    return table and in_context(table, columns)


def with_columns(aliases: Aliases, columns: Columns) -> Aliases:
    """A column that the user names has that meaning alone, and a measure that they name is the only one."""
    taken, meanings = {simplified(heading) for heading in columns}, _meanings(columns)
    replaced = {*meanings.values(), *(MEASURES if set(meanings.values()) & set(MEASURES) else ())}
    return {
        meaning: [heading for heading in meanings if meanings[heading] == meaning]
        if meaning in replaced
        else [name for name in names if simplified(name) not in taken]
        for meaning, names in aliases.items()
    }


def in_context(table: Table, columns: Columns) -> Table:
    """With the user's units. A loss in dB is a path loss, and `lq` is of the way back only beside `nlq`."""
    units = dict(map(stem_and_unit, columns.values()))
    named = set(map(simplified, columns))
    found = {name: simplified(each) for name, each in table.headings.items()}
    kept = [name for name in found if name in units or found[name] not in named]
    is_olsr = found.get("delivery") in ("nlq", "neighborlinkquality")
    if found.get("delivery_back") in {"lq", "linkquality"} - named and not is_olsr:
        kept.remove("delivery_back")
    table = table.meaning({name: table.headings[name] for name in kept})
    with_units = {name: f"{table.headings[name]} ({units[name]})" for name in kept if units.get(name)}
    table = replace(table, headings=table.headings | with_units)
    is_in_db = "loss" in table and table.unit("loss").lower() == "db"
    return table.renamed("loss", "path_loss") if is_in_db else table


def check_named(place: str, columns: Columns, headings: Collection[str]) -> None:
    """Refuse a column that the user names, and the file does not have."""
    there = set(map(simplified, headings))
    if missing := [heading for heading in columns if simplified(heading) not in there]:
        has = all_quoted(headings) or "none"
        raise FileError(place, None, f"it has no column or attribute {quoted(missing[0])}; it has {has}")


def checked_columns(columns: Columns) -> Columns:
    """Raises ValueError."""
    meanings = _meanings(columns)
    for heading, meaning in meanings.items():
        if meaning not in MEANINGS:
            cause = f"expected one of {', '.join(MEANINGS)}, got {quoted(meaning)}"
            raise ValueError(f"the meaning of {quoted(heading)}: {cause}")
        if meaning != "unused" and len(alike := [each for each in meanings if meanings[each] == meaning]) > 1:
            raise ValueError(f"only one column can mean {meaning}, got {all_quoted(alike)}")
    return columns


def _meanings(columns: Columns) -> dict[str, str]:
    return {heading: stem_and_unit(meaning)[0] for heading, meaning in columns.items()}
