"""Collects distributed fields on rank 0, in an order that does not depend on the number of ranks."""

import numpy as np

from ...arrays import Array
from ...parallel import Comm, from_all
from ...transfer import gather_rows
from ..mesh.domain import Domain
from .spaces import Space


def collect(comm: Comm, values: Array) -> Array:
    """The ranks' arrays joined along the second axis, on rank 0. The others get it with length 0."""
    return gather_rows(comm, values.swapaxes(0, 1)).swapaxes(0, 1)


class CellOrder:
    """The order in which the mesh's cells were given."""

    def __init__(self, domain: Domain) -> None:
        self.comm = domain.comm
        self._order = np.argsort(collect(self.comm, domain.cell_ids[None])[0])

    def gather(self, values: Array) -> Array:
        """For the shape (time, cell, …)."""
        return collect(self.comm, values)[:, self._order]


class NodeOrder:
    """Vertices come first, in the order in which they were given; other nodes follow as the cells meet them."""

    def __init__(self, space: Space, cells: CellOrder) -> None:
        domain, self.comm = space.domain, cells.comm
        first = sum(from_all(self.comm, space.size)[: self.comm.rank])
        numbers = space.halo.extend(first + np.arange(space.size)).astype(np.int64)
        cell_nodes = cells.gather(numbers[space.cell_nodes][None])[0]
        _, rank = np.unique(cell_nodes, return_index=True)
        corners = cell_nodes[:, : domain.corner_count]
        vertex_ids = cells.gather(domain.vertex_ids[None])[0]
        rank += vertex_ids.max(initial=0) + 1
        rank[corners] = vertex_ids
        self._order = np.argsort(rank)
        self.cell_nodes = np.argsort(self._order)[cell_nodes]
        self.vertex_count = len(np.unique(corners))

    def gather(self, values: Array) -> Array:
        """For the shape (time, node, …)."""
        return collect(self.comm, values)[:, self._order]
