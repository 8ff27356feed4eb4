"""What the bound does not see. It takes no solver to tell."""

from dwcnc.optimum.joint_states import senders_in_step
from dwcnc.scenario.topology import Topology


def left_out(topology: Topology) -> list[str]:
    """With any of it, the best policy may carry less and pay more."""
    ignored = {
        "deadlines": any(flow.deadline is not None for flow in topology.flows),
        "buffers": any(node.buffer for node in topology.nodes),
        "the size of batteries": any(node.battery for node in topology.nodes),
        "imperfect control": has_imperfect_control(topology),
        "which links fade together": senders_in_step(topology),
    }
    return [name for name, is_there in ignored.items() if is_there]


def has_imperfect_control(topology: Topology) -> bool:
    """It takes airtime, or what it tells can be lost, late or stale."""
    control = topology.control
    lossy = control.lose_backlog or control.lose_feedback or control.lose_instruction
    stale = (control.delta or control.period > 1) and any(link.has_memory for link in topology.links)
    return bool(lossy or control.delay_chances or stale or control.units_per_byte)
