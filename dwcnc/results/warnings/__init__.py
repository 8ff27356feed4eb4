"""Warnings, as tables. A row is a condition, the cause that it points to, and what to do.

`table.py` has the rows. The other files find the facts that those ask about a scenario or a run.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from string import Formatter
from typing import Any, Generic, TypeVar

from dwcnc.text import amount, counted

Subject = TypeVar("Subject", contravariant=True)
"""What a table is about, such as a run."""
Part = TypeVar("Part")

Facts = Mapping[str, object]
"""What a condition found, for its sentences to name."""


@dataclass(frozen=True)
class Rule(Generic[Subject]):
    """In its sentences, `{name}` is one of the facts found, or else an attribute of the subject.

    Besides Python's formats, there are `{rate:amount}`, and `{faults:counted fault}` for "3 faults".
    """

    condition: Callable[[Subject], object]
    """It returns whether to warn, or the facts to warn of. A generator yields facts for each warning."""
    cause: str
    remedy: str = ""

    def warnings(self, subject: Subject) -> Iterator[str]:
        found = self.condition(subject)
        for each in found if isinstance(found, Iterator) else filter(None, [found]):
            wording = _Wording(subject, each if isinstance(each, Mapping) else {})
            yield " ".join(filter(None, map(wording.format, (self.cause, self.remedy))))


Check = Rule[Subject] | Callable[[Subject], Iterable[str]]
"""A row of a table: a `Rule`, a group of rules, or a function that words its own warnings."""


def warnings_of(subject: Subject, table: Iterable[Check[Subject]]) -> list[str]:
    """In the order of the table."""
    checks = (check.warnings if isinstance(check, Rule) else check for check in table)
    return [warning for check in checks for warning in check(subject)]


def first_of(*checks: Check[Subject]) -> Check[Subject]:
    """Only the first that has anything to say, as with `if` and `elif`."""
    return lambda subject: next(filter(None, (warnings_of(subject, [check]) for check in checks)), [])


def only_if(condition: Callable[[Subject], object], *checks: Check[Subject]) -> Check[Subject]:
    return lambda subject: warnings_of(subject, checks) if condition(subject) else []


def for_each(parts: Callable[[Subject], Iterable[Part]], table: Sequence[Check[Part]]) -> Check[Subject]:
    """A table about parts of the subject, such as its radios."""
    return lambda subject: [warning for part in parts(subject) for warning in warnings_of(part, table)]


class _Wording(Formatter):
    def __init__(self, subject: object, facts: Facts) -> None:
        self._subject, self._facts = subject, facts

    def get_value(self, key: Any, args: object, kwargs: object) -> object:
        return self._facts[key] if key in self._facts else getattr(self._subject, key)

    def format_field(self, value: Any, format_spec: str) -> str:
        how, _, noun = format_spec.partition(" ")
        if how == "counted":
            return counted(len(value) if isinstance(value, Sized) else value, noun)
        return amount(value) if how == "amount" else format(value, format_spec)
