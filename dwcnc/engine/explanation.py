"""One slot seen from one node: its messages, and the weights behind its decisions."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dwcnc.engine.exchange import payload_size
from dwcnc.engine.simulation import Simulation
from dwcnc.jit.arrays import Array
from dwcnc.model.control import feedback_is_lost, instruction_is_lost, report_is_late, report_is_lost
from dwcnc.model.faults.events import Event
from dwcnc.policies.dwcnc import processing_weight, rank_receivers, transmission_utility
from dwcnc.policies.interface import PROCESSOR, RADIO, View
from dwcnc.results.experiment import Experiment
from dwcnc.slot.deciding import view_of
from dwcnc.slot.forwarding import read_grant

Json = dict[str, Any]


def explain(experiment: Experiment, logged: Iterable[Event], slot: int, n: int) -> Json:
    """After a slot, the engine's mail and work still hold what was sent and seen in it."""
    simulation = Simulation(experiment, logged)
    simulation.advance(slot + 1)
    past, availability = _Slot(simulation, slot), simulation.timeline.availability()
    node = past.ids[n]
    view = view_of(experiment.network, simulation.state.arrays, simulation.work, n)
    awake = availability.awake(n)
    return {
        "slot": slot,
        "node": node,
        "state": "up" if awake else "crashed" if n in availability.crashed else "asleep",
        "messages": [each for each in past.messages() if node in (each["from"], *each["to"])],
        "processing": past.decision(view, n, PROCESSOR, past.processing_options(view) if awake else ()),
        "transmission": past.decision(view, n, RADIO, past.transmission_options(view, n) if awake else ()),
    }


class _Slot:
    def __init__(self, simulation: Simulation, slot: int) -> None:
        self._slot, self._mail, self._state = slot, simulation.mail, simulation.state.arrays
        self._network, topology = simulation.experiment.network, simulation.experiment.topology
        self._control = self._network.control.view(np.recarray)[0]
        self.ids = [node.id for node in topology.nodes]
        self._names = [f"{c.service}/{c.stage} for {self.ids[c.destination]}" for c in topology.commodities]

    def decision(self, view: View, n: int, resource: int, options: Iterable[Json]) -> Json:
        """What was chosen, and DWCNC's options from the best down. Levels count from 1, after idle."""
        allocation = view.decisions.allocations[resource]
        chosen = []
        for index, share in enumerate(view.decisions.shares[resource, : allocation["shares"]]):
            entry = {"commodity": self._names[share["commodity"]], "level": int(allocation["level"]) + 1}
            entry["fraction"] = float(share["fraction"])
            if resource == RADIO:
                entry["receivers"] = self._receivers(n, view.decisions.orders[index, : share["receivers"]])
            chosen.append(entry)
        return {"chosen": chosen, "options": sorted(options, key=lambda each: -each["metric"])}

    def processing_options(self, view: View) -> Iterator[Json]:
        for c in view.can_process.nonzero()[0].tolist():
            weight = float(processing_weight(view, c))
            for level, (ops, cost) in enumerate(zip(view.ops, view.processing_cost, strict=True)):
                details = {"next_backlog": float(view.backlog[c + 1]), "weight": weight}
                yield self._option(view, c, level, ops * weight, cost) | details

    def transmission_options(self, view: View, n: int) -> Iterator[Json]:
        backlogs = view.backlog, view.neighbor_backlog
        for c in range(len(view.backlog)):
            for level, cost in enumerate(view.transmission_cost):
                option = self._option(view, c, level, transmission_utility(view, *backlogs, level, c), cost)
                ranking = view.ranking[: rank_receivers(view, *backlogs, c)]
                weights = (view.backlog[c] - view.neighbor_backlog[ranking, c]).tolist()
                yield option | {"weights": dict(zip(self._receivers(n, ranking), weights, strict=True))}

    def messages(self) -> Iterator[Json]:
        nodes = range(len(self.ids))
        for step in (self._report, self._frame, self._feedback, self._instruction):
            for n in nodes:
                yield from step(n)

    def _option(self, view: View, c: int, level: int, utility: float, cost: float) -> Json:
        price = float(view.v * cost)
        numbers = {"backlog": float(view.backlog[c]), "utility": float(utility), "price": price}
        return {"commodity": self._names[c], "level": level + 1, **numbers, "metric": float(utility - price)}

    def _report(self, n: int) -> Iterator[Json]:
        words = self._mail.reports[n, : self._mail.outboxes[n]["report_size"]]
        links = self._network.in_links[n, self._state.in_live[n] == 1].view(np.recarray)
        if len(words) and len(links):
            delta = self._control.delta and len(words) % 2 == 0
            content = f"changed entries: {len(words) // 2}" if delta else "all queues"
            message = self._message("backlog", n, links, words, content, report_is_lost)
            late = [self.ids[link.node] for link in links if report_is_late(self._control, link, self._slot)]
            yield message | {"late_for": [node for node in late if node not in message["lost_for"]]}

    def _frame(self, n: int) -> Iterator[Json]:
        mail, outbox = self._mail, self._mail.outboxes[n]
        live = self._state.out_live[n].nonzero()[0]
        decoded = dict(zip(self._receivers(n, live), mail.layers[n, live].tolist(), strict=True))
        for share, c in enumerate(mail.commodities[n, : outbox["shares"]]):
            units = mail.fills[n, share, -1] * self._network.unit[c]
            content = f"{units:.4g} units of {self._names[c]}"
            header = mail.header_words[n, : 0 if share else outbox["header_size"]]
            message = self._message("data", n, self._links(n, live), header, content, None)
            yield message | {"bytes": message["bytes"] if len(header) else 0, "layers": decoded}

    def _feedback(self, n: int) -> Iterator[Json]:
        for j in self._answers(n):
            link, layers = self._links(n, [j]), self._mail.layers[n, j : j + 1]
            message = self._message("feedback", n, link, layers, f"layers: {layers[0]}", feedback_is_lost)
            lost = [self.ids[n]] if message["lost_for"] else []
            yield message | {"from": message["to"][0], "to": [self.ids[n]], "lost_for": lost}

    def _instruction(self, n: int) -> Iterator[Json]:
        mail, outbox = self._mail, self._mail.outboxes[n]
        grants, parts = mail.grants[n, : outbox["grants"]], []
        for share, j, first in (read_grant(mail, grant) for grant in grants):
            fills = mail.fills[n, share]
            held = self._network.out_pieces[n, j, outbox["level"], mail.feedback[n, j]]
            units = (fills[held] - fills[first]) * self._network.unit[mail.commodities[n, share]]
            parts.append(f"{self._receivers(n, [j])[0]} keeps {units:.4g} units")
        if len(self._answers(n)) and (parts or not self._control.ordered):
            links, content = self._links(n, self._answers(n)), ", ".join(parts) or "nobody keeps anything"
            yield self._message("instruction", n, links, grants, content, instruction_is_lost)

    def _message(self, kind: str, n: int, links: Array, words: Array, content: str, is_lost: Any) -> Json:
        return {
            "type": kind,
            "from": self.ids[n],
            "to": [self.ids[link.node] for link in links],
            "bytes": int(payload_size(words.tolist())),
            "content": content,
            "lost_for": [
                self.ids[e.node] for e in links if is_lost and is_lost(self._control, e, self._slot)
            ],
            "late_for": [],
        }

    def _answers(self, n: int) -> list[int]:
        return self._mail.answers[n].nonzero()[0].tolist() if self._mail.outboxes[n]["shares"] else []

    def _links(self, n: int, places: Iterable[int]) -> Array:
        links: Array = self._network.out_links[n, list(places)].view(np.recarray)
        return links

    def _receivers(self, n: int, places: Iterable[int]) -> list[str]:
        return [self.ids[link.node] for link in self._links(n, places)]
