"""The names that people give to a column or an attribute, best first."""

from dwcnc.formats.table import Aliases


def _aliases(**names: str) -> Aliases:
    return {meaning: written.split() for meaning, written in names.items()}


_THINGS = ("node", "mote", "site", "sensor", "station", "device", "ap")

ID: Aliases = {
    "id": [
        "id",
        *(f"{each}_id" for each in _THINGS),
        *_THINGS,
        "mac",
        "name",
        "node_name",
        "label",
        "hostname",
    ]
}
POSITION = _aliases(
    x="x x_m pos_x x_pos x_coord x_coordinate easting",
    y="y y_m pos_y y_pos y_coord y_coordinate northing",
    z="z z_m pos_z z_pos z_coord z_coordinate height altitude alt elevation",
    latitude="latitude lat lat_deg latitude_deg",
    longitude="longitude lon lng long lon_deg longitude_deg",
)
ENDS = _aliases(
    source="source src from sender tx transmitter source_id src_id from_id from_node node1 node_a u",
    target="target dst to receiver rx destination dest target_id dst_id to_id to_node node2 node_b v",
)
QUALITY = _aliases(
    probability="probability delivery_probability delivery_ratio delivery_rate delivery pdr prr prob p "
    "packet_delivery_ratio success_probability success_rate success reliability link_quality quality lq tq",
    etx="etx",
    loss="loss loss_rate loss_probability packet_loss per",
)
MEDIUM = _aliases(medium="type link_type medium")
