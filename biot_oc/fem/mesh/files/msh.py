"""Gmsh's formats 2.2 and 4.1, text and binary.

meshio is not used: it loses an element's second group unless that has a name, keeps one of two groups that
share a name, and fails when only some elements are in a group.
"""

import re
import unicodedata
import warnings
from collections import ChainMap, defaultdict
from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ....config.files.text import decode
from ....errors import Place
from ..element_blocks import SHAPES, Block, Label, Listing, MeshFileError
from .msh_nodes import Nodes
from .msh_sections import Format, Section, read_sections

# Gmsh's number: (shape, nodes)
_TYPES = {
    **{15: ("point", 1), 1: ("interval", 2), 8: ("interval", 3)},
    **{2: ("triangle", 3), 9: ("triangle", 6), 3: ("quadrilateral", 4), 16: ("quadrilateral", 8)},
    **{10: ("quadrilateral", 9), 4: ("tetrahedron", 4), 11: ("tetrahedron", 10)},
    **{5: ("hexahedron", 8), 17: ("hexahedron", 20), 12: ("hexahedron", 27)},
    **{
        6: ("prism", 6),
        18: ("prism", 15),
        13: ("prism", 18),
        7: ("pyramid", 5),
        19: ("pyramid", 13),
        14: ("pyramid", 14),
    },
}
_SIMPLICES = ("point", "interval", "triangle", "tetrahedron")

# Elements as the file has them: (type, rows of node tags, numbers of their groups)
Elements = Iterator[tuple[int, Array, list[int]]]
# A dimension, and the number of an entity or a group
Key = tuple[int, int]


class _Numbers:
    """The numbers of one section, taken in order."""

    def __init__(self, section: Section) -> None:
        self.name, self.binary, self._position = section.name, section.format.binary, 0
        self._body = section.body if self.binary else self._parse(section.body)

    def _parse(self, body: memoryview) -> Array:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                return np.fromstring(bytes(body), dtype=np.int64 if self.name == "Elements" else float, sep=" ")
        except (ValueError, DeprecationWarning):
            raise MeshFileError(f"${self.name} holds something that is not a number") from None

    def _width(self, kind: str) -> int:
        return np.dtype(self.binary[kind]).itemsize if self.binary else 1

    def left(self, kind: str) -> int:
        return (len(self._body) - self._position) // self._width(kind)

    def peek(self, kind: str, count: int) -> Array:
        if not 0 <= count <= self.left(kind):
            raise MeshFileError(f"${self.name} holds less than it announces: the file is cut off or damaged")
        values = self._body[self._position : self._position + count * self._width(kind)]
        return np.frombuffer(values, self.binary[kind]) if self.binary else np.asarray(values)

    def take(self, kind: str, count: int) -> Array:
        values = self.peek(kind, count)
        self._position += count * self._width(kind)
        return values

    def whole(self, kind: str, count: int) -> list[int]:
        return [int(value) for value in self.take(kind, count)]

    def count_line(self) -> int:
        """Format 2.2 gives a section's length as text, even in a binary file."""
        if not self.binary:
            return self.whole("int", 1)[0]
        line = bytes(self._body[:40]).split(b"\n")[0]
        self._position = len(line) + 1
        return int(line)

    def require_end(self) -> None:
        rest = self._body[self._position :]
        if len(bytes(rest).strip() if self.binary else rest):
            raise MeshFileError(f"${self.name} holds more than it announces; correct the count at its start")


def parse_msh(data: bytes, place: Place) -> Listing:
    notes: list[str] = []
    sections = read_sections(data, place, notes)
    names, groups = _group_names(sections, place, notes), _entity_groups(sections)
    nodes, pieces = Nodes(), defaultdict(list)
    first_nodes = next(section for section in sections if section.name == "Nodes")
    nodes.add(*_read_nodes(first_nodes))
    for section in sections:
        if section.name == "Nodes" and section is not first_nodes:
            nodes.add(*_read_nodes(section))
        if section.name == "Elements":
            for (kind, numbers), rows in _read_elements(section, groups[section.format]).items():
                dimension = SHAPES[_TYPES[kind][0]][0]
                labels = tuple(Label(names[section.format].get((dimension, n), ""), n) for n in numbers)
                pieces[kind, labels].append(nodes.indices(rows))
    if not len(nodes.points):
        raise MeshFileError("$Nodes is empty: the model was never meshed")
    if nodes.moved:
        notes.append(
            f"{nodes.moved} node numbers are given again at other places; elements use the last $Nodes before them"
        )
    blocks = [Block(_TYPES[kind][0], np.concatenate(rows), list(labels)) for (kind, labels), rows in pieces.items()]
    blocks += _empty_groups(blocks, names, notes)
    return Listing(nodes.points, blocks, "gmsh", list(dict.fromkeys(notes)))


def _group_names(sections: list[Section], place: Place, notes: list[str]) -> dict[Format, dict[Key, str]]:
    """Each of several joined files keeps its own names, and takes the others' for groups that it does not name."""
    own: dict[Format, dict[Key, str]] = {section.format: {} for section in sections}
    for section in filter(lambda section: section.name == "PhysicalNames", sections):
        text = decode(bytes(section.body), place)
        for dimension, number, spelling in re.findall(r'(?m)^[ \t]*([0-3])[ \t]+-?(\d+)[ \t]+"?(.*?)"?[ \t]*$', text):
            name = unicodedata.normalize("NFC", spelling.strip())
            first = own[section.format].setdefault((int(dimension), int(number)), name)
            if first != name:
                notes.append(f"the group {Label(first, int(number))} keeps its first name, and is not called {name}")
    shared = dict(ChainMap(*own.values()))
    return {part: shared | names for part, names in own.items()}


def _entity_groups(sections: list[Section]) -> dict[Format, dict[Key, list[int]]]:
    """An entity that is listed twice is in the groups of both entries, unless they come from two joined files."""
    own: dict[Format, dict[Key, list[int]]] = {section.format: {} for section in sections}
    for section in sections:
        if section.name == "Entities" and not section.format.is_version_2:
            numbers = _Numbers(section)
            for entity, groups in _entities_41(numbers):
                own[section.format].setdefault(entity, []).extend(groups)
            numbers.require_end()
    shared = dict(ChainMap(*own.values()))
    return {part: shared | groups for part, groups in own.items()}


def _empty_groups(blocks: list[Block], names: dict[Format, dict[Key, str]], notes: list[str]) -> list[Block]:
    """A block without rows for each name that no element has, so that the name cannot come to mean something else."""
    filled = {(block.dimension, label) for block in blocks if len(block.nodes) for label in block.labels}
    named = [(dimension, Label(name, n)) for own in names.values() for (dimension, n), name in own.items()]
    empty = [group for group in dict.fromkeys(named) if group not in filled]
    if not filled and any(part.is_version_2 for part in names):
        cause = "format 2.2 loses its groups with Mesh.SaveAll; save without that, or as format 4.1"
    else:
        cause = "their entities may have been deleted, renumbered by a Boolean operation, or not meshed"
    if empty:
        notes.append(f"named groups have no elements: {', '.join(str(label) for _, label in empty)}; {cause}")
    return [Block(_SIMPLICES[dimension], np.empty((0, dimension + 1), int), [label]) for dimension, label in empty]


def _read_nodes(section: Section) -> tuple[Array, Array]:
    numbers = _Numbers(section)
    nodes = _nodes_22(numbers) if section.format.is_version_2 else _nodes_41(numbers)
    numbers.require_end()
    return nodes


def _read_elements(section: Section, groups: dict[Key, list[int]]) -> dict[tuple[int, tuple[int, ...]], Array]:
    """Rows of node tags, by their type and groups. The sign of a group's number is only an orientation."""
    numbers, pieces = _Numbers(section), defaultdict(list)
    for kind, rows, own in _elements_22(numbers) if section.format.is_version_2 else _elements_41(numbers, groups):
        pieces[kind, tuple(sorted({abs(group) for group in own}))].append(rows)
    numbers.require_end()
    return {key: np.concatenate(rows).astype(np.int64) for key, rows in pieces.items()}


def _element_type(number: int) -> tuple[str, int]:
    if number not in _TYPES:
        raise MeshFileError(f"Gmsh element type {number} is not supported; mesh with elements of order 1 or 2")
    return _TYPES[number]


def _nodes_22(numbers: _Numbers) -> tuple[Array, Array]:
    count = numbers.count_line()
    if numbers.binary:
        layout = np.dtype([("tag", numbers.binary["int"]), ("point", numbers.binary["real"], 3)])
        records = numbers.take("byte", count * layout.itemsize).view(layout)
        return records["tag"], records["point"]
    rows = numbers.take("real", 4 * count).reshape(count, 4)
    return rows[:, 0], rows[:, 1:]


def _elements_22(numbers: _Numbers) -> Elements:
    remaining = numbers.count_line()
    while remaining > 0:
        head = [int(value) for value in numbers.peek("int", 3)]
        kind, repeats, tag_count = head if numbers.binary else (head[1], 1, head[2])
        node_count = _element_type(kind)[1]
        if repeats < 1 or tag_count < 0:
            raise MeshFileError("$Elements is damaged")
        width = tag_count + node_count
        if repeats > 1:
            rows = numbers.take("int", 3 + repeats * (1 + width))[3:].reshape(repeats, -1)[:, -width:]
        else:
            alike = slice(0, 3) if numbers.binary else slice(1, 3)
            rows = _take_alike(numbers, width + (4 if numbers.binary else 3), alike, remaining)[:, -width:]
        remaining -= len(rows)
        groups = rows[:, 0] if tag_count else np.zeros(len(rows), int)
        order = np.argsort(groups, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            group = int(groups[members[0]])
            yield kind, rows[members, tag_count:], [group] * (group != 0)


def _take_alike(numbers: _Numbers, width: int, alike: slice, most: int) -> Array:
    """The run of rows whose heads equal the next one's. The window grows, so that the work stays linear."""
    most, window = max(min(most, numbers.left("int") // width), 1), 16
    while True:
        heads = numbers.peek("int", min(window, most) * width).reshape(-1, width)[:, alike]
        differing = np.flatnonzero((heads != heads[0]).any(axis=1))
        if len(differing) or window >= most:
            return numbers.take("int", int(differing[0] if len(differing) else most) * width).reshape(-1, width)
        window *= 4


def _entities_41(numbers: _Numbers) -> Iterator[tuple[Key, list[int]]]:
    for dimension, count in enumerate(numbers.whole("size", 4)):
        for _ in range(count):
            (tag,) = numbers.whole("int", 1)
            numbers.take("real", 6 if dimension else 3)
            yield (dimension, tag), numbers.whole("int", *numbers.whole("size", 1))
            if dimension:
                numbers.take("int", *numbers.whole("size", 1))


def _nodes_41(numbers: _Numbers) -> tuple[Array, Array]:
    tags, points = [np.empty(0, int)], [np.empty((0, 3))]
    for _ in range(numbers.whole("size", 4)[0]):
        (dimension, _, parametric), (count,) = numbers.whole("int", 3), numbers.whole("size", 1)
        tags.append(numbers.take("size", count))
        width = 3 + dimension * parametric
        points.append(numbers.take("real", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements_41(numbers: _Numbers, groups: dict[Key, list[int]]) -> Elements:
    for _ in range(numbers.whole("size", 4)[0]):
        (dimension, entity, kind), (count,) = numbers.whole("int", 3), numbers.whole("size", 1)
        width = 1 + _element_type(kind)[1]
        yield (
            kind,
            numbers.take("size", count * width).reshape(count, width)[:, 1:],
            groups.get((dimension, entity), []),
        )
