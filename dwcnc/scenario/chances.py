"""Probabilities as whole chances in `CERTAIN`, and the keys of draws."""

import hashlib
import json
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dwcnc.scenario.topology import CERTAIN, Condition


def chances(probability: float) -> int:
    """The nearest number of chances."""
    return round(probability * CERTAIN)


def tail_chances(probabilities: ArrayLike) -> NDArray[np.int64]:
    """Tail probabilities as chances that, whatever the rounding, never rise along the last axis."""
    rounded = np.rint(np.clip(np.asarray(probabilities, dtype=float), 0, 1) * CERTAIN).astype(np.int64)
    return np.minimum.accumulate(rounded, axis=-1)


def shares_of_time(condition: Condition) -> list[float]:
    """[state]"""
    return [float(share) for share in -np.diff([CERTAIN, *condition.stationary, 0]) / CERTAIN]


def mixture(condition: Condition, by_state: ArrayLike) -> NDArray[np.int64]:
    """The stationary law from laws [..., state, l], rounded up so that no chance is lost."""
    laws = np.moveaxis(np.asarray(by_state), -2, 0)
    total = sum(share * law for share, law in zip(shares_of_time(condition), laws, strict=True))
    return np.asarray(np.ceil(total), dtype=np.int64)


def key_of(seed: int, purpose: str, *names: str | int) -> int:
    """The key of one stream of draws, as a signed 64-bit number."""
    text = json.dumps([seed, purpose, *names]).encode()
    return int.from_bytes(hashlib.sha256(text).digest()[:8], "little", signed=True)


def keys_of_pairs(
    seed: int, purpose: str, ids: Sequence[str], ends: Iterable[tuple[int, int]]
) -> NDArray[np.int64]:
    """`key_of` for the ids at each pair of places, ten times as fast."""
    firsts = [json.dumps([seed, purpose, name])[:-1].encode() for name in ids]
    seconds = [f", {json.dumps(name)}]".encode() for name in ids]
    return np.frombuffer(b"".join([hashlib.sha256(firsts[a] + seconds[b]).digest() for a, b in ends]), "<i8")[
        ::4
    ]


def layout_draw(layout_seed: int, purpose: str, *names: str | int) -> float:
    """A number in (0, 1) that fixes something about the network before the run, such as a node's place."""
    return (key_of(layout_seed, purpose, *names) % CERTAIN + 0.5) / CERTAIN
