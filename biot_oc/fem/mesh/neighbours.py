"""Which cells share a facet, going by node numbers alone."""

from functools import cached_property

import numpy as np

from ...arrays import Array
from .cells import node_codes
from .reference import facet_corners


def components(count: int, first: Array, second: Array) -> Array:
    """A label for each of `count` things, which is the same for those that links first[i]–second[i] connect."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]


class Neighbours:
    """Facet f of cell c has the index c × facets per cell + f, so a facet between two cells has two."""

    def __init__(self, cell_type: str, corners: Array) -> None:
        self.corners = corners
        self._local = facet_corners(cell_type)
        self.facets_per_cell = len(self._local)
        keys = node_codes(corners.max() + 1)[corners][:, self._local].sum(axis=2).ravel()
        order = np.argsort(keys)
        repeats = np.flatnonzero(np.diff(keys[order]) == 0)
        self.pairs = np.stack([order[repeats], order[repeats + 1]])  # the two indices of each shared facet
        self.crowded = order[repeats[:-1][np.diff(repeats) == 1]]  # facets of more than two cells
        alone = np.ones(len(keys), bool)
        alone[self.pairs] = False
        self.boundary = np.flatnonzero(alone)

    @cached_property
    def parts(self) -> Array:
        """Which piece each cell is in, where pieces are connected through facets."""
        return components(len(self.corners), *self.cell_of(self.pairs))

    def cell_of(self, facets: Array) -> Array:
        return facets // self.facets_per_cell

    def corners_of(self, facets: Array) -> Array:
        cells, local = np.divmod(facets, self.facets_per_cell)
        return self.corners[cells[:, None], self._local[local]]
