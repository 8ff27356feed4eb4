"""The forwarding instruction: after the feedback, who keeps which pieces of a transmission.

Pieces nest, so a receiver that is granted anything keeps all it holds from some piece on. A grant is one
number that names the share, the link and that piece.
"""

import numpy as np

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.network import Network
from dwcnc.policies.interface import RADIO
from dwcnc.slot.memory import Mail, State, Tally, Workspace
from dwcnc.slot.queues import take


@inlined
def write_grant(mail: Mail, share: int, link: int, piece: int) -> int:
    degree, pieces = mail.layers.shape[1], mail.fills.shape[2] - 1
    grant: int = (share * degree + link) * pieces + piece
    return grant


@inlined
def read_grant(mail: Mail, grant: int) -> tuple[int, int, int]:
    degree, pieces = mail.layers.shape[1], mail.fills.shape[2] - 1
    place, piece = _divide(grant, pieces)
    share, link = _divide(place, degree)
    return share, link, piece


@inlined
def _divide(number: int, divisor: int) -> tuple[int, int]:
    """`divmod` for small numbers that are not negative, at a fraction of its cost."""
    quotient = int(np.int64(np.uint32(number) // np.uint32(divisor)))
    return quotient, number - quotient * divisor


@compiled
def forward(network: Network, state: State, mail: Mail, work: Workspace, tally: Tally) -> None:
    """Give each piece to the first receiver in the policy's order that holds it, and keep the rest."""
    for n in range(len(network.nodes)):
        outbox = mail.outboxes[n]
        for index in range(outbox.shares):
            c, fills, covered = mail.commodities[n, index], mail.fills[n, index], 0
            for j in work.orders[n, index, : work.shares[n, RADIO, index].receivers]:
                held = network.out_pieces[n, j, outbox.level, mail.feedback[n, j]]
                if fills[held] > fills[covered]:
                    mail.grants[n, outbox.grants] = write_grant(mail, index, j, covered)
                    outbox.grants += 1
                    mail.granted[n, j] = 1
                    tally.forwarded[n, j, network.stage[c]] += fills[held] - fills[covered]
                    covered = held
            take(state, n, c, fills[covered])
