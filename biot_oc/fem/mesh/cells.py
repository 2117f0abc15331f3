"""A mesh as arrays on one rank, before it is distributed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from .element_blocks import SHAPES, Label
from .reference import lagrange

_CELLS_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class WholeMesh:
    """Cells list their nodes in Basix's order. Facet f of cell c has the index c × facets per cell + f."""

    cell_type: str
    degree: int
    points: Array
    cells: Array
    cell_groups: dict[Label, Array] = field(default_factory=dict)
    facet_groups: dict[Label, Array] = field(default_factory=dict)
    parts: Array = field(default_factory=lambda: np.zeros(0, int))  # which connected piece each cell is in
    notes: tuple[str, ...] = ()

    @property
    def corners(self) -> Array:
        return self.cells[:, : SHAPES[self.cell_type][1]]

    def straightened(self) -> "WholeMesh":
        return without_unused_points(replace(self, degree=1, cells=self.corners))

    def for_each_cell(self, function: Callable[[Array], Array]) -> Array:
        """Applies a function of coordinates (cell, node, axis) to a few cells at a time, to save memory."""
        starts = range(0, len(self.cells), _CELLS_AT_ONCE)
        return np.concatenate([function(self.points[self.cells[start : start + _CELLS_AT_ONCE]]) for start in starts])


def without_unused_points(mesh: WholeMesh) -> WholeMesh:
    used = np.zeros(len(mesh.points), bool)
    used[mesh.cells] = True
    return replace(mesh, points=mesh.points[used], cells=(np.cumsum(used) - 1)[mesh.cells])


def node_codes(count: int) -> Array:
    """Random 64-bit codes. Their sum identifies a set of nodes, and sorts far faster than rows do."""
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def with_nodes_at(mesh: WholeMesh, reference: Array, basis: Array) -> WholeMesh:
    """New cells, shape (children, nodes), at reference points of each old one, where the geometry has this basis."""
    children, count, dimension = reference.shape
    # Neighbours agree on the corners' weights at a point that they share; at quarter points these are 64ths.
    weights = np.rint(64 * lagrange(mesh.cell_type, 1).tabulate(0, reference.reshape(-1, dimension))[0, :, :, 0])
    keys = node_codes(len(mesh.points))[mesh.corners] @ weights.T.astype(np.uint64)
    _, first, nodes = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    order = np.argsort(first)
    cell, local = np.divmod(first[order], children * count)
    old = mesh.points[mesh.cells[cell]]
    points = old[:, 0] + np.einsum("pn,pnd->pd", basis[local], old - old[:, :1])
    return replace(mesh, points=points, cells=np.argsort(order)[nodes].reshape(-1, count))
