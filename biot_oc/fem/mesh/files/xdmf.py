"""XDMF meshes with tags: one grid with cell data, as meshio writes, or further grids for the tags, as DOLFINx does."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

from ....arrays import Array
from ....config.files.text import decode, find_file
from ....errors import Place
from ..element_blocks import Block, Label, Listing, MeshFileError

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
# XDMF's number: (type, nodes)
_MIXED_CODES = {
    **{1: ("vertex", 0), 2: ("line", 0), 4: ("tri", 3), 5: ("quad", 4), 6: ("tet", 4), 7: ("pyramid", 5)},
    **{8: ("wedge", 6), 9: ("hex", 8), 34: ("line", 3), 35: ("quad", 9), 36: ("tri", 6), 37: ("quad", 8)},
    **{38: ("tet", 10), 48: ("hex", 20), 50: ("hex", 27)},
}
_NOT_GROUPS = ("gmsh:geometrical", "gmsh:dim_tags")


def parse_xdmf(data: bytes, path: Path) -> Listing:
    try:
        root = ElementTree.fromstring(decode(data, Place(str(path))).strip())
    except ElementTree.ParseError as error:
        raise MeshFileError(f"this is not XDMF, or it is cut off: {error}") from None
    geometry = root.find(".//Geometry")
    if geometry is None:
        raise MeshFileError("there is no <Geometry> in this XDMF")
    blocks = [block for grid in root.iter("Grid") for block in _grid_blocks(grid, path.parent)]
    points = _array(geometry, path.parent).astype(float)
    return Listing(
        points if points.ndim == 2 else points.reshape(-1, len(geometry.get("GeometryType", "XYZ"))), blocks, "vtk"
    )


def _grid_blocks(grid: ElementTree.Element, folder: Path) -> Iterator[Block]:
    topology = grid.find("Topology")
    if topology is None:
        return
    tags = {
        attribute.get("Name", ""): _array(attribute, folder).ravel()
        for attribute in grid.findall("Attribute")
        if attribute.get("Center") == "Cell" and attribute.get("Name") not in _NOT_GROUPS
    }
    pieces = _pieces(topology, folder)
    count, start = sum(len(nodes) for _, nodes in pieces), 0
    tags = {name: values for name, values in tags.items() if len(values) == count and (values % 1 == 0).all()}
    for kind, nodes in pieces:
        shape = _SHAPES.get(kind.lower().rstrip("_0123456789"))
        if shape is None:
            raise MeshFileError(f"the topology type {kind} is not supported")
        if not tags:
            yield Block(shape, nodes)
        for name, values in tags.items():
            own = values[start : start + len(nodes)].astype(int)
            order = np.argsort(own, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(own[order])) + 1) if len(own) else ():
                yield Block(shape, nodes[members], [Label(f"{name}:{own[members[0]]}", int(own[members[0]]))])
        start += len(nodes)


def _pieces(topology: ElementTree.Element, folder: Path) -> list[tuple[str, Array]]:
    kind, nodes = topology.get("TopologyType") or topology.get("Type", ""), _array(topology, folder).astype(np.int64)
    if kind.lower() != "mixed":
        return [(kind, nodes if nodes.ndim == 2 else nodes.reshape(int(topology.get("NumberOfElements", 0)), -1))]
    pieces, flat = [], nodes.ravel()
    while len(flat):
        if flat[0] not in _MIXED_CODES:
            raise MeshFileError(f"the cell type {flat[0]} in its mixed topology is not supported")
        kind, count = _MIXED_CODES[flat[0]]
        head = 1 if count else 2  # points and lines give their own number of nodes
        width = head + (count or flat[1])
        rows = flat[: len(flat) // width * width].reshape(-1, width)
        rows = rows[: np.append(np.flatnonzero((rows[:, :head] != rows[0, :head]).any(axis=1)), len(rows))[0]]
        pieces.append((kind, rows[:, head:]))
        flat = flat[rows.size :]
    return pieces


def _array(holder: ElementTree.Element, folder: Path) -> Array:
    item = holder.find("DataItem")
    if item is None or not item.text:
        raise MeshFileError(f"a <{holder.tag}> has no data")
    if item.get("Format", "XML") == "XML":
        return np.array(item.text.split(), dtype=float).reshape([int(n) for n in item.get("Dimensions", "-1").split()])
    if item.get("Format") != "HDF":
        raise MeshFileError(f"data in the format {item.get('Format')} are not supported; use HDF or XML")
    name, _, dataset = item.text.strip().rpartition(":")
    try:
        with h5py.File(find_file(name, folder), "r") as file:
            return np.asarray(file[dataset])
    except (OSError, KeyError) as error:
        raise MeshFileError(f"its data file {name} is missing, cut off or lacks {dataset}: {error}") from None
