"""Refuses frames that no route can hold, and asks what the user meant where data may or may not be frames."""

import math
from collections.abc import Iterator

from dwcnc.scenario.frames import trace_rows
from dwcnc.scenario.keys import Key, ScenarioError, dotted
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.reading.quantities import quantities_in
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.schema.units import Quantity
from dwcnc.scenario.services import operations_ahead
from dwcnc.scenario.topology import Flow, Topology, frame_size
from dwcnc.text import amount
from dwcnc.units import Dimension, read_quantity, stated_per

_SHARE_OF_A_DEADLINE = 1 / 5
"""If a piece of work takes less, it matters little whether the data is frames."""


def check_frames(written: Scenario, scenario: Scenario, topology: Topology) -> None:
    """`scenario` is the `written` one in bare numbers."""
    dimensions = {quantity.reading.dimension for _, quantity in quantities_in(written)}
    for index, demand in enumerate(scenario.demands):
        question = demand.arrivals.file and trace_rows(scenario, index).question
        if question and dimensions & {Dimension.DATA, Dimension.DATA_RATE, Dimension.WORK_PER_DATA}:
            raise ScenarioError(("demands", index, "arrivals", "file"), str(question))
    if topology.framed and any(node.buffer for node in topology.nodes):
        _check_buffers(scenario, topology, Dimension.DATA in dimensions)
    if Dimension.WORK_PER_DATA in dimensions:
        for flow in {
            flow.demand: flow for flow in topology.flows if flow.deadline and not flow.frames
        }.values():
            _ask_if_frames(written, scenario, topology, flow)


def _check_buffers(scenario: Scenario, topology: Topology, in_bytes: bool) -> None:
    """Names the first buffer that is too small, on the route that would else be quickest."""
    flows = [flow for flow in topology.flows if flow.frames]
    whole, fluid = Quickest(topology, flows, share=1), Quickest(topology, flows, share=None)
    factor, unit = (scenario.units.bits_per_unit / 8000, "kB") if in_bytes else (1, "units")
    for flow in (flow for flow in flows if math.isinf(whole.delay(flow))):
        for n, c in [*flow.inputs, *fluid.states(flow)]:
            node, size = topology.nodes[n], frame_size(topology.framed[c], 1) * topology.commodities[c].scale
            if not whole.holds(n, c):
                cause = f"no route from {topology.source_of(flow)!r} can hold a whole frame: "
                cause += f"{amount(size * factor)} {unit} of {topology.describe(c)} do not fit the "
                cause += f"{amount((node.buffer or 0) * factor)} {unit} of {node.id!r}"
                raise ScenarioError(("demands", flow.demand), f"{cause}; raise node_types.{node.type}.buffer")
        raise ScenarioError(("demands", flow.demand), "no route can hold a whole frame of each of its inputs")


def _ask_if_frames(written: Scenario, scenario: Scenario, topology: Topology, flow: Flow) -> None:
    if not (pieces := list(_pieces(written, scenario, topology, flow))):
        return
    slots = sum(each[0] for each in pieces)
    if slots <= _SHARE_OF_A_DEADLINE * (flow.deadline or 0):
        return
    _, key, stated, size = max(pieces, key=lambda each: each[0])
    piece, ms = stated_per(stated), 1000 * scenario.units.slot_seconds
    word = "cycle" if "cycle" in stated else "instruction" if "I" in stated or "instr" in stated else "FLOP"
    raise ScenarioError(
        ("demands", flow.demand),
        f"is {piece} a frame? {dotted(key)} is {stated}, so one such piece takes {amount(slots * ms)} ms on "
        f"the fastest processors, and the deadline is {amount((flow.deadline or 0) * ms)} ms. If the work "
        f"needs a whole piece, give the demand `size: {piece if key[2] == 0 else f'{size:g} B'}`. If it can "
        f"start on any part, write the complexity as {float(8 * stated.reading.value):.10g} {word}/B",
    )


def _pieces(
    written: Scenario, scenario: Scenario, topology: Topology, flow: Flow
) -> Iterator[tuple[float, Key, Quantity, float]]:
    """For each function with work for a piece: its slots, key and text, and its bytes at the source."""
    ahead = (each for each in operations_ahead(topology, [flow])[flow.commodity] if each.work)
    operations = {topology.commodities[each.inputs[0].commodity].stage: each for each in ahead}.values()
    for stage, (function, operation) in enumerate(
        zip(written.services[flow.service], operations, strict=True)
    ):
        stated: object = function.complexity
        if isinstance(stated, Quantity) and (piece := stated_per(stated)):
            bits = float(read_quantity(piece).value)
            fastest = max(max(topology.nodes[n].processor.ops) for n in operation.runs_at)
            slots = bits / scenario.units.bits_per_unit * operation.work / fastest
            size = bits / 8 / topology.commodities[operation.inputs[0].commodity].scale
            yield slots, ("services", flow.service, stage, "complexity"), stated, size
