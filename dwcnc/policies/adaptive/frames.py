"""What changes when data comes in frames: a step takes whole slots, and a large frame has one receiver."""

import math

from dwcnc.jit.compiled import inlined
from dwcnc.policies.adaptive.memory import planned
from dwcnc.policies.view import View

_DEVIATIONS = 3.0
"""A link's sum over many slots falls so far short about once in 800, which is the usual risk of a step."""


@inlined
def whole_slots(amount: float, rate: float) -> float:
    """That so much takes at that rate: at least one."""
    return float(math.ceil(amount / rate * (1 - 1e-9))) if amount > rate else 1.0


@inlined
def is_large(view: View, c: int) -> bool:
    """A frame does not fit the radio's first piece. Of several receivers, the strongest would then get it."""
    frame = planned(view).frame[c]
    found: bool = frame > 0 and frame * planned(view).scale[c] > view.nominal_piece_ends[-1, 1]
    return found


@inlined
def gathers(view: View, c: int, batch: float) -> bool:
    """Whether waiting for such a batch is of use: it must be more than one frame."""
    frame = planned(view).frame[c]
    found: bool = not frame or batch >= 2 * frame
    return found


@inlined
def begins(view: View, resource: int, c: int, amount: float) -> float:
    """What a resource takes of the waiting data by serving that amount: all of each frame that it begins."""
    if not view.frame_size[c]:
        return amount
    frame, more = view.frame_size[c] / planned(view).scale[c], amount - view.scratch.going_on[resource, c]
    taken: float = whole_slots(more, frame) * frame if more > 1e-6 * frame else 0.0
    return taken


@inlined
def link_law(view: View, k: int, j: int, c: int) -> tuple[float, float, float]:
    """In the long run: the mean and the variance of what it decodes in a slot, and the most."""
    ends, scale, mean, square, most = view.nominal_piece_ends[k], planned(view).scale[c], 0.0, 0.0, 0.0
    for p in range(len(ends) - 1):
        holds, low, high = view.mean_holds[k, j, p], ends[p] / scale, ends[p + 1] / scale
        mean, square = mean + holds * (high - low), square + holds * (high * high - low * low)
        most = high if holds > 0 else most
    return mean, max(square - mean * mean, 0.0), most


@inlined
def safe_slots(amount: float, mean: float, variance: float) -> float:
    """The least n with n x mean - _DEVIATIONS x sqrt(n x variance) >= amount."""
    spread = _DEVIATIONS * math.sqrt(variance)
    root = (spread + math.sqrt(spread * spread + 4 * mean * amount)) / (2 * mean)
    return whole_slots(root * root, 1.0)
