"""A mesh file's content as checked arrays on one rank, before it is distributed."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import basix
import dolfinx
import numpy as np

from ...arrays import Array
from ...config.sampling import describe_point
from .listing import SHAPES, Block, Label, Listing, MeshFileError

# (shape, nodes): (degree, nodes of the complete Lagrange cell)
_ORDERS = {
    **{("triangle", 3): (1, 3), ("triangle", 6): (2, 6), ("tetrahedron", 4): (1, 4), ("tetrahedron", 10): (2, 10)},
    **{("quadrilateral", 4): (1, 4), ("quadrilateral", 8): (2, 9), ("quadrilateral", 9): (2, 9)},
    **{("hexahedron", 8): (1, 8), ("hexahedron", 20): (2, 27), ("hexahedron", 27): (2, 27)},
}


@dataclass(frozen=True, eq=False)
class WholeMesh:
    """Cells list their nodes in Basix's order. Facet f of cell c has the index c × facets per cell + f."""

    cell_type: str
    degree: int
    points: Array
    cells: Array
    cell_groups: dict[Label, Array]
    facet_groups: dict[Label, Array]
    parts: Array  # which connected piece each cell is in
    notes: tuple[str, ...] = ()

    @property
    def corners(self) -> Array:
        return self.cells[:, : SHAPES[self.cell_type][1]]

    def straightened(self) -> "WholeMesh":
        return _compact(replace(self, degree=1, cells=self.corners))


def lagrange(cell_type: str, degree: int) -> Any:
    return basix.create_element(
        basix.ElementFamily.P, basix.CellType[cell_type], degree, basix.LagrangeVariant.equispaced
    )


def facet_corners(cell_type: str) -> Array:
    return np.array(basix.topology(basix.CellType[cell_type])[-2])


def _node_codes(count: int) -> Array:
    """Random 64-bit codes. Their sum identifies a set of nodes, and sorts far faster than rows do."""
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def with_nodes_at(mesh: WholeMesh, reference: Array, basis: Array) -> WholeMesh:
    """New cells, shape (children, nodes), at reference points of each old one, where the geometry has this basis."""
    children, count, dimension = reference.shape
    # Neighbours agree on the corners' weights at a point that they share; at quarter points these are 64ths.
    weights = np.rint(64 * lagrange(mesh.cell_type, 1).tabulate(0, reference.reshape(-1, dimension))[0, :, :, 0])
    keys = _node_codes(len(mesh.points))[mesh.corners] @ weights.T.astype(np.uint64)
    _, first, nodes = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    order = np.argsort(first)
    cell, local = np.divmod(first[order], children * count)
    old = mesh.points[mesh.cells[cell]]
    points = old[:, 0] + np.einsum("pn,pnd->pd", basis[local], old - old[:, :1])
    return replace(mesh, points=points, cells=np.argsort(order)[nodes].reshape(-1, count))


def from_listing(listing: Listing, merge: bool = False) -> WholeMesh:
    blocks = [block for block in listing.blocks if len(block.nodes)]
    dimension = max((block.dimension for block in blocks), default=0)
    if dimension < 2:
        raise MeshFileError(
            "it has no surface or volume cells; Gmsh saves only cells in a physical group, if any exists"
        )
    if any(block.nodes.min() < 0 or block.nodes.max() >= len(listing.points) for block in blocks):
        raise MeshFileError("a cell uses a point that the file does not list")
    cell_blocks = [block for block in blocks if block.dimension == dimension]
    shape, degree, order = _cell_kind(cell_blocks, listing.node_order)
    codes = _node_codes(len(listing.points))
    # A cell in several groups may be listed once for each.
    listed = np.concatenate([block.nodes for block in cell_blocks])
    _, first = np.unique(codes[listed[:, : SHAPES[shape][1]]].sum(axis=1), return_index=True)
    cells = listed[np.sort(first)][:, order]
    corners = codes[cells[:, : SHAPES[shape][1]]]
    cell_index, facet_index = _Index(corners.sum(axis=1)), _Index(corners[:, facet_corners(shape)].sum(axis=2).ravel())
    facet_groups = facet_index.groups([block for block in blocks if block.dimension == dimension - 1], codes)
    parts = _parts(facet_index, len(cells))
    mesh = _compact(
        WholeMesh(shape, degree, listing.points, cells, cell_index.groups(cell_blocks, codes), facet_groups, parts)
    )
    mesh = _complete(_flatten(mesh, dimension))
    _require_sound_cells(mesh)
    return replace(mesh, notes=tuple(listing.notes))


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


class _Index:
    """Finds entities by key. A facet between two cells is there twice."""

    def __init__(self, keys: Array) -> None:
        self.order = np.argsort(keys)
        self.keys = keys[self.order]

    def groups(self, blocks: list[Block], codes: Array) -> dict[Label, Array]:
        members = defaultdict(list)
        for block in filter(lambda block: block.labels, blocks):
            keys = np.sort(codes[block.corners].sum(axis=1))
            found = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
            for label in block.labels:
                members[label].append(self.order[found[self.keys[found] == keys]])
        # Sorted by hand: np.unique hashes, which is several times slower on a million members.
        listed = {label: np.sort(np.concatenate(pieces)) for label, pieces in members.items()}
        return {label: found[np.diff(found, prepend=-1) > 0] for label, found in listed.items()}


def _parts(facets: _Index, cell_count: int) -> Array:
    from scipy.sparse import coo_array, csgraph  # slow to import

    if (facets.keys[2:] == facets.keys[:-2]).any():
        raise MeshFileError("cells overlap: a facet belongs to more than two of them")
    shared = np.flatnonzero(facets.keys[1:] == facets.keys[:-1])
    pairs = facets.order[np.stack([shared, shared + 1])] // (len(facets.keys) // cell_count)
    graph = coo_array((np.ones(len(shared), np.int8), tuple(pairs)), shape=(cell_count, cell_count))
    return csgraph.connected_components(graph, directed=False)[1]


def _compact(mesh: WholeMesh) -> WholeMesh:
    used = np.zeros(len(mesh.points), bool)
    used[mesh.cells] = True
    return replace(mesh, points=mesh.points[used], cells=(np.cumsum(used) - 1)[mesh.cells])


def _flatten(mesh: WholeMesh, dimension: int) -> WholeMesh:
    if not np.isfinite(mesh.points).all():
        raise MeshFileError("a point's coordinates are not finite")
    extent = np.ptp(mesh.points, axis=0)
    if extent[dimension:].sum() > 1e-9 * extent.max():
        raise MeshFileError(
            "its cells are surfaces that leave the x-y plane; a 2D mesh has constant z, a 3D one volumes"
        )
    return replace(mesh, points=np.ascontiguousarray(mesh.points[:, :dimension]))


def _complete(mesh: WholeMesh) -> WholeMesh:
    """Adds the face and centre nodes that 8-node quadrilaterals and 20-node hexahedra lack."""
    nodes, count = lagrange(mesh.cell_type, mesh.degree).points, mesh.cells.shape[1]
    if count == len(nodes):
        return mesh
    variants = basix.LagrangeVariant.legendre, basix.DPCVariant.legendre
    serendipity = basix.create_element(basix.ElementFamily.serendipity, basix.CellType[mesh.cell_type], 2, *variants)
    table = serendipity.tabulate(0, nodes)[0, :, :, 0]
    return with_nodes_at(mesh, nodes[None], table @ np.linalg.inv(table[:count]))


def _require_sound_cells(mesh: WholeMesh) -> None:
    element, linear = lagrange(mesh.cell_type, mesh.degree), lagrange(mesh.cell_type, 1)
    centre = linear.points.mean(axis=0)
    affine = mesh.degree == 1 and mesh.cell_type in ("triangle", "tetrahedron")
    gradients = element.tabulate(1, centre[None] if affine else centre + 0.9 * (linear.points - centre))[1:, :, :, 0]
    for start in range(0, len(mesh.cells), 20_000):
        nodes = mesh.points[mesh.cells[start : start + 20_000]]
        jacobians = gradients.transpose(1, 0, 2) @ (nodes - nodes[:, :1])[:, None]
        volumes, scale = np.linalg.det(jacobians), 1e-12 * np.linalg.norm(jacobians, axis=-1).prod(axis=-1)
        unsound = ~((volumes > scale).all(axis=1) | (volumes < -scale).all(axis=1))
        if unsound.any():
            raise MeshFileError(f"the cell at {describe_point(nodes[unsound][0].mean(axis=0))} is flat or twisted")
