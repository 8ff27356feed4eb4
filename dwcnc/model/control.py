"""The control channel: its settings as one record, and which of its messages are lost or late."""

from dataclasses import fields

import numpy as np

from dwcnc.jit.arrays import Record
from dwcnc.jit.compiled import inlined
from dwcnc.model.draws import draw, mix
from dwcnc.scenario.topology import Control

CONTROL = np.dtype(
    [(field.name, np.float64 if field.type is float else np.int64) for field in fields(Control)], align=True
)


@inlined
def _strikes(chances: int, link: Record, purpose: int, slot: int) -> bool:
    """Both ends of a link have its key, so either can make the draw."""
    return chances > 0 and draw(mix(link.key, purpose), slot) < chances


@inlined
def report_is_lost(control: Record, link: Record, slot: int) -> bool:
    return _strikes(control.lose_backlog, link, 0, slot)


@inlined
def report_is_late(control: Record, link: Record, slot: int) -> bool:
    return _strikes(control.delay_chances, link, 1, slot)


@inlined
def feedback_is_lost(control: Record, link: Record, slot: int) -> bool:
    return _strikes(control.lose_feedback, link, 2, slot)


@inlined
def instruction_is_lost(control: Record, link: Record, slot: int) -> bool:
    return _strikes(control.lose_instruction, link, 3, slot)
