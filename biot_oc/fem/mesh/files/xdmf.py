"""XDMF meshes with tags: one grid with cell data, as meshio writes, or further grids for the tags, as FEniCS does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....arrays import Array
from ....errors import quoted
from ..element_blocks import Block, Label, Listing, MeshFileError
from .matching import groups_on, joined, same_points
from .xdmf_document import Document, setting
from .xdmf_topology import Run, read_topology

_NOT_GROUPS = ("gmsh:geometrical", "gmsh:dim_tags")
_ORIENTED = "gmsh:physical"  # Gmsh negates the group's number where the group holds an entity reversed
_UNSET = 2.0**63  # legacy FEniCS fills unmarked entities with the largest unsigned number
_DEEPEST_GRID = 30


@dataclass(eq=False)
class _Grid:
    points: Array
    runs: list[Run]
    tags: dict[str, Array]

    def has_mesh_of(self, other: "_Grid") -> bool:
        same_runs = len(self.runs) == len(other.runs) and all(
            own.shape == theirs.shape and np.array_equal(own.nodes, theirs.nodes)
            for own, theirs in zip(self.runs, other.runs, strict=True)
        )
        return same_runs and same_points(self.points, other.points)


def parse_xdmf(data: bytes, path: Path) -> Listing:
    """A file that holds only tags gives a listing without points."""
    reader = _Reader(Document(data, path))
    listings = [Listing(grid.points, list(_blocks(grid)), "vtk") for grid in reader.grids(reader.document.top)]
    if not listings:
        raise MeshFileError("there is no <Grid> with a <Topology> in this XDMF")
    listing = _combined(listings)
    return replace(listing, notes=list(dict.fromkeys(reader.notes + reader.notes_on_unused() + listing.notes)))


def _combined(listings: list[Listing]) -> Listing:
    """Grids of cells are the pieces of one mesh. The others mark its facets."""
    dimension = max(listing.dimension for listing in listings)
    pieces = [listing for listing in listings if listing.dimension == dimension]
    mesh = reduce(joined, pieces)
    if not same_points(mesh.points, pieces[0].points):
        mesh.notes.append("its grids have points of their own; they are read as one mesh, joined where points coincide")
    for listing in listings:
        if listing.dimension == dimension:
            continue
        if dimension >= 2 and not any(block.labels for block in listing.blocks):
            shape = listing.blocks[0].shape
            mesh.notes.append(
                f"a grid of {shape} elements is not read: they are not the mesh's cells, and have no tags"
            )
        elif same_points(listing.points, mesh.points) or dimension < 2:
            mesh = joined(mesh, listing)
        else:
            groups = groups_on(mesh, listing)
            mesh = replace(mesh, blocks=mesh.blocks + groups.blocks, notes=mesh.notes + groups.notes)
    return mesh


def _blocks(grid: _Grid) -> Iterator[Block]:
    for shape, nodes, positions in grid.runs:
        if not grid.tags:
            yield Block(shape, nodes)
        for name, values in grid.tags.items():
            own = values[positions]
            order = np.argsort(own, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
                number = int(own[members[0]])
                yield Block(shape, nodes[members], [Label(f"{name}:{number}", number)] * (abs(number) < _UNSET))


class _Reader:
    """Walks a document's grids, and notes what it leaves out."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.notes: list[str] = []
        self._points: dict[Element, Array] = {}
        self._runs: dict[Element, list[Run]] = {}

    def grids(self, element: Element, depth: int = 0) -> list[_Grid]:
        if depth > _DEEPEST_GRID:
            raise MeshFileError("its grids include each other in a circle")
        own = self._grid(element) if element.tag == "grid" else []
        children = self.document.children(element, "xdmf", "domain", "grid")
        inner = (self.grids(child, depth + 1) for child in children)
        if setting(element, "collectiontype").lower() == "temporal":
            return own + self._first_step(inner, element)
        return own + [grid for grids in inner for grid in grids]

    def notes_on_unused(self) -> list[str]:
        """To be asked after the walk."""
        notes = []
        for tag, used in (("geometry", self._points), ("topology", self._runs)):
            originals = [element for element in self.document.top.iter(tag) if "reference" not in element.attrib]
            if any(element not in used for element in originals):
                notes.append(f"a <{tag.title()}> is not read: it is part of no complete <Grid>")
        return notes

    def _first_step(self, steps: Iterator[list[_Grid]], series: Element) -> list[_Grid]:
        """The first step's grids, with the tags that only later steps have."""
        first, changes = next(filter(None, steps), []), False
        for later in filter(None, steps):
            if len(later) != len(first) or not all(map(_Grid.has_mesh_of, first, later)):
                changes = True
                continue
            for grid, repeat in zip(first, later, strict=True):
                for name, values in repeat.tags.items():
                    changes |= not np.array_equal(grid.tags.setdefault(name, values), values)
        if changes:
            name = quoted(setting(series, "name"))
            self.notes.append(f"the mesh or the tags of the series {name} change with time; its first step is read")
        return first

    def _grid(self, grid: Element) -> list[_Grid]:
        name, topologies = quoted(setting(grid, "name")), self.document.children(grid, "topology")
        for unread in self.document.children(grid, "set"):
            self.notes.append(f"the <Set> {quoted(setting(unread, 'name'))} is not read; give groups as cell data")
        if not topologies:
            if self.document.children(grid, "attribute", "geometry"):
                self.notes.append(f"the grid {name} is not read: it has no <Topology>")
            return []
        if len(topologies) > 1:
            raise MeshFileError(f"the grid {name} has {len(topologies)} topologies; give each a <Grid> of its own")
        if topologies[0] not in self._runs:
            self._runs[topologies[0]] = read_topology(self.document, topologies[0])
        runs, points = self._runs[topologies[0]], self._points_of(grid, name)
        if not runs:
            return []
        if len(points) and any(run.nodes.min() < 0 or run.nodes.max() >= len(points) for run in runs):
            raise MeshFileError(
                f"a cell of the grid {name} uses a point that the file does not list; "
                'if points are counted from 1, the <Topology> needs BaseOffset="1"'
            )
        return [_Grid(points, runs, dict(self._tags(grid, runs[-1].positions[-1] + 1)))]

    def _points_of(self, grid: Element, name: str) -> Array:
        # A grid that names no geometry can still mean the file's only one.
        geometries = self.document.children(grid, "geometry") or [
            geometry for geometry in self.document.top.iter("geometry") if "reference" not in geometry.attrib
        ]
        for geometry in geometries:
            if geometry not in self._points:
                self._points[geometry] = _coordinates(geometry, self.document.arrays(geometry))
        first, *others = [self._points[geometry] for geometry in geometries] or [np.empty((0, 3))]
        if not all(same_points(first, other) for other in others):
            raise MeshFileError(
                f"the grid {name} could belong to any of {len(geometries)} geometries; "
                "save each mesh, with its tags, in a file of its own"
            )
        return first

    def _tags(self, grid: Element, count: int) -> Iterator[tuple[str, Array]]:
        names = set()
        for attribute in self.document.children(grid, "attribute"):
            name, centre = setting(attribute, "name"), setting(attribute, "center", default="Node")
            if name in _NOT_GROUPS or (centre.lower() != "cell" and not self._holds_integers(attribute)):
                continue
            if centre.lower() != "cell":
                self.notes.append(f"the attribute {quoted(name)} gives no groups: its Center is {centre}, not Cell")
                continue
            values = np.concatenate([array.ravel() for array in self.document.arrays(attribute)])
            if fault := _why_no_tags(values, count):
                self.notes.append(f"the attribute {quoted(name)} gives no groups: {fault}")
                continue
            if name in names:
                raise MeshFileError(f"a grid has two attributes called {quoted(name)}; rename one")
            names.add(name)
            if name == _ORIENTED:
                values = np.abs(values)
            elif values.min() < 0 and len(both := np.intersect1d(-values[values < 0], values)):
                self.notes.append(
                    f"{both[0]:g} and -{both[0]:g} of the attribute {quoted(name)} are two groups; "
                    "if the sign is an orientation from Gmsh, select both"
                )
            yield name, values

    def _holds_integers(self, attribute: Element) -> bool:
        kinds = [setting(item, "numbertype", "datatype").lower() for item in self.document.items(attribute)]
        return bool(kinds) and all(kind.endswith(("int", "char")) for kind in kinds)


def _why_no_tags(values: Array, count: int) -> str:
    if len(values) != count:
        return f"it has {len(values)} values for {count} elements"
    if not np.isfinite(values).all() or (values % 1).any():
        return "its values are not all whole numbers"
    return ""


def _coordinates(geometry: Element, arrays: list[Array]) -> Array:
    """Three columns, of which the last is zero for a plane geometry."""
    kind = setting(geometry, "geometrytype", "type", default="XYZ").upper()
    if kind not in ("XY", "XYZ", "X_Y", "X_Y_Z"):
        raise MeshFileError(f"the geometry type {kind} is not supported; use XY, XYZ, X_Y or X_Y_Z")
    axes, first = len(kind.replace("_", "")), arrays[0]
    if len(arrays) == 1 and first.ndim == 2 and first.shape[1] in (2, 3) and "_" not in kind:
        points = first
    elif len(arrays) == 1 and first.size % axes == 0:
        points = first.reshape(axes, -1).T if "_" in kind else first.reshape(-1, axes)
    elif "_" in kind and len(arrays) in (2, 3) and all(array.size == first.size for array in arrays):
        points = np.column_stack([array.ravel() for array in arrays])
    else:
        sizes = " and ".join(str(array.size) for array in arrays)
        raise MeshFileError(f"a <Geometry> of the type {kind} holds {sizes} numbers, which make no list of points")
    if not np.isfinite(points).all():
        raise MeshFileError("a point's coordinates are not finite")
    return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))
