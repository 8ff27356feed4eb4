"""The columns that every stored table has, with their types. docs/results.md gives their meanings and units.

Any further column follows from the name of a counter, a resource or a message type, and holds real numbers.
"""


def _columns(text: str = "", whole: str = "", real: str = "") -> dict[str, type]:
    return {
        name: kind for names, kind in ((text, str), (whole, int), (real, float)) for name in names.split()
    }


COLUMNS = {
    "series": _columns(
        whole="slot slots",
        real="cost occupancy occupancy_source_units offered throughput refused lost delay_mean on_time "
        "control_messages control_unicast_bytes control_air_bytes "
        "backlog_air_bytes feedback_air_bytes instruction_air_bytes",
    ),
    "nodes": _columns(
        text="node type",
        real="x y z cost processing_cost transmission_cost processing_share transmission_share "
        "occupancy occupancy_source_units offered throughput refused processed sent received "
        "control_messages control_unicast_bytes control_air_bytes",
    ),
    "links": _columns(
        text="sender receiver",
        real="decode_probability carried carried_source_units control_messages control_unicast_bytes "
        "backlog_bytes feedback_bytes instruction_bytes",
    ),
    "transfers": _columns(text="sender receiver service", whole="stage", real="carried"),
    "control": _columns(text="node type", real="messages unicast_bytes air_messages air_bytes"),
    "flows": _columns(
        text="source destination service",
        whole="repeat delay_samples",
        real="rate deadline offered throughput delay_mean delay_p50 delay_p95 delay_p99 on_time",
    ),
    "functions": _columns(
        text="service function node", whole="stage", real="processed processed_source_units operations share"
    ),
    "backlogs": _columns(text="node service", whole="stage", real="occupancy occupancy_source_units"),
    "delays": _columns(whole="delay_from delay_to", real="share cumulative_share"),
}

OPTIONAL_COLUMNS = {
    "positions": _columns(whole="slot") | _columns(text="node", real="x y z"),
    "charges": _columns(whole="slot") | _columns(text="node", real="charge"),
}
"""Of the tables that only a run with movement, or with batteries, has."""

OF_QUEUES = ("occupancy", "delay_mean", "delay_p", "on_time")
"""The starts of the names of means that have no long-run value where queues grow without end."""

ALL_COLUMNS = COLUMNS | OPTIONAL_COLUMNS
