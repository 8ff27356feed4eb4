"""What the bound does not see, and which way it then errs. It takes no solver to tell."""

from collections.abc import Iterator

from dwcnc.optimum.joint_states import senders_in_step
from dwcnc.scenario.topology import Battery, Topology
from dwcnc.text import MOST_NAMED, listed

NOT_EXACT = "These are not exact values:"


def left_out(topology: Topology) -> list[str]:
    """With any of it, the best policy may carry less and pay more."""
    ignored = {
        "deadlines": any(flow.deadline is not None for flow in topology.flows),
        "that frames move whole": bool(topology.framed),
        "buffers": any(node.buffer for node in topology.nodes),
        "the size of batteries": any(node.battery for node in topology.nodes),
        "the airtime of control": topology.control.charged and topology.links,
        "imperfect control": _has_imperfect_control(topology),
        "which links fade together": senders_in_step(topology),
    }
    return [name for name, is_there in ignored.items() if is_there]


def _has_imperfect_control(topology: Topology) -> bool:
    """What it tells can be lost, late or stale."""
    control = topology.control
    lossy = control.lose_backlog or control.lose_feedback or control.lose_instruction
    stale = (control.delta or control.period > 1) and any(link.has_memory for link in topology.links)
    return bool(lossy or control.delay_chances or stale)


def runs_down(battery: Battery) -> bool:
    """Its node has nothing to spend in the long run, so a budget would say only that."""
    return battery.harvest in (0, battery.idle)


def note_on_links_in_step(topology: Topology) -> Iterator[str]:
    if in_step := [topology.nodes[n].id for n in senders_in_step(topology)]:
        yield (
            f"{NOT_EXACT} max_load and min_cost use each trace's averages, or each periodic chain's, as if "
            f"the links of {listed(in_step, MOST_NAMED)} were independent. Links that take turns carry more, "
            "and links that fade together less. Over whole passes, no policy can beat max_load_upper or "
            "min_cost_lower."
        )


def notes_on_what_is_ignored(topology: Topology, has_faults: bool) -> Iterator[str]:
    if has_faults:
        yield (
            f"{NOT_EXACT} they leave out the faults. A run may carry less and pay more, or pay less because "
            "it loses or refuses data."
        )
    if (topology.control.charged and topology.links) or _has_imperfect_control(topology):
        yield (
            f"{NOT_EXACT} they assume that control is free, prompt and never lost. A run may carry less and "
            "pay more"
            + (", or pay less because it loses data." if topology.control.lose_instruction else ".")
        )
    if topology.framed:
        yield (
            f"{NOT_EXACT} max_load and min_cost take frames for fluid. Large frames gain little from a "
            "choice of receivers, and may leave a slot half empty, so a run may carry less and pay more."
        )
    ignored = ["buffers"] * any(node.buffer for node in topology.nodes)
    ignored += ["`late: drop`"] * any(flow.drops for flow in topology.flows)
    if ignored:
        yield (
            f"{NOT_EXACT} they ignore {' and '.join(ignored)}. A run may carry less and pay "
            "more, or pay less because it drops or refuses data."
        )
    batteries = {node.id: node.battery for node in topology.nodes if node.battery}
    if spent := [name for name, each in batteries.items() if runs_down(each)]:
        yield (
            f"{NOT_EXACT} they ignore the batteries of {listed(spent, MOST_NAMED)}, which "
            "harvest nothing to work with. They hold while the charge lasts; a run then carries less."
        )
    if lasting := {name: each for name, each in batteries.items() if not runs_down(each)}:
        yield (
            f"{NOT_EXACT} they keep {listed(lasting, MOST_NAMED)} to the harvest, and "
            "ignore the batteries' capacity. A small battery may carry less and pay more. A run starts with "
            "full ones, so for a while it may carry more and pay less."
        )
    if sleepers := [name for name, each in lasting.items() if each.harvest < each.idle]:
        yield (
            f"The harvest does not cover idling at {listed(sleepers, MOST_NAMED)}. The values charge `idle` "
            "only for the slots in which a node works, so no policy can beat them, and perhaps none "
            "attain them."
        )
