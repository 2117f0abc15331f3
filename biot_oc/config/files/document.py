"""YAML as a tree of dicts, lists and text, in which every value knows where it was written.

Scalars stay text and the models give them their types. YAML's own guesses would turn a well called
`no` into False, and leave `1e-6` a string.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...errors import Mistakes, Place, bad_input, quoted
from .. import input_limits

KeyPath = tuple[str | int, ...]
WELL_SECTIONS = ("loads", "control")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")}
_TOO_DEEP = f"nested deeper than the limit of {input_limits.YAML_DEPTH} levels"
_NAMING_FILES = (*((section, "wells") for section in WELL_SECTIONS), ("loads", "rates"))
_NULLS = ("~", "null", "Null", "NULL")


class Text(str):
    place: Place


def dotted(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).removeprefix(".")


def folded(key: object) -> str:
    """A keyword without its letter case and choice of separator."""
    return re.sub("[-\u2010-\u2013\u2212 ]", "_", str(key).strip().lower())


def entry(section: Any, key: str) -> Any:
    """A section's value for a key in any spelling; None if there is none, or if this is no section."""
    items = section.items() if isinstance(section, dict) else ()
    return next((value for name, value in items if folded(name) == key), None)


@dataclass
class Document:
    file: str
    root: Any = None
    mistakes: Mistakes = field(default_factory=Mistakes)
    written: "Document | None" = None  # as it was before lists of wells were put in
    lists: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _places: dict[tuple[str, ...], Place] = field(default_factory=dict)
    _values: int = 0

    def place(self, *path: str | int) -> Place:
        """Where a key stands or, if it is missing, the nearest section above it."""
        for length in range(len(path), 0, -1):
            if found := self._places.get(tuple(map(folded, path[:length]))):
                return Place(found.file, found.line, dotted(path))
        return Place(self.file, None, dotted(path))

    def read(self, text: str) -> None:
        self.root = self._parse(text, (), self.file, numbered=True)

    def adopt(self, data: Mapping[str, Any]) -> None:
        self.root = self._from_python(data, ())

    def override(self, assignment: str, option: str = "--set") -> None:
        """Apply `section.key=VALUE`; a number in the key picks an entry of a list."""
        key, equals, text = assignment.partition("=")
        names = [name.strip() for name in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
        if not equals or not all(names):
            raise bad_input(Place(option), f"{quoted(assignment)} should look like control.gamma=1e-4")
        parent, path = self.root, list[str | int]()
        while names:
            name, names = _first_name(parent, names)
            slot = _slot(parent, name, Place(option, None, key.strip()))
            path.append(slot)
            if not names:
                parent[slot] = self._parse(text, tuple(path), option, numbered=False)
                self._record(tuple(path), option, None)
            elif isinstance(parent, dict) and not parent.get(slot):
                parent[slot] = {}
                self._record(tuple(path), option, None)
            elif isinstance(parent[slot], str) and _may_name_a_file(path):
                parent[slot] = {"file": parent[slot]}
            parent = parent[slot]

    def graft(self, value: Any, path: KeyPath, source: Place) -> Any:
        """Text from a line of another file. A key that was also written here keeps its place."""
        place = Place(source.file, source.line, dotted(path))
        self._places.setdefault(tuple(map(folded, path)), place)
        if isinstance(value, dict):
            return {key: self.graft(item, (*path, key), source) for key, item in value.items()}
        if isinstance(value, list):
            return [self.graft(item, (*path, index), source) for index, item in enumerate(value)]
        return _text(value, place)

    def move(self, path: KeyPath, place: Place) -> None:
        self._record(path, place.file, place.line)

    def _record(self, path: KeyPath, file: str, line: int | None) -> Place:
        place = self._places[tuple(map(folded, path))] = Place(file, line, dotted(path))
        return place

    def _count(self, path: KeyPath, file: str, line: int | None) -> None:
        self._values += 1
        if len(path) > input_limits.YAML_DEPTH:
            raise bad_input(Place(file, line), _TOO_DEEP)
        if self._values > input_limits.YAML_VALUES:
            cause = f"more than the limit of {input_limits.YAML_VALUES:,} values, counting each use of an alias"
            raise bad_input(Place(file, line), cause)

    def _parse(self, text: str, path: KeyPath, file: str, numbered: bool) -> Any:
        text = re.sub(r"(?m)(?<=\S)[ \t]*\t|^[ \t]+(?=#|$)", " ", text) if "\t" in text else text
        try:
            _check_depth(text, file)
            node = yaml.compose(text, Loader=_LOADER)
        except (yaml.YAMLError, UnicodeError) as error:
            line, cause = _syntax_error(error, text)
            raise bad_input(Place(file, line if numbered else None, dotted(path)), cause) from None
        return None if node is None else self._from_node(node, path, file, numbered)

    def _from_node(self, node: yaml.Node, path: KeyPath, file: str, numbered: bool) -> Any:
        line = node.start_mark.line + 1 if numbered else None
        self._count(path, file, line)
        if isinstance(node, yaml.MappingNode):
            return self._from_mapping(node, path, file, numbered)
        place = self._record(path, file, line)
        if node.tag not in _PLAIN_TAGS and not node.tag.endswith((":timestamp", ":value")):
            raise bad_input(place, f"the YAML tag {quoted(node.tag)} is not allowed")
        if isinstance(node, yaml.ScalarNode):
            # `--set key=` removes a key, but in a file a blank may be a value that was forgotten.
            return None if not node.style and node.value in _NULLS else _text(node.value, place)
        return [self._from_node(item, (*path, index), file, numbered) for index, item in enumerate(node.value)]

    def _from_mapping(self, node: yaml.MappingNode, path: KeyPath, file: str, numbered: bool) -> dict[str, Any]:
        self._record(path, file, node.start_mark.line + 1 if numbered else None)
        result: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, value in sorted(node.value, key=lambda pair: not pair[0].tag.endswith(":merge")):
            line = key.start_mark.line + 1
            here = Place(file, line if numbered else None, dotted(path))
            if not isinstance(key, yaml.ScalarNode):
                raise bad_input(here, "a key must be a plain name")
            if key.tag.endswith(":merge"):
                for source in reversed(value.value if isinstance(value, yaml.SequenceNode) else [value]):
                    result.update(self._merged(source, node, path, here, numbered))
                continue
            name = key.value.strip()
            if name in lines:
                cause = f"this key is repeated; it is also given on line {lines[name]}"
                self.mistakes.add(Place(file, here.line, dotted((*path, name))), cause)
            lines[name] = line
            result[name] = self._from_node(value, (*path, name), file, numbered)
            self._record((*path, name), file, here.line)
        return result

    def _merged(self, source: yaml.Node, into: yaml.Node, path: KeyPath, here: Place, numbered: bool) -> dict[str, Any]:
        if not isinstance(source, yaml.MappingNode) or source is into:
            raise bad_input(here, "<< merges other mappings only")
        try:
            return self._from_node(source, path, here.file, numbered)
        except RecursionError:
            raise bad_input(here, "<< merges are nested too deeply") from None

    def _from_python(self, value: Any, path: KeyPath) -> Any:
        self._count(path, self.file, None)
        place = self._record(path, self.file, None)
        if isinstance(value, Mapping):
            return {str(key): self._from_python(item, (*path, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple | range | np.ndarray):
            return [self._from_python(item, (*path, index)) for index, item in enumerate(value)]
        return None if value is None else _text(os.fspath(value) if isinstance(value, os.PathLike) else value, place)


def _text(value: object, place: Place) -> Text:
    text = Text(value)
    text.place = place
    return text


def _first_name(parent: Any, names: list[str]) -> tuple[str, list[str]]:
    """The next key, and the names after it. A key that is there may have dots of its own, as a well W1.2 has."""
    with_dots = [key for key in parent if "." in key] if isinstance(parent, dict) else []
    keys = {tuple(folded(part.strip()) for part in key.split(".")): key for key in with_dots}
    for count in range(len(names), 1, -1):
        if key := keys.get(tuple(map(folded, names[:count]))):
            return key, names[count:]
    return names[0], names[1:]


def _may_name_a_file(path: list[str | int]) -> bool:
    """There a file's name is short for {file: NAME}."""
    return len(path) == 2 and (folded(path[0]) == "tables" or tuple(map(folded, path)) in _NAMING_FILES)


def _slot(parent: Any, name: str, place: Place) -> str | int:
    if isinstance(parent, dict):
        return name if name in parent else next((key for key in parent if folded(key) == folded(name)), name)
    if isinstance(parent, list) and name.isdecimal() and len(name) < 9 and int(name) < len(parent):
        return int(name)
    holder = f"a list of {len(parent)}, counted from 0" if isinstance(parent, list) else "a single value"
    raise bad_input(place, f"{quoted(name)} cannot be set inside {holder}")


def _check_depth(text: str, file: str) -> None:
    """Composing recurses, in C, so the depth is measured on the flat stream of events first."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, Loader=_LOADER)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > input_limits.YAML_DEPTH:
            raise bad_input(Place(file, event.start_mark.line + 1 if event.start_mark else None), _TOO_DEEP)
        if count > 4 * input_limits.YAML_VALUES:
            raise bad_input(Place(file), f"more than the limit of {input_limits.YAML_VALUES:,} values")


def _syntax_error(error: Exception, text: str) -> tuple[int | None, str]:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        position = getattr(error, "position", 0)
        return text.encode(errors="replace").count(b"\n", 0, position) + 1, "not valid YAML: an unprintable character"
    line = error.problem_mark.line
    if "nesting depth" in str(error.problem):  # LibYAML looks ahead, and may meet its own limit first
        return line + 1, _TOO_DEEP
    if re.match(r" *\t", [*text.split("\n"), ""][min(line, text.count("\n") + 1)]):
        return line + 1, "a tab indents this line; YAML needs spaces"
    if "another document" in str(error.problem):
        return line + 1, "--- starts a second document here, and a config is one"
    if "escape" in str(error.problem):
        return line + 1, "in double quotes a backslash starts an escape; use single quotes, or / in a path"
    context = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    return line + 1, f"not valid YAML: {error.problem}{context}"
