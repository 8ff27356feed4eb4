"""Users' names and text, as messages show them."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int, between: str = ", ") -> str:
    """The first `most`, and a count of the rest."""
    every = list(names)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return between.join(every[:most]) + rest


def printable(text: str) -> str:
    """On one line, with anything unprintable spelt out."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
