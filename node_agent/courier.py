"""Sends an app's bytes after the frames that a node has handed over, and takes in those of its neighbours."""

from collections import defaultdict
from typing import Any

from dwcnc.apps.payloads import Key, Payloads
from dwcnc.cluster.messaging.cargo import Cargo
from dwcnc.cluster.messaging.messages import BadMessage, parse
from dwcnc.slot.forwarding import given
from dwcnc.slot.memory import World
from dwcnc.slot.rounds import ROUND_NAMES

_INSTRUCTION = ROUND_NAMES.index("instruction")


def outgoing(world: World, payloads: Payloads) -> dict[int, Cargo]:
    """By link: the keys of what went over it in this slot, with their bytes."""
    mail, box, radios = world.mail, world.boxes[_INSTRUCTION], int(world.network.nodes[0]["out_radios"])
    places = defaultdict[int, list[tuple[int, int]]](list)
    for j, c, _, _, frames in given(world, 0, box.words[0][: box.sizes[0]]) if box.sizes[0] else ():
        places[int(j)] += ((c, place) for place in frames.tolist())
    for j, packet in enumerate(world.network.out_wires[0]["packet"].tolist(), radios):
        for place in range(*mail.tag_spans[packet].item()) if mail.shares[packet] else ():
            places[j].append((mail.commodities[packet, mail.tags[place]["share"]], place))
    found = {}
    for j, own in places.items():
        sent = ((c, int(mail.tags[place]["flow"]), int(mail.notes[place]["number"])) for c, place in own)
        if keys := sorted({key for each in sent for key in payloads.keys(*each)}):
            found[j] = Cargo(keys, [*map(payloads.get, keys)])
    return found


def take_in(payloads: Payloads, body: Any) -> None:
    """Raises BadMessage."""
    if not isinstance(body, Cargo) or len(keys := parse(list[Key], body.body)) != len(body.contents):
        raise BadMessage
    payloads.held.update(zip(keys, body.contents, strict=True))
