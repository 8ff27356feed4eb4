"""One slot's frames: those that are begun go on where they are, and only the others are offered."""

import math

from dwcnc.jit.compiled import compiled
from dwcnc.policies.adaptive.deadlines import urgency_of
from dwcnc.policies.adaptive.frames import gathers, is_large
from dwcnc.policies.adaptive.memory import planned
from dwcnc.policies.adaptive.options import BEGUN, Option, option_of
from dwcnc.policies.view import NO_NEW_FRAME, View

_PROMPTLY = 1e-6
"""An urgency that only ends the wait for a batch."""


@compiled
def set_begun_aside(view: View, c: int) -> None:
    """A frame whose resource leads nowhere any more stays among the queued, for another to take over."""
    s, scale = view.scratch, planned(view).scale[c]
    for r, begun in enumerate(view.begun[:, c]):
        s.going_on[r, c] = 0.0
        if begun["units"] and option_of(view, r, c, BEGUN, begun["slots_left"]).value < math.inf:
            s.going_on[r, c], s.queued[c] = begun["left"] / scale, s.queued[c] - begun["units"] / scale
    s.queued[c] = s.queued[c] if s.queued[c] > planned(view).least_frame[c] / 2 else 0.0


@compiled
def weigh_frames(view: View, c: int, best: Option, left: float) -> None:
    """A frame that no other would join does not wait. With a deadline, the least slack goes first."""
    s, plan = view.scratch, planned(view)
    if not gathers(view, c, best.batch):
        urgency = urgency_of(view, c, left - best.least) if left else _PROMPTLY
        s.urgency[s.first[c], c] = max(s.urgency[s.first[c], c], urgency)
    for r, begun in enumerate(view.begun[:, c]):
        if s.going_on[r, c]:
            own = option_of(view, r, c, BEGUN, begun["slots_left"])
            s.onward[r, c], s.rate[r, c] = own.onward, own.rate
            slots = begun["slots_left"] + (begun["units"] - begun["left"]) / plan.scale[c] / own.rate
            if not gathers(view, c, own.batch) or (plan.slack[c] and slots < own.time + own.reserve + 1):
                urgency = urgency_of(view, c, slots - own.least) if begun["slots_left"] > 0 else _PROMPTLY
                s.urgency[r, c] = max(s.urgency[r, c], urgency)
            s.value[r, c] = own.value if not s.queued[c] else s.value[r, c]
    if is_large(view, c):
        s.limit[c] = math.inf


@compiled
def in_frames(view: View, resource: int, c: int, amount: float) -> float:
    """An offer of waiting data, made whole, with what is left of the frame that the resource has begun."""
    if amount <= 0:
        view.decisions.passed_over[resource, c] = NO_NEW_FRAME
    frame = min(view.frame_size[c] / planned(view).scale[c], view.scratch.queued[c])
    offer: float = view.scratch.going_on[resource, c] + (max(amount, frame) if amount > 0 else 0.0)
    return offer
