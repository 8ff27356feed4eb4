"""Named arrays that lie end to end in one vector, which has the same length at every node."""

import math
from typing import Generic

import numpy as np
from numpy.typing import DTypeLike

from dwcnc.jit.arrays import Array, Arrays, Lengths, declarations
from dwcnc.policies.interface import View
from dwcnc.scenario.topology import WIRE


def axes_of(view: View) -> Lengths:
    """The most that any node of the network ever needs. A node on its own knows them too."""
    resources, levels = view.costs.shape
    links = view.decisions.orders.shape[1]
    commodities = len(view.backlog)
    axes = {"c": commodities, "k": levels, "j": links, "w": resources - WIRE}
    return axes | {
        "0+c": 1 + commodities,
        "0+j": 1 + links,
        "urgent_c": commodities * bool(view.expiring.size),
    }


def flattened(vector: Array, masks: Array, node: int, nodes: int) -> Array:
    """A node's whole observation as one vector, for the libraries that take no nested space."""
    return np.concatenate([vector, masks, np.arange(nodes) == node], dtype=np.float32)


class Vectors(Generic[Arrays]):
    """A vector for each of so many nodes."""

    def __init__(self, kind: type[Arrays], axes: Lengths, nodes: int, dtype: DTypeLike) -> None:
        self.layout: dict[str, Array] = {}
        """Each array's indices in a vector, in that array's shape."""
        spans, end = [], 0
        for name, each in declarations(kind).items():
            start, end = end, end + math.prod(each.shape(axes))
            self.layout[name] = np.arange(start, end).reshape(each.shape(axes))
            spans.append((slice(start, end), each.shape(axes)))
        self.values: Array = np.zeros((nodes, end), dtype)
        self.named = [kind(*(row[span].reshape(shape) for span, shape in spans)) for row in self.values]
