"""The elements in an XDMF <Topology>."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ....arrays import Array
from ..element_blocks import SHAPES, MeshFileError
from .xdmf_document import Document, setting

_SHAPES = {
    **dict.fromkeys(("polyvertex", "vertex"), "point"),
    **dict.fromkeys(("polyline", "edge", "line"), "interval"),
    **dict.fromkeys(("triangle", "tri"), "triangle"),
    **dict.fromkeys(("quadrilateral", "quad"), "quadrilateral"),
    **dict.fromkeys(("tetrahedron", "tetra", "tet"), "tetrahedron"),
    **dict.fromkeys(("hexahedron", "hex"), "hexahedron"),
    "wedge": "prism",
    "pyramid": "pyramid",
}
_POLYGONS = {3: "triangle", 4: "quadrilateral"}
# XDMF's number: (type, nodes)
_MIXED_CODES = {
    **{1: ("vertex", 0), 2: ("polyline", 0), 3: ("polygon", 0), 4: ("tri", 3), 5: ("quad", 4), 6: ("tet", 4)},
    **{7: ("pyramid", 5), 8: ("wedge", 6), 9: ("hex", 8), 34: ("line", 3), 35: ("quad", 9), 36: ("tri", 6)},
    **{37: ("quad", 8), 38: ("tet", 10), 48: ("hex", 20), 50: ("hex", 27)},
}


class Run(NamedTuple):
    """Elements of one shape, and for each the index of its value in the grid's cell data."""

    shape: str
    nodes: Array
    positions: Array


def read_topology(document: Document, topology: Element) -> list[Run]:
    spelling = setting(topology, "topologytype", "type")
    kind = spelling.lower().rstrip("_0123456789")
    if kind not in (*_SHAPES, "polygon", "mixed"):
        raise MeshFileError(f"the topology type {spelling} is not supported")
    order = [int(index) for index in setting(topology, "order").split()]
    if order != sorted(order):
        raise MeshFileError("a <Topology> with its own Order of nodes is not supported")
    arrays = document.arrays(topology)
    if len(arrays) > 1:
        raise MeshFileError(f"a <Topology> has {len(arrays)} data items, where XDMF allows one")
    nodes = arrays[0].astype(np.int64)
    pieces = _mixed(nodes.ravel()) if kind == "mixed" else [(kind, _rows(nodes, topology, kind))]

    runs, start, offset = [], 0, int(setting(topology, "baseoffset", default="0"))
    for kind, rows in pieces:
        runs.append(_run(kind, rows - offset, np.arange(start, start + len(rows))))
        start += len(rows)
    return [run for run in runs if len(run.nodes)]


def _rows(nodes: Array, topology: Element, kind: str) -> Array:
    """A row for each element, however the array is shaped."""
    corners = SHAPES[_SHAPES.get(kind, "triangle")][1]
    suffix = setting(topology, "topologytype", "type")[len(kind) :].lstrip("_")
    count = setting(topology, "numberofelements", "dimensions")
    if nodes.ndim == 2 and len(nodes) > 1 and nodes.shape[1] >= corners:
        width = nodes.shape[1]
    elif declared := suffix or setting(topology, "nodesperelement"):
        width = int(declared)
    elif count.isdigit() and (count == "1" or (kind.startswith("poly") and int(count))):
        width = nodes.size // int(count)
    else:
        width = corners
    if width < corners or nodes.size % width:
        raise MeshFileError(f"a <Topology> holds {nodes.size} numbers, which make no whole number of its elements")
    return nodes.reshape(-1, width)


def _mixed(flat: Array) -> list[tuple[str, Array]]:
    pieces = []
    while len(flat):
        if flat[0] not in _MIXED_CODES:
            raise MeshFileError(f"the cell type {flat[0]} in its mixed topology is not supported")
        kind, count = _MIXED_CODES[flat[0]]
        head = 1 if count else 2  # points, lines and polygons give their own number of nodes
        width = head + (count or flat[1])
        if not head < width <= len(flat):
            raise MeshFileError("its mixed topology is cut off or damaged")
        rows = flat[: len(flat) // width * width].reshape(-1, width)
        rows = rows[: _alike(rows[:, :head])]
        pieces.append((kind, rows[:, head:]))
        flat = flat[rows.size :]
    return pieces


def _alike(heads: Array) -> int:
    """How many rows start as the first does. The window grows, so that the work stays linear."""
    window = 16
    while True:
        differing = np.flatnonzero((heads[:window] != heads[0]).any(axis=1))
        if len(differing) or window >= len(heads):
            return int(differing[0]) if len(differing) else len(heads)
        window *= 4


def _run(kind: str, rows: Array, positions: Array) -> Run:
    width = rows.shape[1]
    if kind == "polyline":  # a chain of segments, unlike Edge_3
        segments = np.stack([rows[:, :-1], rows[:, 1:]], axis=2).reshape(-1, 2)
        return Run("interval", segments, np.repeat(positions, width - 1))
    if kind == "polygon" and width not in _POLYGONS:
        raise MeshFileError(f"polygons with {width} corners are not supported")
    return Run(_POLYGONS[width] if kind == "polygon" else _SHAPES[kind], rows, positions)
