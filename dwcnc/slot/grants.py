"""The words of a forwarding instruction. Each is a *grant*, which names a share, a link and a piece."""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.slot.memory import World


@inlined
def grants_of_a_link(world: World) -> int:
    ends: int = world.mail.fills.shape[2]
    return 2 * ends if len(world.network.framing) else ends - 1


@inlined
def first_grant(world: World, share: int, link: int) -> int:
    """The word that grants all pieces. The next leaves out the first piece, and so on."""
    word: int = (share * world.network.most[0].links + link) * grants_of_a_link(world)
    return word


@inlined
def any_grant(world: World) -> int:
    """A word above all of these. A grant of `copies` adds it, times the bits of its consumers."""
    return first_grant(world, world.mail.fills.shape[1], 0)


@inlined
def granted_piece(world: World, words: Array, share: int, link: int) -> int:
    """The piece from which the link's receiver keeps that share, or -1."""
    low, high, piece = first_grant(world, share, link), first_grant(world, share, link + 1), -1
    for index in range(len(words)):
        piece = words[index] - low if (low <= words[index]) & (words[index] < high) else piece
    return piece
