"""The protocol of a slot, as one table. The fast engine, a node process and `dwcnc explain` all follow it.

A slot is opened, and then in each round every node writes its messages, they travel, and every node reads
what it got. The policy decides before the rounds from `RTS` on. After the last round the slot is closed.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Lengths, Record, allocate, lengths_of
from dwcnc.jit.blocks import Block
from dwcnc.jit.calls import one_of
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model import control
from dwcnc.model.bids import LEAST_BIDS
from dwcnc.model.devices import age_count
from dwcnc.model.network import Network
from dwcnc.policies.interface import MAX_SHARES
from dwcnc.slot import actions, buffers, contention, feedback, forwarding, hearing, hellos, reports, traffic
from dwcnc.slot.counters import LOSS_REASONS, Tally
from dwcnc.slot.memory import (
    ENERGY_PRICE,
    TAGS_PER_NODE,
    Mail,
    Mailbox,
    State,
    Workspace,
    World,
    present_rates,
)
from dwcnc.slot.optional import link_steps, mechanisms_of, no_code

Step = Callable[[World, Mailbox, int], None]


class Round(NamedTuple):
    name: str
    upstream: bool
    """It goes from a link's receiver to its transmitter, and not the way of the data."""
    over: Literal["all", "radio", "sending", "wire", "medium"]
    """The links that it uses, if they work. `sending`: the radio's, if their transmitter sent a frame.
    `medium`: those that the channel picks, which tells the nodes in place of any message between them."""
    delivery: Literal["broadcast", "unicast", "frame"]
    """One message that all hear; one word for each link; or a frame: on a wire, or through the channel."""
    write: Step
    read: Step
    """Both are handed the slot. `write` may set `to` only on the round's links, or the engines differ."""
    longest: str
    """The axis that is as long as a message can be, in words."""
    counted_as: str | None
    """Its type of control, if it has any."""
    needs: str | None = None
    """The mechanism without which there is no such round."""
    below: str | None = None
    """The axis that every word is an index of, if any. A message with a larger word is malformed."""
    describe: Callable[[World, int, Array, list[str]], str] | None = None
    """A message's content for people, from its sender, its words and the ids of all nodes."""
    fates: Mapping[str, Callable[[Record, Record, int], bool]] = {}
    """The draws by which it is `lost` or `late` on a link. `read` makes them."""


@inlined
def _nothing(world: World, box: Mailbox, slot: int) -> None:
    pass


# fmt: off
ROUNDS = (
    Round("backlog", upstream=True, over="all", delivery="broadcast",
          write=reports.write_reports, read=hearing.hear_reports, describe=reports.describe,
          longest="report_word", counted_as="backlog",
          fates={"lost": control.report_is_lost, "late": control.report_is_late}),
    Round("hello", upstream=True, over="all", delivery="broadcast", needs="hellos",
          write=hellos.write_hellos, read=hellos.hear_hellos, describe=hellos.describe_hello,
          longest="j", counted_as="hello", fates={"lost": control.hello_is_lost}),
    Round("request", upstream=False, over="all", delivery="unicast", needs="hellos",
          write=hellos.write_requests, read=hellos.hear_requests, describe=hellos.describe_request,
          longest="j", counted_as="hello", fates={"lost": control.request_is_lost}),
    Round("rts", upstream=False, over="medium", delivery="broadcast", needs="contention",
          write=contention.write_bids, read=contention.read_grants, describe=contention.describe_rts,
          longest="turn", counted_as="contention"),
    Round("cts", upstream=True, over="medium", delivery="unicast", needs="contention",
          write=contention.write_clearances, read=_nothing, describe=contention.describe_cts,
          longest="j", counted_as="contention"),
    Round("data", upstream=False, over="radio", delivery="frame",
          write=actions.act, read=feedback.note_frames,
          longest="turn", counted_as="instruction"),
    Round("feedback", upstream=True, over="sending", delivery="unicast",
          write=feedback.write_feedback, read=feedback.hear_feedback, describe=feedback.describe,
          longest="j", below="s", counted_as="feedback", fates={"lost": control.feedback_is_lost}),
    Round("instruction", upstream=False, over="sending", delivery="broadcast",
          write=forwarding.forward, read=forwarding.hear_instructions, describe=forwarding.describe,
          longest="grant", below="any_grant", counted_as="instruction",
          fates={"lost": control.instruction_is_lost}),
    Round("wire", upstream=False, over="wire", delivery="frame", needs="wires",
          write=_nothing, read=_nothing, longest="j", counted_as=None),
)
# fmt: on

ROUND_NAMES = [each.name for each in ROUNDS]
RTS, AIR, FEEDBACK, WIRED = map(ROUND_NAMES.index, ("rts", "data", "feedback", "wire"))
ROUND_COUNT = len(ROUNDS)

_write, _read = one_of([each.write for each in ROUNDS]), one_of([each.read for each in ROUNDS])
_count = one_of([traffic.counter(each.delivery, each.upstream) for each in ROUNDS])


@inlined
def mailbox(mail: Mail, index: int) -> Mailbox:
    return Mailbox(mail.words[index], mail.sizes[index], mail.to[index])


@compiled
def write_round(world: World, index: int, slot: int) -> None:
    _write(index, world, mailbox(world.mail, index), slot)


@compiled
def read_round(world: World, index: int, slot: int) -> None:
    _read(index, world, mailbox(world.mail, index), slot)


@inlined
def count_rounds(world: World) -> None:
    """Book all that the nodes sent in this slot."""
    for status in world.state.status:
        status.air_bytes = 0
    for index in world.rounds:
        _count(index, world, mailbox(world.mail, index), index)


def rounds_of(network: Network) -> list[int]:
    return [index for index, each in enumerate(ROUNDS) if each.needs in (None, *mechanisms_of(network))]


def message_types(network: Network) -> dict[str, list[int]]:
    """Each type of control, with the rounds that count as it. Those that every network has come first."""
    used = sorted(rounds_of(network), key=lambda index: (bool(ROUNDS[index].needs), index == AIR))
    names = dict.fromkeys(name for index in used if (name := ROUNDS[index].counted_as))
    return {name: [index for index in used if ROUNDS[index].counted_as == name] for name in names}


def axes_of(network: Network, rows: int = 0) -> Lengths:
    """The length of every axis, for these nodes and a mail of so many `rows`."""
    axes = lengths_of(network)
    kept, announced = network.rules[["kept", "announced"]][0].tolist()
    delta, delay = network.control[["delta", "delay_slots"]][0].tolist()
    ages, full_words = age_count(network.dropping), axes["buffer"] * -(-axes["c"] // buffers.BITS)
    entries = axes["c"] + announced + full_words + axes["j"]
    axes |= {"row": rows, "round": ROUND_COUNT, "reason": len(LOSS_REASONS)}
    axes |= {"stage": int(network.stage.max()) + 1, "kept": kept, "announced": announced}
    axes |= {"share": MAX_SHARES, "turn": MAX_SHARES * axes["j"], "grant": MAX_SHARES * axes["p"]}
    axes |= {
        "value": axes["c"] + announced,
        "entry": entries,
        "report_word": 2 * entries,
        "delta_entry": entries * delta,
    }
    axes |= {"delay": delay, "late_word": 1 + 2 * entries, "late_entry": entries if delay else 0}
    axes |= {"all_holds": network.holds[0, 0].size, "all_ends": network.piece_ends[0].size}
    axes |= {"all_joint_holds": axes["m"] * axes["all_holds"]}
    axes |= {"i": axes["j"], "linked": axes["j"] * int(network.changes[0])}
    axes |= {"rate": (axes["r"] + axes["end"]) * int(network.small_rates[0])}
    axes |= {"any_grant": MAX_SHARES * axes["j"] * axes["p"]}
    contends = int(network.air["contends"][0])
    bids = max(LEAST_BIDS, axes["k"] * (axes["j"] + axes["c"] + 1)) if contends else 1
    axes |= {"bid": bids, "offer": contends * bids * max(axes["j"], 2 * MAX_SHARES)}
    axes |= {"tag": TAGS_PER_NODE + ages, "queued_tag": 1 + TAGS_PER_NODE}
    frames = max(
        rows, *(1 + int(each["frame"].max(initial=0)) for each in (network.out_wires, network.in_wires))
    )
    axes |= {"frame": frames, "q": axes["c"] * int(network.places[0])}
    axes |= {"arrival": frames * axes["tag"] + rows * axes["turn"] + network.sources.size}
    axes |= {"place": int(network.places[0]), "age": ages, "aged_q": axes["q"] * (ages > 0)}
    axes |= {"slots_left": int(network.urgent["longest"].max(initial=0))}
    axes |= {"full_word": full_words, "buffered_j": axes["j"] * axes["buffer"]}
    return axes | {"word": max(axes[each.longest] for each in ROUNDS)}


def new_world(network: Network, rows: int, tally: Tally) -> tuple[World, Block[State]]:
    """Nodes that have just started, and the block that holds their state."""
    axes = axes_of(network, rows)
    state = Block(State, axes)
    mail, work = allocate(Mail, axes), allocate(Workspace, axes)
    work.joint_probability[:, 0], work.may_process[:], work.gauges[:, :ENERGY_PRICE] = (
        1,
        network.can_process,
        np.inf,
    )
    if not axes["d"]:
        work = work._replace(joint_holds=work.holds)
    if network.changes[0]:
        network = Network._make(each.copy() for each in network)
    world = World(network, state.arrays, mail, work, tally, np.array(rounds_of(network)), no_code())
    link_steps(world, mechanisms_of(network))
    for n in range(axes["n"]):
        holds, mean_holds, _, ends = present_rates(world, n)
        holds[:] = mean_holds[:] = network.holds[n, 0][tuple(map(slice, holds.shape))]
        ends[:] = network.piece_ends[n][tuple(map(slice, ends.shape))]
    return world, state
