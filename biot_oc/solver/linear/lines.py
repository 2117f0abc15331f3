"""Finds the lines of nodes that lie much closer to each other than to the rest, and smooths each line as a whole.

In flat cells these are the vertical columns. In tall cells they are rows, or small sheets in 3D. An error that is
even along such a line has little energy, and smoothing node by node cannot remove it.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...fem import PETSc
from ...fem.integration.points import Points
from ...fem.integration.spaces import Space
from ...parallel import anywhere, from_all
from ...transfer import gather_rows, scatter_rows

# Two neighbours are joined if their cell is thinner than this from one to the other, as a share of its length.
_THIN = 0.5
_WORTH_LINES = 0.3  # some cell must be as thin as this
# Lines that cross can join up into a lump that is dear to factor. Past so many nodes, only its thinner links count.
_MOST_NODES = 2000
_NEIGHBOURLY = 1.5  # the distance up to which a cell's nodes are neighbours, in their mean spacing
_SLICES = 16  # in which a matrix is read, so that it is never held twice


@dataclass(frozen=True)
class Lines:
    """A symmetric positive definite stand-in for a matrix: its entries within each line, or within each lone node."""

    matrix: Any
    own_rows: Any  # of the lines that this rank solves, whichever ranks hold their nodes

    def serve(self, smoother: Any, operator: Any) -> None:
        """Makes the lines the preconditioner of a multigrid level's KSP."""
        smoother.setOperators(operator, self.matrix)
        smoother.pc.setType("asm")
        smoother.pc.setASMType(PETSc.PC.ASMType.BASIC)
        smoother.pc.setASMOverlap(0)
        smoother.pc.setASMLocalSubdomains(1, [self.own_rows])


def find_lines(space: Space, matrix: Any) -> Lines | None:
    """For a matrix on this space's nodes. None if no cell is thin."""
    comm = space.domain.comm
    ends, thinness = _thin_links(space)
    if not anywhere(comm, thinness < _WORTH_LINES):
        return None
    counts = np.array(from_all(comm, space.size))
    ends, thinness = gather_rows(comm, ends), gather_rows(comm, thinness)
    leaders = _leaders(ends, thinness, space.global_size if comm.rank == 0 else 0)
    # A line goes to the rank that owns its leader.
    ranks = np.searchsorted(np.cumsum(counts), leaders, side="right")
    own_nodes = scatter_rows(comm, np.argsort(ranks, kind="stable"), np.bincount(ranks, minlength=comm.size))
    return _lines(matrix, space.width, scatter_rows(comm, leaders, counts), own_nodes)


def lone_nodes(space: Space, matrix: Any, nodes: Array) -> Lines:
    """Each of these owned nodes by itself. The others are not smoothed."""
    return _lines(matrix, space.width, space.global_numbers[: space.size], space.global_numbers[nodes])


def _thin_links(space: Space) -> tuple[Array, Array]:
    """Pairs of nodes in global numbers, and how thin a cell is between them."""
    domain, reference = space.domain, space.element.points
    points = Points(domain, domain.cells, reference[None]).coordinates
    if domain.cell_type in ("triangle", "tetrahedron"):  # a regular simplex, so that no vertex is special
        reference = np.column_stack([reference, 1 - reference.sum(axis=1)]) / 2**0.5
    spacings = np.linalg.norm(reference[:, None] - reference, axis=-1)
    pairs = np.argwhere(np.triu(spacings < _NEIGHBOURLY / space.element.degree, 1))
    stretches = np.array([np.linalg.norm(points[:, i] - points[:, j], axis=-1) / spacings[i, j] for i, j in pairs])
    stretches /= stretches.max(axis=0)
    pair, cell = np.nonzero(stretches < _THIN)
    nodes = space.cell_nodes[domain.cells[cell][:, None], pairs[pair]]
    return space.global_numbers[nodes], stretches[pair, cell]


def _leaders(ends: Array, thinness: Array, count: int) -> Array:
    """For each node, the first of its line."""
    limit = _THIN
    while True:
        graph = sparse.coo_array((np.ones(len(ends), bool), tuple(ends.T)), (count, count))
        labels = sparse.csgraph.connected_components(graph, directed=False)[1]
        _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
        in_a_lump = (sizes > _MOST_NODES)[labels[ends[:, 0]]]
        if not in_a_lump.any():
            return firsts[labels]
        limit /= 2**0.5
        kept = ~in_a_lump | (thinness < limit)
        ends, thinness = ends[kept], thinness[kept]


def _lines(matrix: Any, width: int, leaders: Array, solved_nodes: Array) -> Lines:
    """Keeps the entries whose row and column have one leader. `leaders` are those of this rank's nodes."""
    of_rows = matrix.createVecLeft()
    of_rows.array[:] = np.repeat(leaders, width)
    edges = width * np.linspace(0, len(leaders), _SLICES + 1).astype(int)
    slices = [_entries_within(matrix, of_rows, *rows) for rows in pairwise(edges)]
    counts, columns, values = map(np.concatenate, zip(*slices, strict=True))
    csr = np.append(0, np.cumsum(counts)).astype(PETSc.IntType), columns, values
    within = PETSc.Mat().createAIJ(matrix.getSizes(), width, csr=csr, comm=matrix.comm)
    return Lines(within, PETSc.IS().createBlock(width, solved_nodes.astype(PETSc.IntType), PETSc.COMM_SELF))


def _entries_within(matrix: Any, leaders: Any, first: int, last: int) -> tuple[Array, Array, Array]:
    """For a slice of this rank's rows: how many entries each keeps, their columns, and their values."""
    start, end = matrix.getOwnershipRange()
    own_columns = PETSc.IS().createStride(end - start, start, 1, matrix.comm)
    part = matrix.createSubMatrix(PETSc.IS().createStride(last - first, start + first, 1, matrix.comm), own_columns)
    starts, columns, values = part.getValuesCSR()
    part.destroy()
    kept = np.flatnonzero(np.repeat(leaders.array_r[first:last], np.diff(starts)) == _values_at(leaders, columns))
    return np.diff(np.searchsorted(kept, starts)), columns[kept], values[kept]


def _values_at(vector: Any, indices: Array) -> Array:
    """Whichever ranks own them."""
    start, end = vector.getOwnershipRange()
    own, values = (start <= indices) & (indices < end), np.empty(len(indices))
    values[own] = vector.array_r[indices[own] - start]
    wanted = PETSc.IS().createGeneral(indices[~own], PETSc.COMM_SELF)
    received = PETSc.Vec().createSeq(wanted.getSize(), comm=PETSc.COMM_SELF)
    PETSc.Scatter().create(vector, wanted, received, None).scatter(vector, received)
    values[~own] = received.array_r
    return values
