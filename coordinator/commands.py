"""What the coordinator does with a user's commands: faults, the pace, and snapshots for the dashboard."""

import asyncio
import contextlib
import json
from collections.abc import Callable
from dataclasses import replace

from coordinator.core import CoordinatorCore, Phase
from dwcnc.cluster.live import Json
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import Error, InputError, error_as_json
from dwcnc.model.faults.events import DETECTED, Event, Sighting, describe
from dwcnc.model.network import hop_places
from dwcnc.results.fault_log import event_from
from dwcnc.scenario.topology import QUANTA_PER_UNIT

_LONGEST_LINE = 2**24


async def take_commands(path: str, take: Callable[[Json], Json]) -> asyncio.Server:
    """Answer `send_command` at the Unix socket `path`."""

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError, RecursionError):
            command = json.loads(await reader.readline())
            try:
                reply = take(command if isinstance(command, dict) else {})
            except Error as error:
                reply = error_as_json(error)
            writer.write(json.dumps(reply).encode() + b"\n")
            await writer.drain()

    return await asyncio.start_unix_server(answer, path, limit=_LONGEST_LINE)


def obey(core: CoordinatorCore, command: Json) -> Json:
    """A command is a `fault` as the log has it, a `pace` or null, `clock`, or a slot to run `until`."""
    if core.phase != Phase.RUNNING:
        raise InputError(f"the run is {'still starting' if core.phase == Phase.GATHERING else 'ending'}")
    if command.keys() & {"clock", "pace", "until"}:
        _order_pacing(core, command)
        return {"slot": core.slots.books.slot}
    topology = core.slots.books.recorder.experiment.topology
    try:
        event = event_from(command["fault"], {node.id: n for n, node in enumerate(topology.nodes)})
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"the coordinator does not understand this command: {error!r}") from None
    event = order_fault(core, event)
    return {"slot": event.slot, "notice": describe(event, topology)}


def order_fault(core: CoordinatorCore, event: Event) -> Event:
    """Apply a fault to the present slot, and return it as it was logged."""
    event = replace(event, slot=core.slots.books.slot, origin="command", sighting=Sighting())
    if event.kind == "restore":
        event = _possible_restore(core, event)
    core.inject(event)
    return event


def _order_pacing(core: CoordinatorCore, command: Json) -> None:
    pacing, slots, now = core.pacing, core.slots, core.wake_now()
    match command:
        case {"clock": "pause"}:
            pacing.pause(slots.books.slot, slots.under_way)
        case {"clock": "step"}:
            pacing.pause(slots.books.slot, slots.under_way)
            pacing.step(now)
        case {"clock": "play"}:
            pacing.play()
        case {"until": int() as slot}:
            pacing.play(until=slot)
        case {"pace": int() | float() | None as pace} if not isinstance(pace, bool):
            pacing.set_pace(ClusterOptions(pace=pace).pace, now)
        case _:
            raise InputError("the clock takes pause, step or play, and the pace a number of slots a second")


def _possible_restore(core: CoordinatorCore, event: Event) -> Event:
    timeline, seats = core.slots.timeline, core.roster.seats
    absent = [node for node in timeline.crashes_held_by(DETECTED) & {*event.nodes} if not seats[node].ready]
    narrowed = timeline.narrowed(replace(event, nodes=tuple(n for n in event.nodes if n not in absent)))
    if narrowed:
        return narrowed
    if absent:
        raise InputError(f"{seats[min(absent)].title} has no process that answers: it rejoins once it does")
    raise InputError("nothing to restore there: name a link by both its nodes, or nothing to restore all")


def snapshot(core: CoordinatorCore) -> Json:
    """What the map of a live run is drawn from. Taking it only reads the books.

    `sums` cover all committed slots, so two snapshots give the means between them. They have the names and
    units of the tables' columns, and a row for each node or, in `carried`, each link and wire. The first
    three have a column for each of `stages`.
    """
    recorder = core.slots.books.recorder
    network, units = recorder.experiment.network, recorder.stage_units
    tally = recorder.committed()
    sums = {
        "occupancy": recorder.by_name(tally.backlog * units),
        "processed": recorder.by_name(tally.processed * units),
        "carried": recorder.by_name(tally.forwarded[hop_places(network)] * units),
        "cost": (tally.busy * network.costs).sum(axis=(1, 2)),
        "offered": tally.offered.sum(axis=1) / QUANTA_PER_UNIT,
        "throughput": tally.counters["delivered"] / QUANTA_PER_UNIT,
    }
    return {
        "paused": core.pacing.paused,
        "pace": core.pacing.pace,
        "stages": recorder.stage_names,
        "sums": {name: amounts.tolist() for name, amounts in sums.items()},
    }
