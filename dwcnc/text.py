"""Numbers, names and users' text, as people read them."""

from collections.abc import Iterable
from typing import Any

MOST_NAMED = 5
"""In a sentence that lists things."""


def listed(names: Iterable[str], most: int, between: str = ", ") -> str:
    """The first `most`, and a count of the rest."""
    every = list(names)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return between.join(every[:most]) + rest


def printable(text: str) -> str:
    """On one line, with anything unprintable spelt out."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def amount(number: float | None) -> str:
    """About four significant digits, with thousands marked and no exponent in the usual range."""
    if number is None:
        return "n/a"
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def size(count: float) -> str:
    """A number of bytes."""
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{amount(count)} TB"


def percentage(share: float) -> str:
    """To a tenth of a point, or finer where that would round to all or to nothing."""
    digits = next((each for each in range(1, 5) if 0 < round(100 * share, each) < 100), 1)
    return f"{share:.{digits}%}"


def share_with_error(share: float, error: float | None) -> str:
    return percentage(share) + (f" ± {100 * error:.2g}%" if error else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def delivered_share(summary: dict[str, Any]) -> str:
    """No delay should be read without it. It passes 100% when queues shrink."""
    if not summary["offered"]:
        return "nothing offered"
    share: float = summary["throughput"] / summary["offered"]
    return f"{share:.1%} of offered data delivered" + " (some came during the warm-up)" * (share > 1.01)
