"""A message that is malformed, oversized, stale or foreign is dropped and counted, and stops nothing."""

import contextlib

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import COORDINATOR, BadMessage, Kind
from dwcnc.errors import Error
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from tests.cluster.harness import HUB, KINDS, Cluster, results, simulated
from tests.scenarios import everything

EXPERIMENT = prepare(load(everything(slots=12, policy={"name": "dwcnc", "v": 1})))
NUMBERS = st.integers(-3, 40) | st.integers(-(2**63), 2**64 - 1)
VALUES = st.recursive(
    NUMBERS | st.none() | st.booleans() | st.floats() | st.binary(max_size=48) | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=12) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=20,
)
SEEDED = settings(derandomize=True, database=None, deadline=None)


@settings(SEEDED, max_examples=400)
@given(st.binary(max_size=64) | VALUES.map(msgpack.packb))
@pytest.mark.slow
def test_the_decoder_returns_an_envelope_or_refuses(data):
    with contextlib.suppress(BadMessage):
        assert [type(field) for field in messages.decode(data)[:5]] == [int] * 5


@settings(SEEDED, max_examples=60)
@given(st.integers(0, 10**6), st.lists(VALUES, min_size=5, max_size=5))
@pytest.mark.slow
def test_any_body_in_a_genuine_envelope_raises_nothing(seed, bodies):
    """It may be taken for the real one, so the run may go wrong; but only by the coordinator's own check."""
    cluster, sent = Cluster(EXPERIMENT, seed), []
    cluster.on_send = lambda sender, receiver, data: sent.append((receiver, data))
    cluster.run(until=lambda: cluster.slot == 4)
    with contextlib.suppress(Error):
        for body in bodies * 6:
            sent.clear()
            cluster.run(until=lambda: sent)
            for receiver, data in sent[:1]:
                forged = msgpack.packb([*messages.decode(data)[:5], body])
                if receiver in cluster.living:
                    cluster.tell(receiver, lambda core: core.receive(forged, cluster.now))  # noqa: B023
    assert cluster.recorder.balances()


@pytest.mark.parametrize("name", ["edge", None, HUB])
def test_each_kind_of_bad_message_is_counted_and_changes_nothing(name):
    cluster = Cluster(EXPERIMENT)
    cluster.run(until=lambda: cluster.slot == 5)
    core, before = cluster.living[name].core, dict(cluster.living[name].core.dropped)
    stale = Kind.DONE if name is HUB else KINDS["backlog"]
    for data in (
        b"\xc1",
        bytes(messages.LARGEST_MESSAGE + 1),
        messages.encode(stale, 1, 0, 0, 0, None),
        messages.encode(Kind.FINISH, 999, 1, 5, COORDINATOR, 1),
    ):
        core.receive(data, cluster.now)
    assert [core.dropped[reason] - before[reason] for reason in messages.DROP_REASONS[:4]] == [1, 1, 1, 1]
    assert results(cluster.run().recorder) == results(simulated(EXPERIMENT))


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        *((KINDS["feedback"], body) for body in (99, -5, True, [1, 1])),
        *((KINDS["instruction"], body) for body in (2**32, -1, ["x"], [0] * 999)),
    ],
)
def test_a_word_out_of_range_is_dropped_and_the_real_message_still_counts(kind, body):
    cluster, forged = Cluster(EXPERIMENT), []

    def forge(sender, receiver, data):
        if messages.decode(data)[0] == kind:
            forged.append(msgpack.packb([*messages.decode(data)[:5], body]))
            cluster.after(
                0, lambda bad=forged[-1]: cluster.tell(receiver, lambda core: core.receive(bad, cluster.now))
            )

    cluster.on_send = forge
    cores = [process.core for process in cluster.living.values()]
    assert results(cluster.run().recorder) == results(simulated(EXPERIMENT))
    assert sum(core.dropped["malformed"] for core in cores) == len(forged) > 0
