"""What the coordinator does with a user's commands."""

from dataclasses import replace

from coordinator.core import CoordinatorCore, Phase
from dwcnc.cluster.commands import Json
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import InputError
from dwcnc.model.faults.events import DETECTED, Event, Sighting, describe
from dwcnc.results.fault_log import event_from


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
    match command:
        case {"clock": "pause"}:
            core.pause()
        case {"clock": "step"}:
            core.step()
        case {"clock": "play"}:
            core.play()
        case {"until": int() as slot}:
            core.play(until=slot)
        case {"pace": int() | float() | None as pace} if not isinstance(pace, bool):
            core.set_pace(ClusterOptions(pace=pace).pace)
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
