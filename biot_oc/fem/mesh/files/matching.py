"""Brings listings that number their points differently onto one set of points, by position."""

from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....config.formulas.sampling import describe_point
from ..cells import node_codes
from ..element_blocks import Block, Listing, MeshFileError

# shape: (the shape of its facets, their corners). Gmsh and VTK number corners alike.
_FACETS = {
    "triangle": ("interval", [[0, 1], [1, 2], [2, 0]]),
    "quadrilateral": ("interval", [[0, 1], [1, 2], [2, 3], [3, 0]]),
    "tetrahedron": ("triangle", [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]),
    "hexahedron": (
        "quadrilateral",
        [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    ),
}
_ROUND_OFF = 1e-13  # of the largest coordinate
_SAVED_PRECISION = 1e-5  # of the largest coordinate: a file may keep only six digits
_CLEARLY_NEAREST = 0.1  # of the distance to the second nearest point


def same_points(first: Array, second: Array) -> bool:
    return first is second or np.array_equal(first, second)


def joined(first: Listing, second: Listing) -> Listing:
    """One mesh from two pieces. Points of the second that the first has too become the first's."""
    from scipy.spatial import KDTree  # slow to import

    notes = first.notes + second.notes
    if same_points(first.points, second.points):
        return Listing(first.points, first.blocks + second.blocks, first.node_order, notes)
    used = np.flatnonzero(_used(first))
    distances, nearest = KDTree(first.points[used]).query(second.points)
    is_new = distances > _ROUND_OFF * np.abs(first.points).max()
    numbers = np.where(is_new, len(first.points) + np.cumsum(is_new) - 1, used[nearest])
    blocks = [replace(block, nodes=numbers[block.nodes]) for block in second.blocks]
    points = np.concatenate([first.points, second.points[is_new]])
    return Listing(points, first.blocks + blocks, first.node_order, notes)


def groups_on(mesh: Listing, tags: Listing) -> Listing:
    """The groups in `tags` as cells and facets of `mesh`. Tags that have no points of their own use the mesh's."""
    dimension, result = mesh.dimension, Listing(mesh.points, [], mesh.node_order, list(tags.notes))
    if dimension < 2 or tags.dimension > dimension:
        raise MeshFileError("its cells have more dimensions than the mesh's; the volumes or surfaces go in mesh.file")
    tag_points = tags.points if len(tags.points) else mesh.points
    _require_listed_points(mesh.blocks, len(mesh.points))
    _require_listed_points(tags.blocks, len(tag_points))
    mesh_sites, tag_sites = _sites(mesh.points, tag_points)
    codes = node_codes(len(mesh.points) + 1)  # the last is for points at no site
    is_spare = np.append(np.ones(len(mesh.points), bool), False)
    is_spare[mesh_sites[_used(mesh)]] = False

    entities: dict[str, _Entities] = {}
    for block in filter(lambda block: block.labels, tags.blocks):
        names = ", ".join(map(str, block.labels))
        if not len(block.nodes):
            result.blocks.append(block)
            continue
        if block.dimension < dimension - 1:
            result.notes.append(f"the group {names} is left out: its members are neither cells nor facets")
            continue
        if block.shape not in entities:
            entities[block.shape] = _Entities(mesh, block.shape, codes[mesh_sites])
        sites = tag_sites[block.corners]
        found, is_missing = entities[block.shape].matching(codes[sites].sum(axis=1))
        # A file converted from Gmsh's keeps the points and lines of curves that bound no cell.
        is_loose = is_spare[sites].any(axis=1) & (block.dimension < dimension)
        if (is_foreign := is_missing & ~is_loose).any():
            kind = "cell" if block.dimension == dimension else "facet"
            middle = tag_points[block.corners[is_foreign][0]].mean(axis=0)[:dimension]
            raise MeshFileError(
                f"its tags belong to another mesh: the {block.shape} at {describe_point(middle)}, "
                f"in the group {names}, is no {kind} of this one"
            )
        if is_missing.any():
            result.notes.append(f"{is_missing.sum()} members of {names} are facets of no cell, and are left out")
        result.blocks += [Block(block.shape, nodes, block.labels) for nodes in found]
    return result


class _Entities:
    """A mesh's cells or facets of one shape, found by the sum of their corners' codes."""

    def __init__(self, mesh: Listing, shape: str, codes: Array) -> None:
        by_width: dict[int, list[Array]] = {}
        for block in mesh.blocks:
            facet_shape, facets = _FACETS.get(block.shape, ("", []))
            if block.dimension == mesh.dimension and shape in (block.shape, facet_shape):
                rows = block.nodes if shape == block.shape else block.nodes[:, facets].reshape(-1, len(facets[0]))
                by_width.setdefault(rows.shape[1], []).append(rows)
        self._tables = []
        for pieces in by_width.values():
            rows = np.concatenate(pieces)
            keys = codes[Block(shape, rows).corners].sum(axis=1)
            order = np.argsort(keys)
            self._tables.append((keys[order], order, rows))

    def matching(self, keys: Array) -> tuple[list[Array], Array]:
        """The nodes of every entity with one of these keys, and which keys none has."""
        found, is_missing = [], np.ones(len(keys), bool)
        for known, order, rows in self._tables:
            starts = np.searchsorted(known, keys)
            counts = np.searchsorted(known, keys, side="right") - starts  # both faces of a slit share a key
            matches = [starts[counts > step] + step for step in range(counts.max() or 1)]
            found.append(rows[order[np.concatenate(matches)]])
            is_missing &= counts == 0
        return found, is_missing


def _used(listing: Listing) -> Array:
    """Which points belong to a cell."""
    used, dimension = np.zeros(len(listing.points), bool), listing.dimension
    for block in listing.blocks:
        if block.dimension == dimension:
            used[block.nodes] = True
    return used


def _require_listed_points(blocks: list[Block], count: int) -> None:
    if any(((block.nodes < 0) | (block.nodes >= count)).any() for block in blocks):
        raise MeshFileError("its tags belong to another mesh: a point is used that the mesh does not list")


def _sites(mesh_points: Array, tag_points: Array) -> tuple[Array, Array]:
    """For both sets of points, the first point of the mesh at the same place, or -1."""
    from scipy.spatial import KDTree  # slow to import

    numbers = np.arange(len(mesh_points))
    if same_points(mesh_points, tag_points):
        return numbers, numbers
    largest = np.abs(mesh_points).max()
    if max(np.ptp(mesh_points[:, 2]), np.ptp(tag_points[:, 2])) <= _ROUND_OFF * largest:
        mesh_points, tag_points = mesh_points[:, :2], tag_points[:, :2]  # a 2D file may have lost its constant z
    mesh_sites = numbers.copy()
    twins = KDTree(mesh_points).query_pairs(_ROUND_OFF * largest, output_type="ndarray")
    np.minimum.at(mesh_sites, twins[:, 1], twins[:, 0])
    distinct = np.flatnonzero(mesh_sites == numbers)
    distances, nearest = KDTree(mesh_points[distinct]).query(tag_points, k=2)
    tolerance = np.minimum(_SAVED_PRECISION * largest, _CLEARLY_NEAREST * distances[:, 1])
    return mesh_sites, np.where(distances[:, 0] <= tolerance, distinct[nearest[:, 0]], -1)
