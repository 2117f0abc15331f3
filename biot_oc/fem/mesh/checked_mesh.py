"""Turns what a mesh file lists into one checked mesh with its groups."""

from dataclasses import replace

import dolfinx
import numpy as np

from ...arrays import Array
from .cells import WholeMesh, node_codes, without_unused_points
from .checks.folds import require_no_folds
from .checks.joints import check_joints
from .checks.shapes import require_sound_cells
from .curved import with_all_nodes, with_shared_nodes
from .element_blocks import SHAPES, Block, Listing, MeshFileError
from .groups import find_groups, shadowed_notes, stray_notes
from .merge import first_at_same_place, nearest_within_tolerance
from .neighbours import Neighbours
from .precision import Precision, precision_of
from .reference import facet_corners

# (shape, nodes): (degree, nodes of the complete Lagrange cell)
_ORDERS = {
    **{("triangle", 3): (1, 3), ("triangle", 6): (2, 6), ("tetrahedron", 4): (1, 4), ("tetrahedron", 10): (2, 10)},
    **{("quadrilateral", 4): (1, 4), ("quadrilateral", 8): (2, 9), ("quadrilateral", 9): (2, 9)},
    **{("hexahedron", 8): (1, 8), ("hexahedron", 20): (2, 27), ("hexahedron", 27): (2, 27)},
}
_OUT_OF_PLANE = 1e-9  # of the extent


def from_listing(listing: Listing, merge: bool = False) -> WholeMesh:
    """With `merge`, nodes at the same place become one."""
    listed = _listed_cells(listing)
    mesh = with_all_nodes(_flattened(without_unused_points(listed)))
    signs = require_sound_cells(mesh)
    neighbours = Neighbours(mesh.cell_type, mesh.corners)
    require_no_folds(mesh, neighbours, signs)

    precision = precision_of(mesh, neighbours.parts)
    first = first_at_same_place(mesh, neighbours, precision)
    joined_corners = first[mesh.corners]
    has_twins = (joined_corners != mesh.corners).any()
    joined = Neighbours(mesh.cell_type, joined_corners) if has_twins else neighbours
    notes = check_joints(mesh, neighbours, joined, signs, precision, merge)

    codes = node_codes(len(listing.points))
    if merge:
        codes = codes[_merged_numbers(listing, listed, mesh, joined_corners, precision)]
    if merge and has_twins:
        cells = np.hstack([joined_corners, mesh.cells[:, joined_corners.shape[1] :]])
        mesh, neighbours = without_unused_points(replace(mesh, cells=cells)), joined
        require_sound_cells(mesh)
    mesh = replace(with_shared_nodes(mesh, precision), parts=neighbours.parts, notes=(*listing.notes, *notes))
    return _with_groups(mesh, listing, listed.corners, codes)


def _listed_cells(listing: Listing) -> WholeMesh:
    """The cells, each once, with the file's own points and node numbers."""
    blocks = [block for block in listing.blocks if len(block.nodes)]
    dimension = listing.dimension
    if dimension < 2:
        raise MeshFileError(
            "it has no surface or volume cells; Gmsh saves only cells in a physical group, if any exists"
        )
    if any(block.nodes.min() < 0 or block.nodes.max() >= len(listing.points) for block in blocks):
        raise MeshFileError("a cell uses a point that the file does not list")
    cell_blocks = [block for block in blocks if block.dimension == dimension]
    shape, degree, order = _cell_kind(cell_blocks, listing.node_order)
    # A cell in several groups may be listed once for each.
    rows = np.concatenate([block.nodes for block in cell_blocks])
    keys = node_codes(len(listing.points))[rows[:, : SHAPES[shape][1]]].sum(axis=1)
    _, first = np.unique(keys, return_index=True)
    return WholeMesh(shape, degree, listing.points, rows[np.sort(first)][:, order])


def _cell_kind(blocks: list[Block], node_order: str) -> tuple[str, int, Array]:
    kinds = sorted({(block.shape, block.nodes.shape[1]) for block in blocks})
    names = " and ".join(f"{shape} ({count} nodes)" for shape, count in kinds)
    if len(kinds) > 1:
        raise MeshFileError(f"mixed cell types are not supported, and it has {names}; mesh with one type")
    if kinds[0] not in _ORDERS:
        raise MeshFileError(f"cells of type {names} are not supported")
    (shape, count), (degree, complete) = kinds[0], _ORDERS[kinds[0]]
    permutation = dolfinx.cpp.io.perm_gmsh if node_order == "gmsh" else dolfinx.cpp.io.perm_vtk
    return shape, degree, np.array(permutation(dolfinx.mesh.CellType[shape], complete))[:count]


def _flattened(mesh: WholeMesh) -> WholeMesh:
    if not np.isfinite(mesh.points).all():
        raise MeshFileError("a point's coordinates are not finite")
    dimension, extent = SHAPES[mesh.cell_type][0], np.ptp(mesh.points, axis=0)
    if extent[dimension:].sum() > _OUT_OF_PLANE * extent.max():
        raise MeshFileError(
            "its cells are surfaces that leave the x-y plane; a 2D mesh has constant z, a 3D one volumes"
        )
    return replace(mesh, points=np.ascontiguousarray(mesh.points[:, :dimension], dtype=float))


def _merged_numbers(
    listing: Listing, listed: WholeMesh, mesh: WholeMesh, joined_corners: Array, precision: Precision
) -> Array:
    """For each of the file's points, the one that stands for it after merging."""
    in_file = np.zeros(len(mesh.points), int)
    in_file[mesh.corners] = listed.corners
    numbers = np.arange(len(listing.points))
    numbers[listed.corners] = in_file[joined_corners]

    # The elements of a facet group may have nodes of their own too.
    dimension = mesh.points.shape[1]
    points = listing.points[:, :dimension]
    is_corner, in_group = np.zeros((2, len(points)), bool)
    is_corner[listed.corners] = True
    for block in listing.blocks:
        if block.labels and block.dimension == dimension - 1 and len(block.nodes):
            in_group[block.corners] = True
    loose = np.flatnonzero(in_group & ~is_corner & np.isfinite(points).all(axis=1))
    if len(loose):
        corners = np.flatnonzero(is_corner)
        found = nearest_within_tolerance(points[loose], points[corners], precision)
        numbers[loose[found >= 0]] = numbers[corners[found[found >= 0]]]
    return numbers


def _with_groups(mesh: WholeMesh, listing: Listing, listed_corners: Array, codes: Array) -> WholeMesh:
    dimension, corner_codes = mesh.points.shape[1], codes[listed_corners]
    cell_blocks = [block for block in listing.blocks if block.dimension == dimension]
    facet_blocks = [block for block in listing.blocks if block.dimension == dimension - 1]
    facet_keys = corner_codes[:, facet_corners(mesh.cell_type)].sum(axis=2).ravel()
    cell_groups, _ = find_groups(cell_blocks, corner_codes.sum(axis=1), codes)
    facet_groups, strays = find_groups(facet_blocks, facet_keys, codes)
    notes = *stray_notes(strays, listing.points[:, :dimension]), *shadowed_notes(listing.blocks, dimension)
    return replace(mesh, cell_groups=cell_groups, facet_groups=facet_groups, notes=(*mesh.notes, *notes))
