"""One node on its own: its arrays, with the slot's steps bound to them."""

from functools import partial

import numpy as np

from dwcnc.model.compiled import Array, machine_code
from dwcnc.model.network import Network, build_network, neighbors_of
from dwcnc.model.pinning import pin
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.interface import Policy
from dwcnc.scenario.topology import Commodity, Node, Topology
from dwcnc.slot.actions import act
from dwcnc.slot.closing import close_slot
from dwcnc.slot.deciding import Decider, view_of
from dwcnc.slot.feedback import hear_answers, next_turn
from dwcnc.slot.forwarding import forward
from dwcnc.slot.hearing import hear_reports
from dwcnc.slot.memory import new_desk, new_mail, new_state, new_tally
from dwcnc.slot.reports import open_slot


class Station:
    def __init__(self, row: Network, policy: Policy = BUILTIN["dwcnc"]) -> None:
        self.network = row
        self.state = new_state(row)
        self.mail = new_mail(row, 1 + len(neighbors_of(row)))
        self.desk = new_desk(row, self.mail)
        self.tally = new_tally(row)
        arrays = [*map(pin, (row, self.state.arrays, self.mail, self.desk, self.tally.arrays))]
        links = arrays[0], arrays[2]
        self.open_slot = partial(machine_code(open_slot, *arrays, 0), *arrays)
        self.hear_reports = partial(machine_code(hear_reports, *arrays[:4], 0), *arrays[:4])
        self.act = partial(machine_code(act, *arrays), *arrays)
        self.next_turn = partial(machine_code(next_turn, *links, 0), *links, 0)
        self.hear_answers = partial(machine_code(hear_answers, *links, 0), *links)
        self.forward = partial(machine_code(forward, *arrays), *arrays)
        self.close_slot = partial(machine_code(close_slot, *arrays, 0), *arrays)
        self.decide = Decider(policy, view_of(row, self.state.arrays, self.desk, 0))

    def take_tally(self) -> tuple[Array, Array]:
        """Empty the tally: where its words were not 0, and what they were."""
        places = self.tally.words.nonzero()[0]
        counts = self.tally.words[places]
        self.tally.words.fill(0)
        return places.astype(np.int32), counts


def preload(policy: Policy = BUILTIN["dwcnc"]) -> None:
    """Compile or load every step, before a process is forked or is expected to answer in time."""
    node = Node("", "", None, (), (), ())
    commodity = Commodity(0, "", 0, 1.0, None, 0.0, 1.0, frozenset())
    Station(build_network(Topology((node,), (), (commodity,), ()), seed=0), policy)
