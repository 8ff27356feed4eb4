"""The protocol of a slot, as one table. The fast engine, a node process and `dwcnc explain` all follow it.

A slot is opened, and then in each round every node writes its messages, they travel, and every node reads
what it got. The policy decides before the rounds from `FIRST_ACTION` on. After the last the slot is closed.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.calls import one_of
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model import draws
from dwcnc.model.network import Network
from dwcnc.slot import access, actions, airtime, forwarding, hearing, hellos, reports, traffic
from dwcnc.slot.memory import Mailbox, World
from dwcnc.slot.optional import mechanisms_of

Step = Callable[[World, Mailbox, int], None]


class Round(NamedTuple):
    name: str
    upstream: bool
    """It goes from a link's receiver to its transmitter, and not the way of the data."""
    over: Literal["all", "radio", "sending", "wire", "medium"]
    """The links that it uses, if they work. `sending`: the radio's, if their transmitter sent a packet.
    `medium`: those that medium access has reserved, of which the channel tells the nodes."""
    delivery: Literal["broadcast", "unicast", "packet"]
    """One message that all hear; one word for each link; or data, with any control as its header."""
    write: Step
    read: Step
    """Both are handed the slot. `write` may set `to` only on the round's links, or the engines differ."""
    message_type: str | None
    """The type of control that it counts as, if it has any."""
    max_words: str = "link"
    """The axis that is as long as a node's message can be. By default, a word for each of its links."""
    alphabet: str | None = None
    """The axis that every word is an index of, if any. A message with a larger word is malformed."""
    only_with: str | None = None
    """The mechanism without which there is no such round."""
    channel: Literal["carrier", "access", "fading"] | None = None
    """What the channel does between `write` and `read`: it says who may start, grants bids, or fades."""
    spared: Literal["rode", "implied"] | None = None
    """How `piggyback` saves its messages: they ride on others, or follow from what was said before."""
    polled: bool = False
    """Under ordered feedback, its messages are sent one at a time, each when the transmitter asks."""
    impairments: Mapping[str, Callable[[Record, Record, int], bool]] = {}
    """The draws by which it is `lost` or `late` on a link. `read` makes them."""
    describe: Callable[[World, int, Array, list[str]], str] | None = None
    """A message's content for people, from its sender, its words and the ids of all nodes."""


@inlined
def _nothing(world: World, box: Mailbox, slot: int) -> None:
    pass


# fmt: off
ROUNDS = (
    Round("carrier", upstream=True, over="medium", delivery="broadcast", message_type=None,
          write=airtime.write_senses, read=airtime.read_senses, max_words="report_word",
          only_with="airtime", channel="carrier"),
    Round("backlog", upstream=True, over="all", delivery="broadcast", message_type="backlog",
          write=reports.write_reports, read=hearing.hear_reports, describe=reports.describe_report,
          max_words="report_word", spared="rode",
          impairments={"lost": draws.report_is_lost, "late": draws.report_is_late}),
    Round("hello", upstream=True, over="all", delivery="broadcast", message_type="hello",
          write=hellos.write_hellos, read=hellos.hear_hellos, describe=hellos.describe_hello,
          only_with="hellos", impairments={"lost": draws.hello_is_lost}),
    Round("request", upstream=False, over="all", delivery="unicast", message_type="hello",
          write=hellos.write_requests, read=hellos.hear_requests, describe=hellos.describe_request,
          only_with="hellos", impairments={"lost": draws.request_is_lost}),
    Round("rts", upstream=False, over="medium", delivery="broadcast", message_type="contention",
          write=access.write_bids, read=access.read_grants, describe=access.describe_rts,
          only_with="contention", channel="access"),
    Round("cts", upstream=True, over="medium", delivery="unicast", message_type="contention",
          write=access.write_clearances, read=_nothing, describe=access.describe_cts,
          only_with="contention"),
    Round("data", upstream=False, over="radio", delivery="packet", message_type="instruction",
          write=actions.act, read=forwarding.note_packets,
          max_words="header_word", channel="fading"),
    Round("feedback", upstream=True, over="sending", delivery="unicast", message_type="feedback",
          write=forwarding.write_feedback, read=forwarding.hear_feedback,
          describe=forwarding.describe_feedback,
          alphabet="s", polled=True, impairments={"lost": draws.feedback_is_lost}),
    Round("instruction", upstream=False, over="sending", delivery="broadcast", message_type="instruction",
          write=forwarding.forward, read=forwarding.hear_instructions,
          describe=forwarding.describe_instruction,
          max_words="instruction_word", alphabet="any_grant", spared="implied",
          impairments={"lost": draws.instruction_is_lost}),
    Round("wire", upstream=False, over="wire", delivery="packet", message_type=None,
          write=_nothing, read=_nothing, only_with="wires"),
    Round("bytes", upstream=False, over="all", delivery="packet", message_type=None,
          write=_nothing, read=_nothing, only_with="app"),
)
# fmt: on

ROUND_NAMES = [each.name for each in ROUNDS]
ROUND_COUNT = len(ROUNDS)
CARRIER = [each.channel for each in ROUNDS].index("carrier")
RTS = [each.channel for each in ROUNDS].index("access")
AIR = [each.channel for each in ROUNDS].index("fading")
FEEDBACK = [each.polled for each in ROUNDS].index(True)
BYTES = ROUND_NAMES.index("bytes")
FIRST_ACTION = RTS

_write, _read = one_of([each.write for each in ROUNDS]), one_of([each.read for each in ROUNDS])
_count = one_of([traffic.counter(each.delivery, each.upstream, each.spared) for each in ROUNDS])


@compiled
def write_round(world: World, index: int, slot: int) -> None:
    _write(index, world, world.boxes[index], slot)


@compiled
def read_round(world: World, index: int, slot: int) -> None:
    _read(index, world, world.boxes[index], slot)


@inlined
def count_rounds(world: World) -> None:
    """Book all that the nodes sent in this slot."""
    for place, index in enumerate(world.rounds):
        _count(index, world, world.boxes[index], place)


@inlined
def note_speakers(world: World, slot: int) -> None:
    """Under `piggyback`, who has sent something that a report could ride on."""
    for n in range(len(world.network.nodes) if world.network.control[0].piggyback else 0):
        if world.mail.shares[n] or world.boxes[FEEDBACK].to[n].sum():
            world.state.status[n].last_spoke = 1 + slot


def rounds_of(network: Network) -> list[int]:
    """The indices of those that it uses. A tally counts them in this order."""
    mechanisms = (None, *mechanisms_of(network))
    return [index for index, each in enumerate(ROUNDS) if each.only_with in mechanisms]


def message_types(network: Network) -> dict[str, list[int]]:
    """Each type of control, with its rounds' places in a tally. Those that every network has come first."""
    used = [(place, ROUNDS[index]) for place, index in enumerate(rounds_of(network))]
    types: dict[str, list[int]] = {}
    for place, each in sorted(used, key=lambda pair: (bool(pair[1].only_with), pair[1].delivery == "packet")):
        if each.message_type:
            types.setdefault(each.message_type, []).append(place)
    return types
