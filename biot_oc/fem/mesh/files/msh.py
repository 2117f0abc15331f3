"""Gmsh's formats 2.2 and 4.1, text and binary.

meshio is not used: it loses an element's second group unless that has a name, keeps one of two groups that
share a name, and fails when only some elements are in a group.
"""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ....config.files.text import decode
from ....errors import Place
from ..element_blocks import SHAPES, Block, Label, Listing, MeshFileError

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
_HEADER = re.compile(rb"\$MeshFormat\s+(\d[\d.]*)\s+([01])\s+([48])[ \t\r]*\n")
_SECTION = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")

# Elements as the file has them: (type, rows of node tags, numbers of their groups)
Elements = Iterator[tuple[int, Array, list[int]]]


class _Numbers:
    """The numbers of one section, taken in order."""

    def __init__(self, name: str, body: memoryview, binary: dict[str, str] | None) -> None:
        self.name, self.binary, self._position = name, binary, 0
        self._body = body if binary else self._parse(body)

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


def parse_msh(data: bytes, place: Place) -> Listing:
    header = _HEADER.search(data[:4096])
    if not header or header[2] == b"0":
        data = decode(data, place).encode() + b"\n"
        header = _HEADER.search(data[:4096])
    if not header:
        raise MeshFileError("this is not a Gmsh mesh, or it is cut off: it has no complete $MeshFormat")
    version = header[1].decode()
    if not version.startswith(("2", "4.1")):
        raise MeshFileError(f"Gmsh format {version} is not supported; save the mesh as format 4.1 or 2.2")
    binary = None
    if header[2] == b"1":
        order = "<" if data[header.end() : header.end() + 1] == b"\x01" else ">"
        binary = {"int": f"{order}i4", "size": f"{order}i{header[3].decode()}", "real": f"{order}f8", "byte": "u1"}
    sections = dict(_sections(data, header.start()))
    if "PartitionedEntities" in sections:
        raise MeshFileError("partitioned meshes are not supported; save it whole, and biot-oc will distribute it")
    if "ParametricNodes" in sections:
        raise MeshFileError("parametric nodes are not supported in format 2.2; save without them, or as format 4.1")
    for required in ("Nodes", "Elements"):
        if required not in sections:
            raise MeshFileError(f"there is no ${required} section: the file is cut off, or was never meshed")
    numbers = {
        name: _Numbers(name, sections[name], binary) for name in ("Entities", "Nodes", "Elements") if name in sections
    }
    if version.startswith("2"):
        (tags, points), elements = _nodes_22(numbers["Nodes"]), _elements_22(numbers["Elements"])
    else:
        groups = _entities_41(numbers["Entities"]) if "Entities" in numbers else {}
        (tags, points), elements = _nodes_41(numbers["Nodes"]), _elements_41(numbers["Elements"], groups)
    return _listing(tags, points, elements, _names(bytes(sections.get("PhysicalNames", b"")), place))


def _sections(data: bytes, position: int) -> Iterator[tuple[str, memoryview]]:
    while start := _SECTION.match(data, position):
        closing = b"$End" + start[1]
        end = data.find(closing, start.end())
        if end < 0:
            raise MeshFileError(f"the file is cut off: ${start[1].decode()} has no {closing.decode()}")
        yield start[1].decode(), memoryview(data)[start.end() : end]
        position = end + len(closing)


def _names(section: bytes, place: Place) -> dict[tuple[int, int], str]:
    rows = re.findall(r'(?m)^\s*(\d+)\s+(\d+)\s+"?(.*?)"?\s*$', decode(section, place).strip().partition("\n")[2])
    return {
        (int(dimension), int(number)): unicodedata.normalize("NFC", name.strip()) for dimension, number, name in rows
    }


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


def _entities_41(numbers: _Numbers) -> dict[tuple[int, int], list[int]]:
    groups = {}
    for dimension, count in enumerate(numbers.whole("size", 4)):
        for _ in range(count):
            (tag,) = numbers.whole("int", 1)
            numbers.take("real", 6 if dimension else 3)
            groups[dimension, tag] = numbers.whole("int", *numbers.whole("size", 1))
            if dimension:
                numbers.take("int", *numbers.whole("size", 1))
    return groups


def _nodes_41(numbers: _Numbers) -> tuple[Array, Array]:
    tags, points = [np.empty(0, int)], [np.empty((0, 3))]
    for _ in range(numbers.whole("size", 4)[0]):
        (dimension, _, parametric), (count,) = numbers.whole("int", 3), numbers.whole("size", 1)
        tags.append(numbers.take("size", count))
        width = 3 + dimension * parametric
        points.append(numbers.take("real", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements_41(numbers: _Numbers, groups: dict[tuple[int, int], list[int]]) -> Elements:
    for _ in range(numbers.whole("size", 4)[0]):
        (dimension, entity, kind), (count,) = numbers.whole("int", 3), numbers.whole("size", 1)
        width = 1 + _element_type(kind)[1]
        yield (
            kind,
            numbers.take("size", count * width).reshape(count, width)[:, 1:],
            groups.get((dimension, entity), []),
        )


def _listing(tags: Array, points: Array, elements: Elements, names: dict[tuple[int, int], str]) -> Listing:
    order = np.argsort(tags, kind="stable")
    tags = tags[order].astype(np.int64)
    if not len(tags) or (np.diff(tags) == 0).any():
        raise MeshFileError("$Nodes is empty, or gives two nodes the same number")
    consecutive = tags[-1] - tags[0] == len(tags) - 1
    merged = defaultdict(list)
    for kind, rows, groups in elements:
        merged[kind, tuple(sorted({abs(group) for group in groups}))].append(rows)
    blocks = []
    for (kind, numbers), pieces in merged.items():
        rows, shape = np.concatenate(pieces).astype(np.int64), _TYPES[kind][0]
        nodes = np.clip(rows - tags[0] if consecutive else np.searchsorted(tags, rows), 0, len(tags) - 1)
        if (missing := tags[nodes] != rows).any():
            raise MeshFileError(f"an element uses node {rows[missing][0]}, which $Nodes does not list")
        blocks.append(Block(shape, nodes, [Label(names.get((SHAPES[shape][0], n), ""), n) for n in numbers]))
    return Listing(points[order].astype(float), blocks, "gmsh")
