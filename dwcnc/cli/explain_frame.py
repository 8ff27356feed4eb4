"""`dwcnc explain --frame`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from dwcnc.errors import InputError
from dwcnc.results.phrases import REASONS
from dwcnc.scenario.display import Display
from dwcnc.system.terminal import console, plain, table
from dwcnc.text import counted, listed

if TYPE_CHECKING:
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.experiment import Experiment

MOST_FLOWS = 8


def journeys(
    directory: RunDirectory, experiment: Experiment, number: int, source: int | None
) -> Iterator[dict[str, Any]]:
    """The frame of that number in each flow of the source, or of all."""
    from dwcnc.engine.journey import steps_of_frame
    from dwcnc.results.checkpoints import Checkpoints
    from dwcnc.results.fault_log import read_events

    topology = experiment.topology
    flows = {
        (
            topology.source_of(flow),
            topology.name_of(flow.destinations),
            flow.service,
            flow.repeat,
        ): index
        for index, flow in enumerate(topology.flows)
        if flow.frames and source in (None, *(n for n, _ in flow.feeds))
    }
    if not flows:
        who = "that node" if topology.framed else "this run"
        raise InputError(f"--frame: {who} sends no frames; a demand needs a `size`")
    if source is None and len(flows) > MOST_FLOWS:
        sources = listed(dict.fromkeys(name for name, *_ in flows), MOST_FLOWS)
        raise InputError(
            f"--frame: {len(flows):,} flows have frames, so name a source with --node: {sources}"
        )
    frames, logged = directory.table("frames"), read_events(directory.path, topology)
    frames = frames[frames["source"].isin([name for name, *_ in flows])]
    if (rows := frames[frames["number"] == number]).empty:
        last = f"the last has the number {frames['number'].max():,}" if len(frames) else "there is none"
        raise InputError(f"--frame {number}: frames are counted from 0, and {last}")
    found: list[Any] = rows.to_dict("records")
    for row in sorted(found, key=lambda row: flows[_name(row)]):
        ended = None if math.isnan(row["ended"]) else int(row["ended"])
        slots = range(row["admitted"] + 1, directory.stored_slots() if ended is None else ended + 1)
        saved, flow = Checkpoints(directory.path).state_by(slots.start, logged), flows[_name(row)]
        steps = steps_of_frame(experiment, logged, flow, number, slots, saved, source)
        yield row | {"ended": ended, "deadline": topology.flows[flow].deadline, "steps": steps}


def _name(row: dict[str, Any]) -> tuple[str, str, str, int]:
    return row["source"], row["destination"], row["service"], int(row.get("repeat", 0))


def print_journey(frame: dict[str, Any], display: Display) -> None:
    screen, time = console(), display.time
    screen.print(
        plain(f"Frame {frame['number']:,} from {frame['source']} to {frame['destination']}", "bold"),
        plain(
            f"({frame['service']}, {display.data.text(frame['size'])}) came in slot {frame['admitted']:,}."
        ),
    )
    unit = time.fit(sum(step["slots"] for step in frame["steps"]))
    rows = [(f"{step['slot']:,}", _doing(step), unit.number(step["slots"])) for step in frame["steps"]]
    if rows:
        screen.print(table(("From slot", "It was", f"For ({unit.name})"), rows, numbers_from=2))
    if frame["ended"] is None:
        screen.print("It was still queued when the run ended.\n")
        return
    delay, deadline = frame["ended"] - frame["admitted"], frame["deadline"]
    end = (
        "It expired" if frame["fate"] == "expired" else f"It was {REASONS.get(frame['fate'], frame['fate'])}"
    )
    end += f" in slot {frame['ended']:,}, after {time.text(delay) if time.units else counted(delay, 'slot')}"
    if deadline is not None and frame["fate"] == "delivered":
        end += f": {'on time' if delay <= deadline else 'late'}, for a deadline of {time.text(deadline)}"
    screen.print(plain(f"{end}."))
    screen.print()


def _doing(step: dict[str, Any]) -> str:
    return {
        "waiting": f"waiting at {step['at']}",
        "joining": f"waiting at {step['at']} for the other inputs",
        "sending": f"being sent from {step['at']}" + (f" to {step['to']}" if step["to"] else ""),
        "on_wires": f"on the wire to {step['at']}",
        "computing": f"in {step['function']} at {step['at']}",
    }[step["what"]] + (
        f", with {step['bytes']:,} bytes" if step["what"] == "sending" and "bytes" in step else ""
    )
