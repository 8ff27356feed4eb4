"""One slot seen from one node: its messages, and the weights behind its decisions."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dwcnc.engine.simulation import Simulator
from dwcnc.jit.arrays import Array
from dwcnc.model.air.medium import NO_BID
from dwcnc.model.faults.events import Event
from dwcnc.policies.adaptive.explaining import weights_of
from dwcnc.policies.builtin import OFFERED
from dwcnc.policies.dwcnc import processing_weights, rank_receivers, transmission_weight
from dwcnc.policies.interface import price_of
from dwcnc.policies.view import View
from dwcnc.results.checkpoints import Saved
from dwcnc.results.experiment import Experiment
from dwcnc.scenario.topology import PROCESSOR, QUANTA_PER_UNIT, RADIO, WIRE, Air
from dwcnc.slot.counters import LOSS_REASONS
from dwcnc.slot.forwarding import positions_in
from dwcnc.slot.frames import is_framed
from dwcnc.slot.memory import Mailbox
from dwcnc.slot.rounds import ROUNDS, Round
from dwcnc.slot.traffic import payload_size
from dwcnc.text import counted

Json = dict[str, Any]
_LINK_STATES = {
    (True, True): "up",
    (True, False): "unheard",
    (False, True): "not yet missed",
    (False, False): "down",
}


def explain(
    experiment: Experiment, logged: Iterable[Event], slot: int, n: int, saved: Saved | None = None
) -> Json:
    """After a slot, the engine's mail and views still hold what was sent and seen in it."""
    logged = list(logged)
    simulation = Simulator(experiment, logged)
    if saved:
        simulation.restore(saved)
    simulation.advance(slot)
    dropped_before = _dropped(simulation, n)
    weights = _adaptives_weights(simulation, logged, n) if experiment.policy.name == "adaptive" else []
    simulation.advance(slot + 1)
    past, availability = _Slot(simulation, slot), simulation.availability
    node, view, awake = past.ids[n], simulation.views[n], availability.awake(n)
    dropped = {
        why: (now - dropped_before[why]) / QUANTA_PER_UNIT for why, now in _dropped(simulation, n).items()
    }
    limits = _limits(view) | {"full": past.full_receivers(view) if awake else {}, "dropped": dropped}
    found: Json = {
        "slot": slot,
        "node": node,
        "state": "up" if awake else "crashed" if n in availability.crashed else "asleep",
        **({"limits": limits} if experiment.topology.has_limits else {}),
        "messages": [each for each in past.messages() if node in (each["from"], *each["to"])],
        "processing": past.decision(view, PROCESSOR, past.processing_options(view) if awake else ()),
        "transmission": past.decision(view, RADIO, past.transmission_options(view) if awake else ())
        | {"links": past.links(view)},
        **({"wires": list(past.wires(view, awake))} if len(view.wire_rate) else {}),
        **({"air": _AirSlot(simulation).seen_from(n)} if experiment.topology.air != Air() else {}),
    }
    if experiment.topology.control.charged and awake:
        own = simulation.world.state.senses[n]
        found["carrier"] = {
            "debt": float(own.debt),
            "may_report": bool(own.may_report),
            "may_send": bool(own.may_send),
        }
    resources = found["processing"], found["transmission"], *found.get("wires", ())
    for decision, own in zip(resources, weights, strict=False):
        decision |= own
    return found


def _adaptives_weights(simulation: Simulator, logged: list[Event], n: int) -> list[Json]:
    """A copy plays the next slot in plain Python, and looks as soon as the node has decided."""
    experiment, found = simulation.experiment, list[Json]()
    names = [*map(experiment.topology.describe, range(len(experiment.topology.commodities)))]

    def decide(view: View) -> None:
        OFFERED["adaptive"].decide(view)
        if view.node == n:
            found.extend(weights_of(view, names))

    copy = Simulator(replace(experiment, policy=replace(experiment.policy, decide=decide)), logged)
    copy.restore(simulation.save()).advance(simulation.slot + 1)
    return found


def _limits(view: View) -> Json:
    """At the start of the slot, where the node has any."""
    gauges = {name: float(getattr(view, name)) for name in ("room", "charge")}
    found = {name: value for name, value in gauges.items() if math.isfinite(value)}
    if view.energy_price:
        found["energy_price"] = float(view.energy_price)
    if view.expiring.size:
        found["last_chance"] = float(view.expiring[:, 0].sum())
    return found


def _dropped(simulation: Simulator, n: int) -> dict[str, float]:
    """The quanta that the node has refused and lost so far."""
    tally = simulation.recorder.whole()
    lost = dict(zip(LOSS_REASONS, tally.lost[n].tolist(), strict=True))
    return {"refused": float(tally.counters["refused"][n]), **lost}


class _Slot:
    def __init__(self, simulation: Simulator, slot: int) -> None:
        self._slot, self._world, topology = slot, simulation.world, simulation.experiment.topology
        self._control = self._world.network.control[0]
        self.ids = [node.id for node in topology.nodes]
        self._names = [topology.describe(c) for c in range(len(topology.commodities))]

    def decision(self, view: View, resource: int, options: Iterable[Json]) -> Json:
        """What was chosen, and DWCNC's options from the best down. Levels count from 1, after idle."""
        allocation, chosen = view.decisions.allocations[resource], []
        for share in view.decisions.shares[resource, : allocation.shares]:
            entry = {"commodity": self._names[share["commodity"]], "level": int(allocation["level"]) + 1}
            entry["fraction"] = float(share["fraction"])
            if resource == RADIO:
                entry["receivers"] = self._receivers(view, view.decisions.orders[share.first : share.end])
            chosen.append(entry)
        return {"chosen": chosen, "options": sorted(options, key=lambda each: -each["metric"])}

    def processing_options(self, view: View) -> Iterator[Json]:
        processing_weights(view, weights := np.zeros_like(view.backlog))
        for c in view.can_process.nonzero()[0].tolist():
            weight = float(weights[c])
            for level, (ops, cost) in enumerate(zip(view.ops, view.processing_cost, strict=True)):
                details = {
                    "next_backlog": float(view.backlog[view.outputs[c, 0].commodity]),
                    "weight": weight,
                }
                yield self._option(view, c, level, ops * weight, cost) | details

    def transmission_options(self, view: View) -> Iterator[Json]:
        backlogs = view.backlog, view.heard.backlog
        for c in range(len(view.backlog)):
            for level, cost in enumerate(view.transmission_cost):
                option = self._option(view, c, level, transmission_weight(view, *backlogs, level, c), cost)
                links, weights = rank_receivers(view, *backlogs, c)
                named = zip(self._receivers(view, links), weights[links].tolist(), strict=True)
                yield option | {"weights": dict(named)}

    def wires(self, view: View, awake: bool) -> Iterator[Json]:
        for w, receiver in enumerate(view.wire_neighbors):
            weights = (
                np.maximum(view.backlog - view.heard.backlog[len(view.usable) + w], 0) * view.wire_usable[w]
            )
            options = (
                self._option(view, c, 0, view.wire_rate[w] * weight, view.wire_cost[w]) | {"weight": weight}
                for c, weight in enumerate(weights.tolist() if awake else ())
            )
            works = self._world.state.out_live[view.node, len(view.usable) + w]
            state = _LINK_STATES[bool(works), bool(view.wire_usable[w])]
            yield {"to": self.ids[receiver], "state": state} | self.decision(view, WIRE + w, options)

    def links(self, view: View) -> dict[str, str]:
        """By receiver: how the link really is, and what the node makes of it."""
        works = self._world.state.out_live[view.node].tolist()
        receivers = self._receivers(view, np.arange(len(view.usable)))
        return {node: _LINK_STATES[bool(works[j]), bool(view.usable[j])] for j, node in enumerate(receivers)}

    def full_receivers(self, view: View) -> dict[str, list[str]]:
        """By receiver, the commodities that it has said it has no room for."""
        rows = zip(
            (*view.neighbors, *view.wire_neighbors), (*view.neighbor_full, *view.wire_full), strict=True
        )
        return {self.ids[n]: [self._names[c] for c in full.nonzero()[0]] for n, full in rows if full.any()}

    def messages(self) -> Iterator[Json]:
        for index in self._world.rounds:
            for n in range(len(self.ids)):
                spared = ROUNDS[index].spared
                for message in self._sent(ROUNDS[index], self._world.boxes[index], n):
                    if spared == "implied" and self._control.implied:
                        message |= {"bytes": 0, "content": f"{message['content']} (implied, so not sent)"}
                    elif spared == "rode" and self._world.work.rode[n]:
                        message["content"] += " (rode on its last data or feedback)"
                    yield message

    def _option(self, view: View, c: int, level: int, utility: float, cost: float) -> Json:
        price = float(price_of(view, cost))
        numbers = {"backlog": float(view.backlog[c]), "utility": float(utility), "price": price}
        return {"commodity": self._names[c], "level": level + 1, **numbers, "metric": float(utility - price)}

    def _receivers(self, view: View, links: Array) -> list[str]:
        return [self.ids[node] for node in view.neighbors[links]]

    def _sent(self, kind: Round, box: Mailbox, n: int) -> Iterator[Json]:
        network, mail = self._world.network, self._world.mail
        side = "in_links" if kind.upstream else "out_links"
        links = getattr(network, side)[n, : network.nodes[n][side]]
        used, words = box.to[n].nonzero()[0], box.words[n, : box.sizes[n]]
        if kind.delivery == "unicast":
            for j in used:
                yield self._message(kind, n, links[[j]], box.words[n, j : j + 1])
        elif kind.delivery == "broadcast" and len(used):
            yield self._message(kind, n, links[used], words)
        elif kind.over == "wire":
            for link, wire in zip(links[links["wired"] == 1], network.out_wires[n], strict=False):
                for content in self._contents(wire["packet"]):
                    yield self._message(kind, n, [link], words) | {"bytes": 0, "content": content}
        elif kind.delivery == "packet":
            packet = self._message(kind, n, links[used], words)
            packet["layers"] = dict(zip(packet["to"], mail.layers[n, used].clip(0).tolist(), strict=True))
            for share, content in enumerate(self._contents(n)):
                yield packet | {
                    "bytes": packet["bytes"] if len(words) and not share else 0,
                    "content": content,
                }

    def _contents(self, packet: int) -> Iterator[str]:
        network, mail = self._world.network, self._world.mail
        for share, c in enumerate(mail.commodities[packet, : mail.shares[packet]]):
            content = f"{mail.fills[packet, share, -1] * network.unit[c]:.4g} units"
            if is_framed(self._world, c):
                frames = len(positions_in(self._world, packet, share))
                is_radio = packet < len(self.ids)
                content = (
                    f"{'data of' if is_radio else 'the end of'} {counted(frames, 'frame')}"
                    if frames
                    else "part of a frame"
                )
            yield f"{content} of {self._names[c]}"

    def _message(self, kind: Round, n: int, links: Any, words: Array) -> Json:
        def struck(impairment: str) -> list[str]:
            strikes = kind.impairments.get(impairment)
            return [
                self.ids[link.node] for link in links if strikes and strikes(self._control, link, self._slot)
            ]

        return {
            "type": kind.name,
            "from": self.ids[n],
            "to": [self.ids[link.node] for link in links],
            "bytes": int(payload_size(words.tolist())),
            "content": kind.describe and kind.describe(self._world, n, words, self.ids),
            "lost_for": struck("lost"),
            "late_for": [node for node in struck("late") if node not in struck("lost")],
        }


class _AirSlot:
    """The slot that has just run on a shared air: who won, who lost to whom, and what collided."""

    def __init__(self, simulation: Simulator) -> None:
        topology = simulation.experiment.topology
        self._work = simulation.world.work
        self._mail = simulation.world.mail
        self._topology = topology
        self._ids = [node.id for node in topology.nodes]
        self._channel = simulation.channel
        live, receivers = simulation.world.state.out_live, simulation.channel.links["receiver"].tolist()
        self._links = [
            {receivers[n][j]: j for j in range(degree) if live[n, j]}
            for n, degree in enumerate(simulation.channel.degrees)
        ]
        self._senders: list[int] = self._mail.shares[: len(self._ids)].nonzero()[0].tolist()

    def seen_from(self, n: int) -> Json:
        air = self._topology.air
        return {
            "interference": air.interference,
            "access": air.access,
            "senders": [{"node": self._ids[s], "to": self._names(self._intended(s))} for s in self._senders],
            "contenders": [self._contender(each) for each in range(len(self._ids)) if self._bids_of(each)],
            "bids": list(self._bids(n)),
            "collisions": list(self._collisions()),
        }

    def _bids_of(self, n: int) -> list[int]:
        """Those that were worth making."""
        made = self._work.bids_made[n, 0] if self._topology.air.contends else 0
        found: list[int] = (self._work.bids["utility"][n, :made] > 0).nonzero()[0].tolist()
        return found

    def _offers(self, n: int, b: int) -> Any:
        return self._work.offers[n, self._work.bids[n, b]["first"] : self._work.bids[n, b]["end"]]

    def _receivers(self, n: int, b: int) -> list[int]:
        return list(dict.fromkeys(self._channel.links["receiver"][n, self._offers(n, b)["link"]].tolist()))

    def _bids(self, n: int) -> Iterator[Json]:
        for b in sorted(self._bids_of(n), key=lambda b: -self._work.bids[n, b]["utility"]):
            commodities = dict.fromkeys(self._offers(n, b)["commodity"].tolist())
            yield {
                "commodities": [self._topology.describe(c) for c in commodities],
                "level": int(self._work.bids[n, b]["level"]) + 1,
                "receivers": self._names(self._receivers(n, b)),
                "utility": float(self._work.bids[n, b]["utility"]),
                "won": bool(self._work.granted[n] == b),
            }

    def _contender(self, n: int) -> Json:
        bids, won = self._bids_of(n), bool(self._work.granted[n] != NO_BID)
        wanted = {receiver for b in bids for receiver in self._receivers(n, b)}
        return {
            "node": self._ids[n],
            "utility": float(self._work.bids["utility"][n, bids].max()),
            "won": won,
            "lost_to": [] if won else self._names([s for s in self._senders if self._blocks(s, n, wanted)]),
        }

    def _blocks(self, winner: int, loser: int, wanted: set[int]) -> bool:
        reserved = set(self._intended(winner))
        if self._topology.air.interference == "exclusive":
            return not (reserved | {winner}).isdisjoint(wanted | {loser})
        silenced = not reserved.isdisjoint([loser, *self._links[loser]])
        return silenced or not wanted.isdisjoint([winner, *self._links[winner]])

    def _collisions(self) -> Iterator[Json]:
        for sender in self._senders:
            for receiver in self._intended(sender):
                j = self._links[sender][receiver]
                alone = int(self._channel.links[sender, j]["state"])
                layers = int(self._mail.layers[sender, j])
                if layers < alone:
                    others = [s for s in self._senders if s != sender and self._spoils(s, sender, receiver)]
                    ends = {"from": self._ids[sender], "to": self._ids[receiver]}
                    yield ends | {
                        "layers": max(layers, 0),
                        "layers_alone": alone,
                        "with": self._names(others),
                    }

    def _spoils(self, other: int, sender: int, receiver: int) -> bool:
        if self._topology.air.interference == "exclusive":
            return not {sender, receiver}.isdisjoint([other, *self._intended(other)])
        return self._topology.air.interference == "sinr" or receiver in (other, *self._links[other])

    def _intended(self, n: int) -> list[int]:
        return [receiver for receiver, j in self._links[n].items() if self._work.intended[n, j]]

    def _names(self, nodes: list[int]) -> list[str]:
        return [self._ids[n] for n in nodes]
