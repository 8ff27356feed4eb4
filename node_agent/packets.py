"""A packet as 64-bit words, for the channel server or a wire to carry: what stands in for the data itself.

They are the level, the numbers of shares and tags, each share's commodity and fills, and the tags.
Where there are frames, the tags' notes follow.
"""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.policies.interface import MAX_SHARES
from dwcnc.slot.memory import NOTE, TAG, Mail, World
from dwcnc.slot.queues import is_sound

_HEAD, _TAG_WORDS, _NOTE_WORDS = 3, TAG.itemsize // 8, NOTE.itemsize // 8


@inlined
def packet_size(mail: Mail, shares: int, tags: int) -> int:
    each = _TAG_WORDS + _NOTE_WORDS * (len(mail.notes) > 0)
    size: int = _HEAD + shares * (1 + mail.fills.shape[2]) + tags * each
    return size


@compiled
def write_packet(mail: Mail, words: Array, packet: int) -> int:
    """Returns its size, which is 0 for silence."""
    shares, span, at = mail.shares[packet], mail.tag_spans[packet], _HEAD
    tags = mail.tags[span.first : span.end]
    words[0], words[1], words[2] = mail.levels[packet], shares, len(tags)
    for share in range(shares):
        words[at] = mail.commodities[packet, share]
        for fill in mail.fills[packet, share]:
            at += 1
            words[at] = fill
        at += 1
    for tag in tags:
        words[at], words[at + 1], words[at + 2] = tag.flow, tag.admitted, tag.weight
        words[at + 3], words[at + 4] = tag.position, tag.share
        at += _TAG_WORDS
    for note in mail.notes[span.first : span.end]:
        words[at], words[at + 1] = note.number, note.sending
        words[at + 2], words[at + 3] = note.on_wires, note.computing
        words[at + 4] = note.length
        at += _NOTE_WORDS
    return at if shares else 0


@compiled
def read_packet(world: World, words: Array, most: int, size: int, packet: int) -> bool:
    """Check a neighbour's packet, and put it in the mail. False if it is malformed.

    A node holds at `most` so many tags.
    """
    network, mail = world.network, world.mail
    level, shares, tags, at = words[0], words[1], words[2], _HEAD
    if not (0 <= level < network.piece_ends.shape[1] and 0 < shares <= MAX_SHARES):
        return False
    first = mail.tag_count[0]
    room = len(mail.tags) - first - most  # closing the slot needs that many to work in
    if not 0 <= tags <= room or size < packet_size(mail, shares, tags):
        return False
    for share in range(shares):
        mail.commodities[packet, share], fills = words[at], mail.fills[packet, share]
        if not 0 <= words[at] < len(network.unit) or words[at + 1]:
            return False
        for piece in range(1, len(fills)):
            fills[piece] = words[at + 1 + piece]
            if fills[piece] < fills[piece - 1]:
                return False
        at += 1 + len(fills)
    for tag in mail.tags[first : first + tags]:
        tag.flow, tag.admitted, tag.weight = words[at], words[at + 1], words[at + 2]
        tag.position, tag.share = words[at + 3], words[at + 4]
        if not is_sound(world, tag):
            return False
        at += _TAG_WORDS
    for note in mail.notes[first : first + tags]:
        note.number, note.sending = words[at], words[at + 1]
        note.on_wires, note.computing, note.length = words[at + 2], words[at + 3], words[at + 4]
        at += _NOTE_WORDS
    span = mail.tag_spans[packet]
    span.first, span.end = first, first + tags
    mail.levels[packet], mail.shares[packet], mail.tag_count[0] = level, shares, span.end
    return True
