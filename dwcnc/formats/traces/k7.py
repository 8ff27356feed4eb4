"""What sets a K7 file apart from a table: a line of JSON on top, and no row where nothing was heard."""

import re
from typing import Any

import numpy as np

from dwcnc.formats.table import Table
from dwcnc.formats.traces.recording import Integers, Samples, merged, starts

ROUND_GAP_SECONDS = 60
"""One sender's rows on one channel belong to one round of measurement until they pause for longer."""

_HEADER_KEY = re.compile(r'\{.*"(?:start_date|stop_date|node_count|channels|channel_count|tx_length)"+\s*:')


def is_k7(table: Table) -> bool:
    """By the header, also as a spreadsheet quotes it, or without one by K7's own columns."""
    headings = {heading.casefold() for heading in table.every_heading}
    return table.cells.keys() >= {"source", "delivery"} and (
        headings >= {"datetime", "src", "dst", "mean_rssi", "pdr"}
        or any(_HEADER_KEY.search(line[line.find("{") :][:2000]) for line in table.above)
    )


def with_silences(samples: Samples, senders: Integers) -> Samples:
    """Add a ratio of 0 where a receiver misses a round that others heard. `senders` has each link's."""
    sender = senders[samples.link]
    order = np.lexsort((samples.seconds, samples.channel, sender))
    seconds = samples.seconds[order]
    opens_series = starts(sender[order], samples.channel[order])
    opens_round = opens_series | (np.diff(seconds, prepend=0) > ROUND_GAP_SECONDS)
    round_seconds, is_first = seconds[opens_round], opens_series[opens_round]
    rounds = np.empty_like(order)
    rounds[order] = np.cumsum(opens_round) - 1
    first_round = np.flatnonzero(is_first)[np.cumsum(is_first) - 1][rounds]

    first = starts(samples.link, samples.channel)
    misses_first = first & (rounds > first_round)
    heard_next = np.append(~first[1:] & (np.diff(rounds) <= 1), False)
    misses_next = ~heard_next & ~np.append(is_first, True)[rounds + 1]
    missed = np.concatenate([first_round[misses_first], rounds[misses_next] + 1])
    rows = np.concatenate([np.flatnonzero(misses_first), np.flatnonzero(misses_next)])
    silences = samples.at(rows)._replace(seconds=round_seconds[missed], value=np.zeros_like(rows))
    both: list[Any] = [np.concatenate(column) for column in zip(samples, silences, strict=True)]
    return merged(Samples(*both))
