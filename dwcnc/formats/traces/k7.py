"""What sets a K7 file apart from a table: a line of JSON on top, or its own columns."""

import re

from dwcnc.formats.table import Table

_HEADER_KEY = re.compile(r'\{.*"(?:start_date|stop_date|node_count|channels|channel_count|tx_length)"+\s*:')


def is_k7(table: Table) -> bool:
    """By the header, also as a spreadsheet quotes it, or without one by K7's own columns."""
    headings = {heading.casefold() for heading in table.every_heading}
    return table.cells.keys() >= {"source", "delivery"} and (
        headings >= {"datetime", "src", "dst", "mean_rssi", "pdr"}
        or any(_HEADER_KEY.search(line[line.find("{") :][:2000]) for line in table.above)
    )
