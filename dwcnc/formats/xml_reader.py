"""Reads XML into elements that know their lines. It expands no entity."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from dwcnc.formats.text import FileError

_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_ENDS_EARLY = "the file ends early, as if the program that wrote it had not finished"
_CHUNK = 2**16


class Element(NamedTuple):
    tag: str
    """Without its prefix."""
    attributes: dict[str, str]
    children: list["Element"]
    characters: list[str]
    place: str
    line: int

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def text_of(self, tag: str) -> str:
        return " ".join("".join(part for child in self.all(tag)[:1] for part in child.characters).split())

    def required(self, key: str) -> str:
        if not self.attributes.get(key):
            raise self.error(f"this {self.tag} has no {key}")
        return self.attributes[key]

    def error(self, cause: str) -> FileError:
        return FileError(self.place, self.line, cause)


def root_tag(text: str) -> str | None:
    """Without its prefix. None if the text is not XML."""
    return found[1] if (found := _ROOT.match(text)) else None


def elements(text: str, place: str) -> Iterator[Element]:
    """The root's children one at a time, and then the root without them. Raises FileError."""
    body, parser, whole, stack = text.lstrip(), expat.ParserCreate(), list[Element](), list[Element]()
    above = text.count("\n", 0, len(text) - len(body))

    def start(name: str, attributes: dict[str, str]) -> None:
        line = above + parser.CurrentLineNumber
        stack.append(Element(name.rpartition(":")[2], attributes, [], [], place, line))

    def doctype(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            raise FileError(place, None, "a DOCTYPE that declares entities is not read; remove it")

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = doctype, start
    parser.EndElementHandler = lambda _: (stack[-2].children if len(stack) > 2 else whole).append(stack.pop())
    parser.CharacterDataHandler = lambda characters: stack[-1].characters.append(characters)
    for at in range(0, len(body) + _CHUNK, _CHUNK):
        try:
            parser.Parse(body[at : at + _CHUNK], at >= len(body))
        except expat.ExpatError as error:
            cause = _ENDS_EARLY if at >= len(body) else expat.ErrorString(error.code)
            raise FileError(place, above + error.lineno, f"not valid XML: {cause}") from None
        yield from whole
        whole.clear()
