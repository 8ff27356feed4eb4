"""The fast engine counts the control bytes that msgpack would write."""

import msgpack
import numpy as np
import pytest

from dwcnc.slot.rounds import ROUND_NAMES
from dwcnc.slot.traffic import payload_size, word_size
from tests.engine.harness import start, step
from tests.scenarios import everything, pair, random_scenario

BACKLOG, FEEDBACK, INSTRUCTION = range(3)
WORDS = [0, *(2**bits + offset for bits in (7, 8, 16, 32) for offset in (-1, 0)), 2**63 - 1]


def packed_size(words):
    return len(msgpack.packb(words[0] if len(words) == 1 else words))


@pytest.mark.parametrize("word", WORDS)
def test_word_sizes(word):
    assert word_size(word) == len(msgpack.packb(word))


@pytest.mark.parametrize("count", [0, 1, 2, 15, 16, 2**16 - 1, 2**16])
def test_payload_sizes(count):
    words = np.resize(WORDS, count)
    assert payload_size(words) == packed_size(words.tolist())


@pytest.mark.parametrize(
    "scenario", [everything(), pair(), random_scenario(5)], ids=lambda each: each["name"]
)
def test_every_message_of_a_run_is_counted_at_its_packed_size(scenario):
    simulation, previous = start(scenario), {}
    topology, grants = (
        simulation.experiment.topology,
        simulation.world.boxes[ROUND_NAMES.index("instruction")],
    )
    unicast, air = np.zeros((2, len(topology.nodes), 3, 2), int)

    def send(node, kind, words, listeners):
        unicast[node, kind] += listeners, listeners * packed_size(words)
        air[node, kind] += (1, packed_size(words)) if listeners else 0

    for _ in range(100):
        slot = step(simulation)
        for n, queues in enumerate(slot.before):
            incoming = [link for link in topology.links if link.receiver == n]
            last = [1 + previous.get((link.sender, n), -1) if link.transition else 0 for link in incoming]
            markov = any(link.transition for link in incoming)
            send(n, BACKLOG, queues + last if markov else queues, len(incoming))
            if slot.transmission[n]:
                receivers = [link.receiver for link in topology.links if link.sender == n]
                for receiver in receivers:
                    send(receiver, FEEDBACK, [slot.states[n, receiver]], 1)
                send(n, INSTRUCTION, grants.words[n, : grants.sizes[n]].tolist(), len(receivers))
        previous = slot.states
    tally = simulation.recorder.whole()

    def by_type(counts):
        return [
            [row[rounds].sum() for rounds in simulation.recorder.message_types.values()] for row in counts
        ]

    assert unicast.sum(axis=0).all()
    for index, name in enumerate(("messages", "bytes")):
        assert by_type(tally.unicast[name].sum(axis=1)) == unicast[..., index].tolist()
        assert by_type(tally.air[name]) == air[..., index].tolist()
