"""Feedback: how a transmitter learns what its receivers decoded.

In the paper every receiver answers. With ordered feedback the frame's header lists the receivers by priority.
They take turns, and one answers only if it holds data that nobody before it has claimed.
"""

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.control import feedback_is_lost
from dwcnc.model.network import Network
from dwcnc.policies.interface import RADIO
from dwcnc.slot.memory import Mail, Workspace

NOBODY = -1
_LARGEST_WORD = 2**62


@inlined
def write_header(network: Network, mail: Mail, work: Workspace, n: int) -> None:
    """Forget the last feedback, and list each share's receivers if they are to take turns."""
    outbox, degree = mail.outboxes[n], mail.answers.shape[1]
    outbox.turn = 0
    for j in range(degree):
        mail.feedback[n, j] = mail.answers[n, j] = mail.granted[n, j] = 0
    for share in range(outbox.shares if network.control[0].ordered else 0):
        for j in work.orders[n, share, : work.shares[n, RADIO, share].receivers]:
            mail.headers[n, outbox.listed] = share * degree + j
            outbox.listed += 1
    if outbox.listed:
        _encode_header(mail, n, network.nodes[n].out_links)


@inlined
def _encode_header(mail: Mail, n: int, links: int) -> None:
    """The list as one number, or a few if it is long, in which the first receiver is the lowest digit.

    A digit is 1 + the link's place among those that its share has not listed yet. A 0 starts the next share.
    """
    outbox, words, degree = mail.outboxes[n], mail.header_words[n], mail.answers.shape[1]
    words[0], outbox.header_size = 0, 1
    turn, share, first, worth = 0, 0, 0, 1
    while turn < outbox.listed:
        base, entry = 1 + links - (turn - first), mail.headers[n, turn]
        if worth > _LARGEST_WORD // base:
            words[outbox.header_size], worth = 0, 1
            outbox.header_size += 1
        if entry // degree > share:
            share, first = share + 1, turn
        else:
            digit = 1 + entry % degree
            for earlier in mail.headers[n, first:turn]:
                digit -= earlier < entry
            words[outbox.header_size - 1] += digit * worth
            turn += 1
        worth *= base


@compiled
def next_turn(network: Network, mail: Mail, n: int) -> tuple[int, int]:
    """The next link that could add anything, or NOBODY, and the least layers with which it would."""
    outbox, degree = mail.outboxes[n], mail.answers.shape[1]
    while outbox.turn < outbox.listed:
        share, j = divmod(mail.headers[n, outbox.turn], degree)
        fills, claimed = mail.fills[n, share], 0
        for earlier in mail.headers[n, : outbox.turn]:
            if earlier // degree == share:
                link = earlier % degree
                claimed = max(
                    claimed, fills[network.out_pieces[n, link, outbox.level, mail.feedback[n, link]]]
                )
        outbox.turn += 1
        for layers in range(0 if mail.answers[n, j] else network.out_pieces.shape[3]):
            if fills[network.out_pieces[n, j, outbox.level, layers]] > claimed:
                return j, layers
    return NOBODY, 0


@inlined
def hear_feedback(network: Network, mail: Mail, n: int, j: int, layers: int, slot: int) -> None:
    """Feedback that is lost is as good as nothing decoded."""
    mail.answers[n, j] = 1
    mail.feedback[n, j] = 0 if feedback_is_lost(network.control[0], network.out_links[n, j], slot) else layers


@compiled
def hear_answers(network: Network, mail: Mail, slot: int) -> None:
    """For a node process: `hear_feedback` on the layers that it has noted in `mail.layers[0]`."""
    for j in range(network.nodes[0].out_links):
        if mail.answers[0, j]:
            hear_feedback(network, mail, 0, j, mail.layers[0, j], slot)
