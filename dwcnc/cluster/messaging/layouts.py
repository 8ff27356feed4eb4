"""A layout of links on the wire. It stands in for what a radio finds out by listening."""

from typing import Any

import numpy as np

from dwcnc.cluster.messaging.messages import BadMessage, array_of
from dwcnc.model.layout import SEATED, Layout

_KINDS: tuple[np.dtype[Any], ...] = np.dtype(np.int64), SEATED, np.dtype(np.int64), np.dtype(float)


def pack_layout(layout: Layout) -> list[bytes]:
    return [np.array(layout.laws.shape).tobytes(), *(each.tobytes() for each in layout)]


def unpack_layout(parts: list[bytes], most_laws: int, most_layers: int) -> Layout:
    """Compiled code checks no index, so this checks all but the links' columns, which the caller knows."""
    try:
        shape, links, laws, gains = (array_of(*each).copy() for each in zip(parts, _KINDS, strict=True))
        layout = Layout(links, laws.reshape(shape), gains.reshape([round(len(gains) ** 0.5)] * 2))
        radios, law_count, layers = layout.laws.shape
    except ValueError:
        raise BadMessage from None
    if radios > len(links) or law_count > most_laws or layers > most_layers:
        raise BadMessage
    for place, column in (("j", "out_column"), ("i", "in_column")):
        if not ((links[place] >= 0) & (links[place] <= links[column])).all():
            raise BadMessage
    return layout
