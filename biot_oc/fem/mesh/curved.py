"""Gives second-order cells the nodes that DOLFINx expects: one on each edge, face and cell that needs one."""

from dataclasses import replace

import basix
import numpy as np

from ...arrays import Array
from .cells import WholeMesh, with_nodes_at
from .checks.wording import counted, places
from .element_blocks import MeshFileError
from .precision import Precision
from .reference import lagrange, lengths

_TOLERANCES_APART = 2  # each of two nodes may be off by the tolerance


def with_all_nodes(mesh: WholeMesh) -> WholeMesh:
    """Adds the face and centre nodes that 8-node quadrilaterals and 20-node hexahedra lack, to each cell alone."""
    nodes, count = lagrange(mesh.cell_type, mesh.degree).points, mesh.cells.shape[1]
    if count == len(nodes):
        return mesh
    variants = basix.LagrangeVariant.legendre, basix.DPCVariant.legendre
    serendipity = basix.create_element(basix.ElementFamily.serendipity, basix.CellType[mesh.cell_type], 2, *variants)
    table = serendipity.tabulate(0, nodes)[0, :, :, 0]
    weights = table[count:] @ np.linalg.inv(table[:count])
    added = mesh.for_each_cell(lambda given: given[:, :1] + weights @ (given - given[:, :1]))
    numbers = len(mesh.points) + np.arange(added.shape[0] * added.shape[1]).reshape(added.shape[:2])
    points = np.concatenate([mesh.points, added.reshape(numbers.size, -1)])
    return replace(mesh, points=points, cells=np.hstack([mesh.cells, numbers]))


def with_shared_nodes(mesh: WholeMesh, precision: Precision) -> WholeMesh:
    """Cells that share an edge's or a face's corners share its middle node, and no middle node is also a corner."""
    if mesh.degree == 1:
        return mesh
    nodes = lagrange(mesh.cell_type, mesh.degree).points
    shared = with_nodes_at(mesh, nodes[None], np.eye(len(nodes)))
    if _same_but_for_numbering(mesh.cells, shared.cells) and len(shared.points) == len(mesh.points):
        return mesh
    scaled, scaled_shared = precision.scaled(mesh.points), precision.scaled(shared.points)
    apart = np.zeros(len(shared.points), bool)
    for given, kept in zip(mesh.cells.T, shared.cells.T, strict=True):
        apart[kept[lengths(scaled[given] - scaled_shared[kept]) > _TOLERANCES_APART]] = True
    if apart.any():
        raise MeshFileError(
            f"curved cells do not fit together: neighbours disagree on {counted(apart.sum(), 'middle node')}, "
            f"{places(shared.points[apart])}"
        )
    return shared


def _same_but_for_numbering(cells: Array, others: Array) -> bool:
    renumbered = np.zeros(cells.max() + 1, int)
    renumbered[cells] = others
    return bool((renumbered[cells] == others).all())
