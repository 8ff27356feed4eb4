"""Reads YAML and JSON into plain data, and remembers the line of each key."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from dwcnc.errors import InputError
from dwcnc.formats.text import FileError, decoded, read_bytes
from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, dotted
from dwcnc.scenario.scalars import read_unquoted

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_HARMLESS_TAGS = {None, *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map"))}
_JSON_ESCAPE = re.compile(r"(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})|\\.", re.IGNORECASE)
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_SYNTAX_HINTS = {
    r"^ *\t": "indent with spaces, not tabs",
    r"^```": "remove the Markdown fence (```)",
    r"^\s*/[/*]": "a comment starts with #",
    "\xa0": "replace the no-break space (U+00A0) with a space",
}


class ReadError(InputError):
    """Text cannot be read as data."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


@dataclass(frozen=True)
class Document:
    """Plain data, and the tree that it was read from."""

    data: object
    root: yaml.Node | None

    def locate(self, key: Key) -> tuple[int, bool]:
        """The line of a key, or else of the nearest section around it, and whether the key is there."""
        node = self.root
        line = _line(node) if node else 1
        for step in key:
            if isinstance(node, yaml.MappingNode) and step in (entries := _entries(node, ())):
                name, node = entries[str(step)]
                line = _line(name)
            elif isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
                node = node.value[step]
                line = _line(node)
            else:
                return line, False
        return line, True


def read_file(path: Path) -> Document:
    """Read a YAML or JSON file."""
    text = decoded(read_bytes(path, limits.MAX_FILE_BYTES))
    try:
        return read_text(_json_as_yaml(text) if path.suffix.lower() == ".json" else text)
    except ReadError as error:
        raise FileError(path, error.line, error.cause) from None


def read_text(text: str) -> Document:
    """Read one YAML document. Raises ReadError."""
    if found := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ReadError(line, f"the character U+{ord(found[0]):04X} is not allowed; is this UTF-8 text?")
    try:
        _check_size(text)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    return Document(_data(root, ()) if root else None, root)


def _json_as_yaml(text: str) -> str:
    """JSON is YAML, but for tabs as indentation and characters escaped as surrogate pairs."""
    text = _JSON_ESCAPE.sub(lambda found: json.loads(f'"{found[1]}"') if found[1] else found[0], text)
    return text.replace("\t", " ")


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> ReadError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # libyaml looks ahead, and can hit its own limit before ours
        return ReadError(line, f"nested more than {limits.MAX_DEPTH} deep")
    cause = f"not valid YAML or JSON: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context}, line {error.context_mark.line + 1})"
    nearby = text.split("\n", line)[max(0, line - 3) : line]
    for pattern, hint in _SYNTAX_HINTS.items():
        if any(re.search(pattern, each) for each in nearby):
            cause += f"; {hint}"
    return ReadError(line, cause)


@dataclass(slots=True)
class _Open:
    """A list or mapping that has begun: the values before it, and the deepest nesting inside it."""

    anchor: str | None
    values_before: int
    height: int = 1


def _check_size(text: str) -> None:
    """Measure the document as if its aliases were written out, before the recursive composer sees it."""
    stack = [_Open(None, 0)]
    anchored: dict[str | None, tuple[int, int]] = {}
    values = aliased = 0
    for event in yaml.parse(text, Loader=_LOADER):
        height = 0
        if isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent):
            if event.tag not in _HARMLESS_TAGS:
                raise ReadError(_line(event), f"the YAML tag {event.tag!r} is not supported")
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(_Open(event.anchor, values))
            elif event.anchor:
                anchored[event.anchor] = (1, 0)
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            height = closed.height
            anchored[closed.anchor] = (values - closed.values_before, height)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise ReadError(_line(event), f"the alias *{event.anchor} has no complete anchor before it")
            size, height = anchored[event.anchor]
            values += size
            aliased += size
            if aliased > limits.MAX_ALIASED_VALUES:
                raise ReadError(_line(event), f"aliases copy more than {limits.MAX_ALIASED_VALUES:,} values")
        elif isinstance(event, yaml.DocumentStartEvent) and values:
            raise ReadError(_line(event), "a second YAML document begins here; a file holds one scenario")
        if height:
            stack[-1].height = max(stack[-1].height, height + 1)
        if len(stack) - 1 + height > limits.MAX_DEPTH:
            raise ReadError(_line(event), f"nested more than {limits.MAX_DEPTH} deep")
        if values > limits.MAX_VALUES:
            raise ReadError(_line(event), f"more than {limits.MAX_VALUES:,} values")


def _data(node: yaml.Node, key: Key) -> object:
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else read_unquoted(node.value)
    if isinstance(node, yaml.SequenceNode):
        return [_data(item, (*key, index)) for index, item in enumerate(node.value)]
    return {name: _data(value, (*key, name)) for name, (_, value) in _entries(node, key).items()}


def _entries(mapping: yaml.Node, key: Key) -> dict[str, tuple[yaml.Node, yaml.Node]]:
    """The nodes of each key and its value, with those that `<<` merges in."""
    own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
    merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
    for name, value in mapping.value:
        if not isinstance(name, yaml.ScalarNode):
            raise ReadError(_line(name), "a key must be text, not a list or mapping")
        if name.value == "<<" and not name.style:
            for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(other, yaml.MappingNode):
                    raise ReadError(_line(name), f"{dotted((*key, '<<'))}: only mappings can be merged")
                merged = _entries(other, key) | merged
        elif name.value in own:
            first = _line(own[name.value][0])
            raise ReadError(_line(name), f"{dotted((*key, name.value))}: repeated key, first on line {first}")
        else:
            own[name.value] = (name, value)
    return merged | own


def _line(item: yaml.Node | yaml.Event) -> int:
    return int(item.start_mark.line) + 1 if item.start_mark else 1
